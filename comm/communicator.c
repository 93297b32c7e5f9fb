#include "comm/communicator.h"

#include "comm/clock.h"
#include "comm/thread_level.h"

#include <hwloc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The operand of comm_max_and_sum. MPI must not split it, so it is one element of a datatype. */
struct mixed_values {
    double maxima, values[16];
};

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature.
static void combine_mixed(void *in, void *in_out, int *count, MPI_Datatype *type)
{
    const struct mixed_values *from = in;
    struct mixed_values *to = in_out;
    (void)type;
    for (int item = 0; item < *count; item++, from++, to++)
        for (size_t i = 0; i < sizeof to->values / sizeof *to->values; i++)
            to->values[i] = (double)i < to->maxima ? fmax(from->values[i], to->values[i])
                                                   : from->values[i] + to->values[i];
}

/* Each rank first names its node by that node's first rank. */
static void map_nodes(struct communicator *comm)
{
    int first = comm->rank, *start = comm->node_start;
    MPI_Bcast(&first, 1, MPI_INT, 0, comm->node);
    comm_allgather(comm, &first, sizeof first, comm->node_of);
    memset(start, 0, ((size_t)comm->size + 2) * sizeof *start);
    comm->node_count = 0;
    for (int rank = 0; rank < comm->size; rank++) {
        comm->node_of[rank] =
            comm->node_of[rank] == rank ? comm->node_count++ : comm->node_of[comm->node_of[rank]];
        start[comm->node_of[rank] + 2]++;
    }
    for (int node = 0; node < comm->node_count; node++)
        start[node + 2] += start[node + 1];
    for (int rank = 0; rank < comm->size; rank++)
        comm->node_ranks[start[comm->node_of[rank] + 1]++] = rank;
}

static void query_sizes(struct communicator *comm)
{
    MPI_Comm_rank(comm->all, &comm->rank);
    MPI_Comm_size(comm->all, &comm->size);

    MPI_Comm_rank(comm->node, &comm->node_rank);
    MPI_Comm_size(comm->node, &comm->node_size);
    map_nodes(comm);
}

static int split_by_node(struct communicator *comm)
{
    return MPI_Comm_split_type(comm->all, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &comm->node);
}

static bool succeeded_everywhere(int status, MPI_Comm ranks)
{
    int failed = status != MPI_SUCCESS;
    return MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, ranks) == MPI_SUCCESS &&
           !failed;
}

static bool create_communicators(struct communicator *comm, MPI_Comm ranks)
{
    MPI_Errhandler hosts;
    MPI_Comm_get_errhandler(ranks, &hosts);
    MPI_Comm_set_errhandler(ranks, MPI_ERRORS_RETURN);
    const int copied = MPI_Comm_dup(ranks, &comm->all);
    const bool all_copied = succeeded_everywhere(comm->node_of ? copied : MPI_ERR_NO_MEM, ranks);
    const int split = all_copied ? split_by_node(comm) : MPI_ERR_COMM;
    const bool all_split = all_copied && succeeded_everywhere(split, ranks);
    const int second = all_split ? MPI_Comm_dup(comm->all, &comm->second) : MPI_ERR_COMM;
    const bool ok = all_split && succeeded_everywhere(second, ranks);
    MPI_Comm_set_errhandler(ranks, hosts);
    MPI_Errhandler_free(&hosts);

    if (ok) {
        MPI_Comm_set_errhandler(comm->all, MPI_ERRORS_ARE_FATAL);
        MPI_Comm_set_errhandler(comm->node, MPI_ERRORS_ARE_FATAL);
        MPI_Comm_set_errhandler(comm->second, MPI_ERRORS_ARE_FATAL);
        return true;
    }
    if (second == MPI_SUCCESS)
        MPI_Comm_free(&comm->second);
    if (split == MPI_SUCCESS)
        MPI_Comm_free(&comm->node);
    if (copied == MPI_SUCCESS)
        MPI_Comm_free(&comm->all);
    return false;
}

bool comm_open(struct communicator *comm, MPI_Comm ranks)
{
    *comm = (struct communicator){0};
#ifdef PIPESTAB_SIMULATED
    comm->simulated = true;
#endif
    int level, size;
    MPI_Query_thread(&level);
    MPI_Comm_size(ranks, &size);
    comm->node_of = calloc(3 * (size_t)size + 2, sizeof(int));
    if (!create_communicators(comm, ranks) || !comm->node_of) {
        free(comm->node_of);
        return false;
    }
    comm->node_ranks = comm->node_of + size;
    comm->node_start = comm->node_ranks + size;
    MPI_Type_contiguous(sizeof(struct mixed_values) / sizeof(double), MPI_DOUBLE,
                        &comm->mixed_values);
    MPI_Type_commit(&comm->mixed_values);
    MPI_Op_create(combine_mixed, true, &comm->max_and_sum);
    query_sizes(comm);
    const int needed = (int)comm_max(comm, thread_level_needed());
    comm->needs_thread_multiple = needed == MPI_THREAD_MULTIPLE;
    comm->allows_threads = !comm_max(comm, level < needed || comm->simulated);
    return true;
}

void comm_split(struct communicator *comm, bool side)
{
    MPI_Comm part;
    MPI_Comm_split(comm->all, side, comm->rank, &part);
    MPI_Comm_free(&comm->node);
    MPI_Comm_free(&comm->second);
    MPI_Comm_free(&comm->all);
    comm->all = part;
    MPI_Comm_dup(part, &comm->second);
    split_by_node(comm);
    query_sizes(comm);
}

void comm_close(struct communicator *comm)
{
    if (comm->topology)
        hwloc_topology_destroy(comm->topology);
    MPI_Comm_free(&comm->second);
    free(comm->node_of);
    int ended;
    MPI_Finalized(&ended);
    if (ended)
        return;
    MPI_Op_free(&comm->max_and_sum);
    MPI_Type_free(&comm->mixed_values);
    MPI_Comm_free(&comm->node);
    MPI_Comm_free(&comm->all);
}

bool comm_agree(const struct communicator *comm, bool ok, struct error *error)
{
    clock_advance_simulation();
    int mine = ok ? comm->size : comm->rank, first;
    MPI_Allreduce(&mine, &first, 1, MPI_INT, MPI_MIN, comm->all);
    if (first < comm->size)
        MPI_Bcast(error->message, sizeof error->message, MPI_CHAR, first, comm->all);
    return first == comm->size;
}

bool comm_agree_on_memory(const struct communicator *comm, const struct pool *pool,
                          struct error *error)
{
    return comm_agree(comm, pool_check(pool, error), error);
}

static double reduce(double value, MPI_Op operation, MPI_Comm among)
{
    double result;
    clock_advance_simulation();
    MPI_Allreduce(&value, &result, 1, MPI_DOUBLE, operation, among);
    return result;
}

double comm_max(const struct communicator *comm, double value)
{
    return reduce(value, MPI_MAX, comm->all);
}

double comm_sum(const struct communicator *comm, double value)
{
    return reduce(value, MPI_SUM, comm->all);
}

void comm_max_each(const struct communicator *comm, double *values, int count)
{
    clock_advance_simulation();
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, comm->all);
}

void comm_sum_each(const struct communicator *comm, double *values, int count)
{
    clock_advance_simulation();
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, comm->all);
}

bool comm_all_equal(const struct communicator *comm, const double *values, int count)
{
    double ends[2 * 32];
    for (int i = 0; i < count; i++) {
        ends[i] = values[i];
        ends[count + i] = -values[i];
    }
    comm_max_each(comm, ends, 2 * count);
    bool equal = true;
    for (int i = 0; i < count; i++)
        equal &= ends[i] == -ends[count + i];
    return equal;
}

double comm_node_sum(const struct communicator *comm, double value)
{
    return reduce(value, MPI_SUM, comm->node);
}

void comm_max_and_sum(const struct communicator *comm, double *values, int maxima, int count)
{
    struct mixed_values own = {.maxima = maxima}, all;
    memcpy(own.values, values, (size_t)count * sizeof *values);
    clock_advance_simulation();
    MPI_Allreduce(&own, &all, 1, comm->mixed_values, comm->max_and_sum, comm->all);
    memcpy(values, all.values, (size_t)count * sizeof *values);
}

void comm_sum_to_root(const struct communicator *comm, double *values, int count)
{
    const bool root = comm->rank == 0;
    MPI_Reduce(root ? MPI_IN_PLACE : values, root ? values : NULL, count, MPI_DOUBLE, MPI_SUM, 0,
               comm->all);
}

void comm_broadcast(const struct communicator *comm, void *data, size_t bytes)
{
    MPI_Bcast(data, (int)bytes, MPI_BYTE, 0, comm->all);
}

void comm_allgather(const struct communicator *comm, const void *mine, size_t bytes, void *all)
{
    MPI_Allgather(mine, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, comm->all);
}

void comm_node_allgather(const struct communicator *comm, const void *mine, size_t bytes, void *all)
{
    MPI_Allgather(mine, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, comm->node);
}

void *comm_allgatherv(const struct communicator *comm, struct pool *pool, const void *items,
                      size_t size, int *count, struct error *error)
{
    const int own = *count * (int)size;
    const double bytes = comm_sum(comm, (double)*count * (double)size);
    int *counts = pool_alloc(pool, 2 * (size_t)comm->size, sizeof *counts);
    pool->exhausted |= bytes > INT32_MAX;
    void *all = pool_alloc_untouched(pool, (size_t)bytes, 1);
    if (!comm_agree_on_memory(comm, pool, error))
        return NULL;
    int *starts = counts + comm->size;
    comm_allgather(comm, &own, sizeof own, counts);
    for (int rank = 1; rank < comm->size; rank++)
        starts[rank] = starts[rank - 1] + counts[rank - 1];
    MPI_Allgatherv(items, own, MPI_BYTE, all, counts, starts, MPI_BYTE, comm->all);
    *count = (int)(bytes / (double)size);
    return all;
}

void *comm_alltoallv(const struct communicator *comm, struct pool *pool, const void *items,
                     size_t size, const int *counts, int *arrived_counts, struct error *error)
{
    MPI_Alltoall(counts, 1, MPI_INT, arrived_counts, 1, MPI_INT, comm->all);
    size_t total = 0;
    for (int rank = 0; rank < comm->size; rank++)
        total += (size_t)arrived_counts[rank];
    void *arrived = pool_alloc_untouched(pool, total, size);
    int *from, *to;
    POOL_ALLOC(pool, from, comm->size);
    POOL_ALLOC(pool, to, comm->size);
    const bool fits =
        total <= INT32_MAX || FAIL(error, "a rank takes at most 2^31 entries; use more ranks");
    if (!comm_agree(comm, fits && pool_check(pool, error), error))
        return NULL;
    for (int rank = 1; rank < comm->size; rank++) {
        from[rank] = from[rank - 1] + counts[rank - 1];
        to[rank] = to[rank - 1] + arrived_counts[rank - 1];
    }
    MPI_Datatype item;
    MPI_Type_contiguous((int)size, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Alltoallv(items, counts, from, item, arrived, arrived_counts, to, item, comm->all);
    MPI_Type_free(&item);
    return arrived;
}
