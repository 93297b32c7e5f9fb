#include "app/cli/request/process.h"

#include "comm/placement.h"
#include "comm/thread_level.h"

#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The OpenMP runtime binds the main thread as it loads, and under GOMP_CPU_AFFINITY even to CPUs
 * that the launcher did not give. Only this section of a program runs before that. */
static cpu_set_t launchers_mask[MAX_CPUS / CPU_SETSIZE];
static bool mask_is_known;

#ifndef PIPESTAB_SIMULATED
static void note_mask(void)
{
    mask_is_known = sched_getaffinity(0, sizeof launchers_mask, launchers_mask) == 0;
}
__attribute__((section(".preinit_array"), used)) static void (*const before_all)(void) = note_mask;
#endif

void process_start(struct communicator *comm)
{
    const bool restored =
        mask_is_known && sched_setaffinity(0, sizeof launchers_mask, launchers_mask) == 0;

    /* Defaults for Open MPI, which the user's environment overrides: recursive doubling, which has
     * half the rounds of its default tree, and no helper daemon for a run without mpirun. */
    setenv("OMPI_MCA_coll_libnbc_iallreduce_algorithm", "4", 0);
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    int level;
    MPI_Init_thread(NULL, NULL, thread_level_needed(), &level);
    if (!comm_open(comm, MPI_COMM_WORLD)) {
        fputs("pipestab: MPI cannot create a communicator\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, 2);
    }
    if (restored && sched_getaffinity(0, sizeof launchers_mask, launchers_mask) == 0)
        comm->launchers_mask = launchers_mask; /* read again, since some MPIs bind as they start */
}

void process_stop(struct communicator *comm)
{
    comm_close(comm);
    MPI_Finalize();
}

enum { MOST_OPEN = 3 };
static const char *_Atomic unfinished[MOST_OPEN];

static void clean_up_and_die(int number)
{
    for (int i = 0; i < MOST_OPEN; i++) {
        const char *path = unfinished[i];
        if (path)
            unlink(path);
    }
    signal(number, SIG_DFL);
    raise(number);
}

void process_watch_file(const char *old, const char *new)
{
    static const int endings[] = {SIGHUP, SIGINT, SIGTERM};
    for (size_t i = 0; new &&i < sizeof endings / sizeof *endings; i++)
        if (signal(endings[i], clean_up_and_die) == SIG_IGN)
            signal(endings[i], SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* A limit on a file's size is then an error like a full disk. */
    for (int i = 0; i < MOST_OPEN; i++)
        if (unfinished[i] == old) {
            unfinished[i] = new;
            return;
        }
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
