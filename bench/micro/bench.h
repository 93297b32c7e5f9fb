/* The C side of the microbenchmarks: a real solver on one rank, whose parts are timed alone. */
#ifndef PIPESTAB_BENCH_H
#define PIPESTAB_BENCH_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Each name is one of those in a benchmark's own name. */
struct bench_case {
    const char *kernel;  /* a method's sweep, a part of mg, product, icc, ilu, hand_off or peak */
    const char *variant; /* of a sweep: fused, recomputed, unfused or limit */
    const char
        *stencil; /* 5-point, 9-point, 7-point, jumps, lognormal; or csr, which is 5-point stored */
    const char *precond;
    const char *isa;
    int threads, side;
};

/* For one repeat, on all threads together. */
struct bench_result {
    double seconds, unknowns, bytes, flops;
    double limit_seconds; /* of the same traffic alone, timed right afterwards; 0 if none applies */
};

void bench_start(void);
void bench_stop(void);
int bench_cores(void);
const char *bench_isa(int index); /* those that run here, slowest first; then NULL */

/* The sweeps of each method, and the name of all together if it has one. NULL past the last. */
const char *bench_sweep(int method, int index);
const char *bench_whole(int method);

/* A method that uses each product once has none to recompute. */
bool bench_applies(const struct bench_case *test_case);

/* NULL, or why it could not run. */
const char *bench_run(const struct bench_case *test_case, long repeats,
                      struct bench_result *result);

#ifdef __cplusplus
}
#endif

#endif
