#include "comm/progress/reduction.h"

#include "comm/clock.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { EMULATED_ROUNDS = 8 };

/* The 99th percentile of the standard normal distribution. */
static const double NORMAL_P99 = 2.3263479;

/* The delay is lognormal, with a normal number by Box and Muller's method. */
static double next_delay(struct reduction *reduction)
{
    if (reduction->latency == 0 || reduction->latency_p99 == 0)
        return reduction->latency;
    const double angle = 2 * M_PI * erand48(reduction->noise_state),
                 radius = sqrt(-2 * log(1 - erand48(reduction->noise_state)));
    return reduction->latency *
           pow(reduction->latency_p99 / reduction->latency, radius * sin(angle) / NORMAL_P99);
}

void reduction_start(struct reduction *reduction, enum reduction_kind kind, const double *terms,
                     double *totals, int count)
{
    const struct communicator *comm = reduction->comm;
    reduction->delay_left = reduction->delay = kind == REDUCE_UNTIMED ? 0 : next_delay(reduction);
    reduction->last_advanced = NAN;
    reduction->request_count = 0;

    if (comm->progress_rank) {
        progress_rank_start_sum(comm, reduction->stream, terms, totals, count, reduction->requests);
        reduction->request_count = 2;
    } else if (comm->size == 1) {
        memcpy(totals, terms, (size_t)count * sizeof *terms);
    } else if (kind == REDUCE_OVERLAPPED) {
        MPI_Iallreduce(terms, totals, count, MPI_DOUBLE, MPI_SUM,
                       reduction->stream ? comm->second : comm->all, reduction->requests);
        reduction->request_count = 1;
    } else {
        MPI_Allreduce(terms, totals, count, MPI_DOUBLE, MPI_SUM, comm->all);
    }
}

static bool delay_is_over(struct reduction *reduction)
{
    if (reduction->delay_left <= 0)
        return true;
    const double now = clock_seconds();
    if (!isnan(reduction->last_advanced))
        reduction->delay_left -=
            fmin(now - reduction->last_advanced, reduction->delay / EMULATED_ROUNDS);
    reduction->last_advanced = now;
    return reduction->delay_left <= 0;
}

bool reduction_advance(struct reduction *reduction, bool wait)
{
    if (reduction->request_count > 0) {
        MPI_Status statuses[2];
        int done = 1;
        if (wait)
            MPI_Waitall(reduction->request_count, reduction->requests, statuses);
        else
            MPI_Testall(reduction->request_count, reduction->requests, &done, statuses);
        if (!done)
            return false;
        reduction->request_count = 0;
    }
    return delay_is_over(reduction);
}
