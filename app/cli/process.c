#include "app/cli/process.h"

#include <stdio.h>
#include <stdlib.h>

void process_start(struct world *world)
{
    /* Defaults for Open MPI, which the user's environment overrides: recursive doubling, which has
     * half the rounds of its default tree, and no helper daemon for a run without mpirun. */
    setenv("OMPI_MCA_coll_libnbc_iallreduce_algorithm", "4", 0);
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    int level;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
    world_open(world, MPI_COMM_WORLD);
}

void process_stop(struct world *world)
{
    world_close(world);
    MPI_Finalize();
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    if (memory)
        return memory;
    fputs("pipestab: out of memory\n", stderr);
    MPI_Abort(MPI_COMM_WORLD, 2);
    abort();
}
