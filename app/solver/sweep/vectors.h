/* Plain vector operations on a thread's own elements, for everything outside the fused sweeps. */
#ifndef PIPESTAB_VECTORS_H
#define PIPESTAB_VECTORS_H

#include "app/solver/sweep/worker.h"

struct dot {
    int sum;
    const double *a, *b;
};

/* Adds each dot product to its running sum, in one pass over memory. */
void vector_dots(struct worker *worker, const struct dot *dots, size_t count);
#define DOTS(worker, ...)                                                                          \
    vector_dots(worker, (struct dot[]){__VA_ARGS__},                                               \
                sizeof((struct dot[]){__VA_ARGS__}) / sizeof(struct dot))

void vector_clear(struct worker *worker, double *out);
void vector_copy(struct worker *worker, const double *in, double *out);

/* Pseudo-random values, which depend on the seed and the unknowns' numbers alone. */
void vector_random(struct worker *worker, uint64_t seed, double *out);

/* out = a + factor b */
void vector_add(struct worker *worker, const double *a, double factor, const double *b,
                double *out);

/* out = M \ in. Does nothing without a preconditioner, where the two are one vector. */
void precondition(struct worker *worker, const double *in, double *out);

/* The same on one block that is in the cache, if M is diagonal. Otherwise it does nothing. */
void precondition_block(struct worker *worker, size_t at, size_t length, const double *in,
                        double *out);

/* Posts the halo of `in` for a product. All threads call it, and others may go on reading `in`
 * until the team's next operation. */
void send_halo(struct worker *worker, double *in);
void await_halo(struct worker *worker);

/* out = (the transpose of A/M) in, by way of `between`, on the terms of send_halo. */
void multiply_transposed(struct worker *worker, double *in, double *between, double *out);

double *apply_block(const struct linear_operator *a, const struct block *block, const double *in,
                    double *out);

/* Block b of A in, once the halo is there, in the range's buffer. */
double *product_block(struct worker *worker, const double *in, int b);

#endif
