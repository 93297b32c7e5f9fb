/* What the peer drivers share: their arguments, the test problem, and their JSON. */
#ifndef PIPESTAB_DRIVER_H
#define PIPESTAB_DRIVER_H

#include "app/input/input.h"
#include "app/operator/grid/wide_row.h"
#include "app/operator/problems/test_problems.h"

struct peer_job {
    enum test_problem problem;
    struct stencil stencil; /* only its grid is set if the coefficients vary */
    struct stencil_point points[WIDE_POINTS];
    int point_count, axes, iterations;
    double unknowns;
    const char *file; /* in place of the test problem, for a peer that reads one */
    const char *rhs;  /* a file, or NULL */
    bool symmetric;   /* the file holds one triangle */
    bool random_rhs;
};

/* PROBLEM GRID ITERATIONS or file PATH ITERATIONS, and then whatever the peer itself takes. Last
 * may come --shift E, --rhs FILE and --random-rhs, which mean what they do for pipestab. */
bool peer_job_read(int argc, char **argv, struct peer_job *job);

/* A box's coefficients: for each cell, one for each of the job's points. Those that point out of
 * the grid are zero. */
double *peer_coefficients(const struct peer_job *job, const struct box *box, struct pool *pool);

/* A box's part of the right-hand side that pipestab has with --random-rhs. */
double *peer_random_rhs(const struct peer_job *job, const struct box *box, struct pool *pool);

/* A rank's consecutive rows, with global columns, and its part of b. */
struct peer_rows {
    int64_t first, count, unknowns;
    struct csr csr;
    double *b;
};

/* Every rank reads the whole of a file. A failure ends the job with exit status 2. */
struct peer_rows peer_own_rows(const struct peer_job *job, struct pool *pool);

struct peer_outcome {
    int iterations;
    double seconds, true_residual;
    double tolerance; /* 0 for a fixed number of iterations; else the time includes the set-up */
};

/* Collective. The time is the slowest rank's; the residual is recomputed and relative. */
void peer_report(struct peer_outcome outcome, const char *library);

#endif
