#include "comm/world_mpi.h"

#include "comm/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LARGEST_MESSAGE = 1 << 30, SETUP_TAG = 1 };

static struct {
    MPI_Comm all, node;
    int rank, size, node_rank, node_size, node_count, thread_level;
    char library[MPI_MAX_LIBRARY_VERSION_STRING], host[MPI_MAX_PROCESSOR_NAME];
} world;

static void survey(void)
{
    MPI_Comm_rank(world.all, &world.rank);
    MPI_Comm_size(world.all, &world.size);
    MPI_Comm_split_type(world.all, MPI_COMM_TYPE_SHARED, world.rank, MPI_INFO_NULL, &world.node);
    MPI_Comm_rank(world.node, &world.node_rank);
    MPI_Comm_size(world.node, &world.node_size);
    world.node_count = (int)world_sum(world.node_rank == 0);
}

void world_start(void)
{
    /* Defaults for Open MPI, which the user's environment overrides: recursive doubling, which has
     * half the rounds of its default tree, and no helper daemon for a run without mpirun. */
    setenv("OMPI_MCA_coll_libnbc_iallreduce_algorithm", "4", 0);
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);

    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &world.thread_level);
    MPI_Comm_dup(MPI_COMM_WORLD, &world.all);
    survey();

    int length;
    MPI_Get_processor_name(world.host, &length);
    MPI_Get_library_version(world.library, &length);
    world.library[strcspn(world.library, ",\n")] = '\0';
    for (char *tab; (tab = strchr(world.library, '\t'));)
        *tab = ' ';
}

void world_split(bool side)
{
    MPI_Comm whole = world.all;
    MPI_Comm_split(whole, side, world.rank, &world.all);
    MPI_Comm_free(&whole);
    MPI_Comm_free(&world.node);
    survey();
}

void world_stop(void)
{
    MPI_Comm_free(&world.node);
    MPI_Comm_free(&world.all);
    MPI_Finalize();
}

void world_abort(const char *reason)
{
    fprintf(stderr, "pipestab: rank %d: %s\n", world.rank, reason);
    if (world.size > 0)
        MPI_Abort(MPI_COMM_WORLD, 2);
    abort();
}

MPI_Comm world_communicator(void)
{
    return world.all;
}

MPI_Comm world_node_communicator(void)
{
    return world.node;
}

int world_rank(void)
{
    return world.rank;
}

int world_size(void)
{
    return world.size;
}

int world_node_rank(void)
{
    return world.node_rank;
}

int world_node_size(void)
{
    return world.node_size;
}

int world_node_count(void)
{
    return world.node_count;
}

bool world_allows_threads(void)
{
    return world.thread_level >= MPI_THREAD_SERIALIZED && !world_is_simulated();
}

bool world_is_simulated(void)
{
#ifdef PIPESTAB_SIMULATED
    return true;
#else
    return false;
#endif
}

const char *world_library(void)
{
    return world.library;
}

const char *world_host(void)
{
    return world.host;
}

bool world_agree(bool ok, struct error *error)
{
    int mine = ok ? world.size : world.rank, first;
    MPI_Allreduce(&mine, &first, 1, MPI_INT, MPI_MIN, world.all);
    if (first < world.size)
        MPI_Bcast(error->message, sizeof error->message, MPI_CHAR, first, world.all);
    return first == world.size;
}

static double reduce(double value, MPI_Op operation, MPI_Comm among)
{
    double result;
    MPI_Allreduce(&value, &result, 1, MPI_DOUBLE, operation, among);
    return result;
}

double world_max(double value)
{
    return reduce(value, MPI_MAX, world.all);
}

double world_sum(double value)
{
    return reduce(value, MPI_SUM, world.all);
}

double world_node_sum(double value)
{
    return reduce(value, MPI_SUM, world.node);
}

void world_barrier(void)
{
    MPI_Barrier(world.all);
}

void world_sum_to_root(double *values, int count)
{
    const bool root = world.rank == 0;
    MPI_Reduce(root ? MPI_IN_PLACE : values, root ? values : NULL, count, MPI_DOUBLE, MPI_SUM, 0,
               world.all);
}

/* MPI counts are ints, so long transfers go in pieces. */
static int piece(size_t bytes, size_t done)
{
    return bytes - done < LARGEST_MESSAGE ? (int)(bytes - done) : LARGEST_MESSAGE;
}

void world_broadcast(void *data, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += LARGEST_MESSAGE)
        MPI_Bcast((char *)data + done, piece(bytes, done), MPI_BYTE, 0, world.all);
}

void world_send(int to, const void *data, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += LARGEST_MESSAGE)
        MPI_Send((const char *)data + done, piece(bytes, done), MPI_BYTE, to, SETUP_TAG, world.all);
}

void world_receive(int from, void *data, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += LARGEST_MESSAGE)
        MPI_Recv((char *)data + done, piece(bytes, done), MPI_BYTE, from, SETUP_TAG, world.all,
                 MPI_STATUS_IGNORE);
}

static void *gather(const void *mine, size_t bytes, MPI_Comm among, int size)
{
    void *all = allocate((size_t)size, bytes);
    MPI_Allgather(mine, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, among);
    return all;
}

void *world_gather(const void *mine, size_t bytes)
{
    return gather(mine, bytes, world.all, world.size);
}

void *world_node_gather(const void *mine, size_t bytes)
{
    return gather(mine, bytes, world.node, world.node_size);
}

static int *running_totals(const int *counts)
{
    int *totals = allocate((size_t)world.size + 1, sizeof *totals);
    for (int rank = 0; rank < world.size; rank++)
        totals[rank + 1] = totals[rank] + counts[rank];
    return totals;
}

int32_t *world_exchange(const int32_t *items, const int *counts, int *arrived_counts)
{
    MPI_Alltoall(counts, 1, MPI_INT, arrived_counts, 1, MPI_INT, world.all);
    int *from = running_totals(counts), *to = running_totals(arrived_counts);
    int32_t *arrived = allocate((size_t)to[world.size], sizeof *arrived);
    MPI_Alltoallv(items, counts, from, MPI_INT32_T, arrived, arrived_counts, to, MPI_INT32_T,
                  world.all);
    free(from);
    free(to);
    return arrived;
}
