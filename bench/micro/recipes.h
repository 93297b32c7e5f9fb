/* Descriptions of each method's sweeps, from which the microbenchmarks build an unfused form and a
 * form that only moves the same data. */
#ifndef PIPESTAB_RECIPES_H
#define PIPESTAB_RECIPES_H

#include "app/solver/spec/method.h"

/* Vectors are named by the letters of the glossary in kernels.h, with h for r0 and digits for the
 * f_j. "abc" is the AXPY a = b + factor c, "ab" is the dot product (a, b), and "a=b" is the product
 * a = A b. Steps in brackets apply only with a preconditioner. */
struct sweep_recipe {
    const char *name;
    int update, current, previous; /* indices of its kernel and its products; -1 for no product */
    const char *unfused;
    const char *written, *read; /* the vectors of the fused form, without its products */
    char stored;                /* the vector that holds the products when they are stored, or 0 */
    bool writes_stored, backward;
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
