/* The timed solves of `pipestab rate`. docs/rating.md has the rules. Each function is collective.
 */
#ifndef PIPESTAB_RATE_TIMING_H
#define PIPESTAB_RATE_TIMING_H

#include "app/cli/output/json.h"
#include "app/cli/request/problem.h"
#include "app/solver/probe.h"

struct rate {
    int64_t grid[3];
    double per_second; /* unknowns times iterations; for a whole solve, unknowns */
    double seconds, bytes_moved;
    int64_t solves, iterations; /* the iterations are those of one solve */
    double true_residual;       /* of the last solve */
    bool has_wrong_residual;
};

/* What is measured only for the figure of merit. */
struct rate_details {
    struct json *samples;   /* the list that gets each solve's rate */
    struct phases *by_rank; /* summed over the solves */
    struct probe probe;     /* on the same vectors */
};

double rate_unknowns_per_core(const struct machine *machine);
int rate_cores(const struct machine *machine);

/* Repeats a fixed number of iterations on TP2 for so many seconds. `details` may be NULL. */
bool rate_iterations(const struct machine *machine, const struct config *config, double unknowns,
                     double seconds, struct rate *rate, struct rate_details *details,
                     struct error *error);

/* Repeats a whole multigrid solve of the lognormal problem, with its set-up. */
bool rate_multigrid(const struct machine *machine, const struct config *config, double unknowns,
                    double seconds, struct rate *rate, struct error *error);

#endif
