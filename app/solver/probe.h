/* The machine's two limits on an iteration, measured on a solver's own vectors and threads. */
#ifndef PIPESTAB_PROBE_H
#define PIPESTAB_PROBE_H

#include "app/solver/solver.h"

struct probe {
    double reduction_seconds; /* of a few numbers, blocking, over all threads of all ranks */
    double reduction_p50_seconds, reduction_p99_seconds; /* of single ones */
    double bytes_per_second; /* read plus written, by all of them together */
};

/* Collective. The vectors of a solve are lost. */
void probe_measure(struct solver *solver, struct probe *probe);

#endif
