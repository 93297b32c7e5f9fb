/* Dot products, from a thread's running sums to their global totals. It owns both. */
#ifndef PIPESTAB_SUMS_H
#define PIPESTAB_SUMS_H

#include "app/solver/sweep/stopwatch.h"
#include "kernels/exact_sum.h"

struct sums {
    struct lanes running[SUM_COUNT]; /* kernels add to these; a reduction takes and clears them */
    double total[SUM_COUNT];
    struct exact_sum exact[SUM_COUNT]; /* the finished blocks' sums, in a reproducible run */
    int first, last;                   /* of the reduction in flight */
    bool in_flight;

    struct member *member;
    struct stopwatch *stopwatch; /* is charged with the waiting */
    bool reproducible;
};

/* Call after each block that added to the running sums. */
void sums_close_block(struct sums *sums);
void sums_clear(struct sums *sums);
void sums_discard(struct sums *sums, int which);

/* Posts a non-blocking reduction of the sums from first to last. It starts with the next
 * start_messages. */
void sums_begin(struct sums *sums, int first, int last);
void sums_end(struct sums *sums);

/* A second reduction, which may be in flight beside the first. It takes and clears sums of the
 * caller's own, and starts at once. */
void second_sums_begin(struct sums *sums, struct lanes *running, int count);
double second_sums_end(struct sums *sums, double *totals, int count); /* the seconds it waited */

/* Starts what has been posted. The time counts as waiting for the reduction if one is in flight,
 * and otherwise for the halo. */
void start_messages(struct sums *sums);

/* Makes a reduction and waits for it. */
void sums_reduce(struct sums *sums, enum reduction_kind kind, int first, int last);

/* The same, but the running sums stay as they are, for a later reduction to take. */
void sums_peek(struct sums *sums, enum reduction_kind kind, int first, int last);

/* Waits for every thread of every rank. */
void sums_barrier(struct sums *sums);

#endif
