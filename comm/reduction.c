#include "comm/reduction.h"

#include "comm/clock.h"

#include <math.h>
#include <string.h>

enum { EMULATED_ROUNDS = 8 };

void reduction_start(struct reduction *reduction, enum reduction_kind kind, const double *terms,
                     double *totals, int count)
{
    const struct world *world = reduction->world;
    reduction->delay_left = kind == REDUCE_UNTIMED ? 0 : reduction->latency;
    reduction->last_driven = NAN;
    reduction->request_count = 0;

    if (world->relay) {
        relay_start(world, terms, totals, count, reduction->requests);
        reduction->request_count = 2;
    } else if (world->size == 1) {
        memcpy(totals, terms, (size_t)count * sizeof *terms);
    } else if (kind == REDUCE_OVERLAPPED) {
        MPI_Iallreduce(terms, totals, count, MPI_DOUBLE, MPI_SUM, world->all, reduction->requests);
        reduction->request_count = 1;
    } else {
        MPI_Allreduce(terms, totals, count, MPI_DOUBLE, MPI_SUM, world->all);
    }
}

static bool delay_is_over(struct reduction *reduction)
{
    if (reduction->delay_left <= 0)
        return true;
    const double now = clock_seconds();
    if (!isnan(reduction->last_driven))
        reduction->delay_left -=
            fmin(now - reduction->last_driven, reduction->latency / EMULATED_ROUNDS);
    reduction->last_driven = now;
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
