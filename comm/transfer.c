#include "comm/transfer.h"

/* One layout's end: its indices, grouped by the rank at the other end. */
struct side {
    int32_t *index;
    int *counts, *starts;
    size_t count;
    double *buffer;
};

struct transfer {
    const struct world *world;
    struct side places, entries;
    bool stays_home; /* on every rank */
};

static void add_up(struct side *side, int ranks)
{
    for (int rank = 0; rank < ranks; rank++) {
        side->starts[rank] = (int)side->count;
        side->count += (size_t)side->counts[rank];
    }
}

struct transfer *transfer_create(const struct world *world, struct pool *pool, size_t places,
                                 locator *locate, void *context, struct error *error)
{
    struct transfer *it;
    struct side own = {0}, other = {0};
    TAKE(pool, it, 1);
    TAKE(pool, own.counts, world->size);
    TAKE(pool, own.starts, world->size);
    TAKE(pool, other.counts, world->size);
    TAKE(pool, other.starts, world->size);
    own.index = pool_take_untouched(pool, places, sizeof *own.index);
    struct pool scratch = {0};
    int32_t *wanted = pool_take_untouched(&scratch, places, sizeof *wanted);
    const bool fits =
        places <= INT32_MAX || FAIL(error, "a rank takes at most 2^31 entries; use more ranks");
    if (world_agree(world, fits && pool_check(pool, error) && pool_check(&scratch, error), error)) {
        int rank;
        for (size_t place = 0; place < places; place++)
            if (locate(context, place, &rank) >= 0)
                own.counts[rank]++;
        add_up(&own, world->size);
        for (size_t place = 0; place < places; place++) {
            const int64_t entry = locate(context, place, &rank);
            if (entry < 0)
                continue;
            const int at = own.starts[rank] + other.starts[rank]++; /* borrowed, to count */
            own.index[at] = (int32_t)place;
            wanted[at] = (int32_t)entry;
        }
        other.index =
            world_exchange(world, pool, wanted, sizeof *wanted, own.counts, other.counts, error);
    }
    pool_release(&scratch);
    if (!other.index)
        return NULL;
    add_up(&other, world->size);
    const bool stays_home = !world_max(world, (size_t)own.counts[world->rank] < own.count);
    own.buffer = pool_take_untouched(pool, stays_home ? 0 : own.count, sizeof(double));
    other.buffer = pool_take_untouched(pool, stays_home ? 0 : other.count, sizeof(double));
    *it = (struct transfer){world, own, other, stays_home};
    return world_has_memory(world, pool, error) ? it : NULL;
}

static void move(const struct transfer *it, struct side from, const double *in, struct side to,
                 double *out)
{
    if (it->stays_home) {
        for (size_t i = 0; i < from.count; i++)
            out[to.index[i]] = in[from.index[i]];
        return;
    }
    for (size_t i = 0; i < from.count; i++)
        from.buffer[i] = in[from.index[i]];
    MPI_Alltoallv(from.buffer, from.counts, from.starts, MPI_DOUBLE, to.buffer, to.counts,
                  to.starts, MPI_DOUBLE, it->world->all);
    for (size_t i = 0; i < to.count; i++)
        out[to.index[i]] = to.buffer[i];
}

void transfer_pull(const struct transfer *it, const double *entries, double *places)
{
    move(it, it->entries, entries, it->places, places);
}

void transfer_push(const struct transfer *it, const double *places, double *entries)
{
    move(it, it->places, places, it->entries, entries);
}
