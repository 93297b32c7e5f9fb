/* What the peer drivers share: their arguments, the test problem, and their JSON. */
#ifndef PIPESTAB_DRIVER_H
#define PIPESTAB_DRIVER_H

#include "app/operator/test_problems.h"

struct peer_job {
    struct stencil stencil;
    struct stencil_point points[MAX_STENCIL_POINTS];
    int point_count, axes, iterations;
    double unknowns;
    const char *file; /* in place of the test problem, for a peer that reads one */
};

/* PROBLEM SIDE ITERATIONS, and then whatever the peer itself takes. */
bool peer_job_read(int argc, char **argv, struct peer_job *job);

struct peer_outcome {
    int iterations;
    double seconds, true_residual;
    double tolerance; /* 0 for a fixed number of iterations; else the time includes the set-up */
};

/* Collective. The time is the slowest rank's; the residual is recomputed and relative. */
void peer_report(struct peer_outcome outcome, const char *library);

#endif
