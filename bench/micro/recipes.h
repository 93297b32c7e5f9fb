/* Descriptions of each method's sweeps, from which the microbenchmarks build an unfused form and a
 * form that only moves the same data. */
#ifndef PIPESTAB_RECIPES_H
#define PIPESTAB_RECIPES_H

#include "app/solver/spec/method.h"

/* The vectors of the glossary in kernels.h. NO_VECTOR ends a list. */
// clang-format off
enum vector_name { NO_VECTOR, X, R, R0, P, G, S, L, Z, K, W, M, N, T, V, Q, Y, U, F0, F1, F2, F3, F4 };
// clang-format on

/* The AXPY a = b + factor c, the dot product (a, b), or the product a = A b. */
struct unfused_step {
    enum { NO_STEP, STEP_AXPY, STEP_DOT, STEP_PRODUCT } operation;
    enum vector_name a, b, c;
};

/* The parts of a sweep, each of which ends in zeros. The vectors are those of the fused form,
 * without its products. */
struct sweep_parts {
    struct unfused_step steps[37];
    enum vector_name written[8], read[8];
};

struct sweep_recipe {
    const char *name;
    size_t update;           /* where its kernel is in struct kernels */
    int current, previous;   /* the indices of its products, or -1 */
    enum vector_name stored; /* the vector that holds the products when they are stored */
    bool writes_stored, backward;
    struct sweep_parts parts[2]; /* the second is added with a preconditioner */
};

enum { MAX_SWEEPS = 3 };

struct method_recipes {
    const struct method *method;
    const char *whole; /* the benchmark that runs all of the method's sweeps together, or NULL */
    struct sweep_recipe sweeps[MAX_SWEEPS];
};

extern const struct method_recipes recipes[]; /* ends with an entry that has no method */

int recipes_sweep_count(const struct method_recipes *method);

/* Finds the sweeps that a benchmark's name stands for. Returns NULL if it names none. */
const struct method_recipes *recipes_named(const char *name, const struct sweep_recipe **first,
                                           int *count);

#endif
