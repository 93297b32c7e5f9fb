/* Plain vector operations on a thread's own places, for everything outside the fused sweeps. */
#ifndef PIPESTAB_VECTORS_H
#define PIPESTAB_VECTORS_H

#include "kernels/kernels.h"

struct worker;

struct dot {
    enum sum sum;
    const double *a, *b;
};

/* Adds each dot product to its running sum, in one pass over memory. */
void vector_dots(struct worker *w, const struct dot *dots, size_t count);
#define DOTS(w, ...)                                                                               \
    vector_dots(w, (struct dot[]){__VA_ARGS__},                                                    \
                sizeof((struct dot[]){__VA_ARGS__}) / sizeof(struct dot))

void vector_clear(struct worker *w, double *out);
void vector_copy(struct worker *w, const double *in, double *out);

/* out = a + factor b */
void vector_add(struct worker *w, const double *a, double factor, const double *b, double *out);

/* out = M \ in. Does nothing without a preconditioner, where the two are one vector. */
void precondition(struct worker *w, const double *in, double *out);

/* out = A in. All threads call it. Others may go on reading `in` until the team's next operation.
 */
void multiply(struct worker *w, double *in, double *out);

/* out = b - A x, on the same terms. */
void residual_of(struct worker *w, const double *b, double *x, double *out);

/* A well-mixed function of its argument, for reproducible pseudo-random numbers. */
static inline uint64_t scramble(uint64_t bits)
{
    for (int round = 0; round < 3; round++) {
        bits = (bits + 1) * UINT64_C(0x9e3779b97f4a7c15);
        bits ^= bits >> 29;
    }
    return bits;
}

#endif
