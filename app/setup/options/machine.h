/* The choices that depend on where the job runs: kernels, progress engine and placement. */
#ifndef PIPESTAB_MACHINE_H
#define PIPESTAB_MACHINE_H

#include "app/setup/options/config.h"

struct machine {
    struct communicator *comm;
    struct pool pool;
    struct kernels kernels;
    struct binding *binding;
    enum progress progress;
    int all_ranks;                       /* progress ranks included */
    int all_threads;                     /* the compute threads of all ranks */
    int fewest_threads;                  /* of any rank */
    int threads_wanted;                  /* inside another program, fewer may be available */
    struct progress_rank *progress_rank; /* set if this rank only drives reductions */
    double reduction_seconds;            /* measured only to choose a method */
    double cpu_quota;                    /* the lowest CPU quota that limits a node, or infinity */
    bool oversubscribed, confined, mixed_cores; /* on any node */
    bool wants_one_thread;                      /* the user has asked for just one */
    bool has_fewer_threads;                     /* some rank got fewer than it wanted */
    bool lacks_threads; /* the thread engine was wanted, and MPI does not allow it */
};

/* Collective. `expects_latency` plans for a communication thread even on a single rank.
 * Close the machine whether or not this succeeds. */
bool machine_open(struct machine *machine, struct communicator *comm, const struct config *config,
                  bool expects_latency, struct error *error);
void machine_close(struct machine *machine);

/* False if the calling thread can now have more or fewer threads than when the machine was opened.
 */
bool machine_has_right_threads(const struct machine *machine);

#endif
