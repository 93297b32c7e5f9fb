/* How much of a reduction the solver's own shadow work hides. */
#ifndef PIPESTAB_OVERLAP_TIMING_H
#define PIPESTAB_OVERLAP_TIMING_H

#include "app/solver/solver.h"

/* Median seconds for one reduction or one shadow, on the slowest thread. */
struct overlap_timing {
    double reduction, work, both;
    double percent;       /* as the Intel MPI Benchmarks define it */
    double overlap_share; /* of the computing in an iteration whose shadows are full */
};

/* Collective. For a solver of pipelined BiCGStab; it overwrites the solution. */
bool overlap_measure(struct solver *solver, int repeats, struct overlap_timing *overlap,
                     struct error *error);

#endif
