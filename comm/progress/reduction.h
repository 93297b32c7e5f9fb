/* One stream's global sums, one at a time: the MPI calls, and the emulated latency. */
#ifndef PIPESTAB_REDUCTION_H
#define PIPESTAB_REDUCTION_H

#include "comm/progress/progress_rank.h"

enum reduction_kind {
    REDUCE_OVERLAPPED, /* MPI_Iallreduce */
    REDUCE_BLOCKING,   /* MPI_Allreduce */
    REDUCE_UNTIMED,    /* the same without the emulated latency, for monitoring */
};

/* Set the communicator, the stream and the latencies, and leave the rest zero. */
struct reduction {
    const struct communicator *comm;
    int stream;
    double latency, latency_p99;   /* the median, and the 99th percentile or 0 for no noise */
    unsigned short noise_state[3]; /* the same on all ranks, so that they agree on each delay */
    MPI_Request requests[2];
    int request_count;
    double delay, delay_left, last_advanced; /* last_advanced is NaN until the delay begins */
};

/* Both arrays belong to the reduction from start until advance returns true. */
void reduction_start(struct reduction *reduction, enum reduction_kind kind, const double *terms,
                     double *totals, int count);

/* The emulated latency follows the real reduction, and elapses only while this is being called:
 * like a real reduction it is a series of rounds, of which one call can finish at most one.
 * `wait` lets MPI block; the call may still return false. */
bool reduction_advance(struct reduction *reduction, bool wait);

#endif
