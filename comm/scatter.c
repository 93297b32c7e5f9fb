#include "comm/scatter.h"

/* One layout's end: its indices, grouped by the rank at the other end. */
struct side {
    int32_t *index;
    int *counts, *starts;
    size_t count;
    double *buffer;
};

struct scatter {
    const struct communicator *comm;
    struct side elements, entries;
    bool is_local; /* on every rank */
};

static void add_up(struct side *side, int ranks)
{
    for (int rank = 0; rank < ranks; rank++) {
        side->starts[rank] = (int)side->count;
        side->count += (size_t)side->counts[rank];
    }
}

struct scatter *scatter_create(const struct communicator *comm, struct pool *pool, size_t elements,
                               locator *locate, void *context, struct error *error)
{
    struct scatter *scatter;
    struct side own = {0}, other = {0};
    POOL_ALLOC(pool, scatter, 1);
    POOL_ALLOC(pool, own.counts, comm->size);
    POOL_ALLOC(pool, own.starts, comm->size);
    POOL_ALLOC(pool, other.counts, comm->size);
    POOL_ALLOC(pool, other.starts, comm->size);
    own.index = pool_alloc_untouched(pool, elements, sizeof *own.index);
    struct pool scratch = {0};
    int32_t *wanted = pool_alloc_untouched(&scratch, elements, sizeof *wanted);
    const bool fits =
        elements <= INT32_MAX || FAIL(error, "a rank takes at most 2^31 entries; use more ranks");
    if (comm_agree(comm, fits && pool_check(pool, error) && pool_check(&scratch, error), error)) {
        int rank;
        for (size_t element = 0; element < elements; element++)
            if (locate(context, element, &rank) >= 0)
                own.counts[rank]++;
        add_up(&own, comm->size);
        for (size_t element = 0; element < elements; element++) {
            const int64_t entry = locate(context, element, &rank);
            if (entry < 0)
                continue;
            const int at = own.starts[rank] + other.starts[rank]++; /* borrowed, to count */
            own.index[at] = (int32_t)element;
            wanted[at] = (int32_t)entry;
        }
        other.index =
            comm_alltoallv(comm, pool, wanted, sizeof *wanted, own.counts, other.counts, error);
    }
    pool_release(&scratch);
    if (!other.index)
        return NULL;
    add_up(&other, comm->size);
    const bool is_local = !comm_max(comm, (size_t)own.counts[comm->rank] < own.count);
    own.buffer = pool_alloc_untouched(pool, is_local ? 0 : own.count, sizeof(double));
    other.buffer = pool_alloc_untouched(pool, is_local ? 0 : other.count, sizeof(double));
    *scatter = (struct scatter){comm, own, other, is_local};
    return comm_agree_on_memory(comm, pool, error) ? scatter : NULL;
}

static void move(const struct scatter *scatter, struct side from, const double *in, struct side to,
                 double *out)
{
    if (scatter->is_local) {
        for (size_t i = 0; i < from.count; i++)
            out[to.index[i]] = in[from.index[i]];
        return;
    }
    for (size_t i = 0; i < from.count; i++)
        from.buffer[i] = in[from.index[i]];
    MPI_Alltoallv(from.buffer, from.counts, from.starts, MPI_DOUBLE, to.buffer, to.counts,
                  to.starts, MPI_DOUBLE, scatter->comm->all);
    for (size_t i = 0; i < to.count; i++)
        out[to.index[i]] = to.buffer[i];
}

void scatter_forward(const struct scatter *scatter, const double *entries, double *elements)
{
    move(scatter, scatter->entries, entries, scatter->elements, elements);
}

void scatter_reverse(const struct scatter *scatter, const double *elements, double *entries)
{
    move(scatter, scatter->elements, elements, scatter->entries, entries);
}
