/* How much of a reduction the solver's own overlapped work hides. */
#ifndef PIPESTAB_OVERLAP_TIMING_H
#define PIPESTAB_OVERLAP_TIMING_H

#include "app/solver/solver.h"

/* Median seconds on the slowest thread for one reduction, for the work that overlaps it, and for
 * both together. */
struct overlap_timing {
    double reduction, work, both;
    double percent;          /* as the Intel MPI Benchmarks define it */
    double overlap_fraction; /* the fraction of an iteration's computing that can overlap a
                                reduction */
};

/* Collective. For a solver of pipelined BiCGStab; it overwrites the solution. */
bool overlap_measure(struct solver *solver, int repeats, struct overlap_timing *overlap,
                     struct error *error);

#endif
