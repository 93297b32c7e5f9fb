/* What the peer drivers share: their arguments, the test problem, and their JSON. */
#ifndef PIPESTAB_DRIVER_H
#define PIPESTAB_DRIVER_H

#include "app/operator/problems/test_problems.h"

struct peer_job {
    enum test_problem problem;
    struct stencil stencil; /* only its grid is set if the coefficients vary */
    struct stencil_point points[MAX_STENCIL_POINTS];
    int point_count, axes, iterations;
    double unknowns;
    const char *file; /* in place of the test problem, for a peer that reads one */
};

/* PROBLEM SIDE ITERATIONS, and then whatever the peer itself takes. */
bool peer_job_read(int argc, char **argv, struct peer_job *job);

/* A box's coefficients: for each cell, one for each of the job's points. Those that point out of
 * the grid are zero. */
double *peer_coefficients(const struct peer_job *job, const struct box *box, struct pool *pool);

/* A box's part of the right-hand side that pipestab has with --random-rhs. */
double *peer_random_rhs(const struct peer_job *job, const struct box *box, struct pool *pool);

/* The number of a box's cell among the grid's, or -1 if the step leads out of the grid. */
int64_t peer_unknown(const struct peer_job *job, const struct box *box, int64_t cell,
                     struct stencil_point step);

struct peer_outcome {
    int iterations;
    double seconds, true_residual;
    double tolerance; /* 0 for a fixed number of iterations; else the time includes the set-up */
};

/* Collective. The time is the slowest rank's; the residual is recomputed and relative. */
void peer_report(struct peer_outcome outcome, const char *library);

#endif
