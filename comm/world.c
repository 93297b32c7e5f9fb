#include "comm/world.h"

static void survey(struct world *world)
{
    MPI_Comm_rank(world->all, &world->rank);
    MPI_Comm_size(world->all, &world->size);
    MPI_Comm_split_type(world->all, MPI_COMM_TYPE_SHARED, world->rank, MPI_INFO_NULL, &world->node);
    MPI_Comm_rank(world->node, &world->node_rank);
    MPI_Comm_size(world->node, &world->node_size);
    world->node_count = (int)world_sum(world, world->node_rank == 0);
}

void world_open(struct world *world, MPI_Comm ranks)
{
    *world = (struct world){0};
#ifdef PIPESTAB_SIMULATED
    world->simulated = true;
#endif
    int level;
    MPI_Query_thread(&level);
    MPI_Comm_dup(ranks, &world->all);
    survey(world);
    world->allows_threads = !world_max(world, level < MPI_THREAD_SERIALIZED || world->simulated);
}

void world_split(struct world *world, bool side)
{
    MPI_Comm part;
    MPI_Comm_split(world->all, side, world->rank, &part);
    world_close(world);
    world->all = part;
    survey(world);
}

void world_close(struct world *world)
{
    MPI_Comm_free(&world->node);
    MPI_Comm_free(&world->all);
}

bool world_agree(const struct world *world, bool ok, struct error *error)
{
    int mine = ok ? world->size : world->rank, first;
    MPI_Allreduce(&mine, &first, 1, MPI_INT, MPI_MIN, world->all);
    if (first < world->size)
        MPI_Bcast(error->message, sizeof error->message, MPI_CHAR, first, world->all);
    return first == world->size;
}

bool world_has_memory(const struct world *world, const struct pool *pool, struct error *error)
{
    return world_agree(world, pool_check(pool, error), error);
}

static double reduce(double value, MPI_Op operation, MPI_Comm among)
{
    double result;
    MPI_Allreduce(&value, &result, 1, MPI_DOUBLE, operation, among);
    return result;
}

double world_max(const struct world *world, double value)
{
    return reduce(value, MPI_MAX, world->all);
}

double world_sum(const struct world *world, double value)
{
    return reduce(value, MPI_SUM, world->all);
}

void world_max_each(const struct world *world, double *values, int count)
{
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, world->all);
}

double world_node_sum(const struct world *world, double value)
{
    return reduce(value, MPI_SUM, world->node);
}

void world_sum_to_root(const struct world *world, double *values, int count)
{
    const bool root = world->rank == 0;
    MPI_Reduce(root ? MPI_IN_PLACE : values, root ? values : NULL, count, MPI_DOUBLE, MPI_SUM, 0,
               world->all);
}

void world_broadcast(const struct world *world, void *data, size_t bytes)
{
    MPI_Bcast(data, (int)bytes, MPI_BYTE, 0, world->all);
}

void world_gather(const struct world *world, const void *mine, size_t bytes, void *all)
{
    MPI_Allgather(mine, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, world->all);
}

void world_node_gather(const struct world *world, const void *mine, size_t bytes, void *all)
{
    MPI_Allgather(mine, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, world->node);
}

void *world_exchange(const struct world *world, struct pool *pool, const void *items, size_t size,
                     const int *counts, int *arrived_counts, struct error *error)
{
    MPI_Alltoall(counts, 1, MPI_INT, arrived_counts, 1, MPI_INT, world->all);
    size_t total = 0;
    for (int rank = 0; rank < world->size; rank++)
        total += (size_t)arrived_counts[rank];
    void *arrived = pool_take_untouched(pool, total, size);
    int *from, *to;
    TAKE(pool, from, world->size);
    TAKE(pool, to, world->size);
    const bool fits =
        total <= INT32_MAX || FAIL(error, "a rank takes at most 2^31 entries; use more ranks");
    if (!world_agree(world, fits && pool_check(pool, error), error))
        return NULL;
    for (int rank = 1; rank < world->size; rank++) {
        from[rank] = from[rank - 1] + counts[rank - 1];
        to[rank] = to[rank - 1] + arrived_counts[rank - 1];
    }
    MPI_Datatype item;
    MPI_Type_contiguous((int)size, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Alltoallv(items, counts, from, item, arrived, arrived_counts, to, item, world->all);
    MPI_Type_free(&item);
    return arrived;
}
