/* Each sweep of each method in three forms: fused, unfused, and reduced to its traffic. */
#ifndef PIPESTAB_SWEEPS_H
#define PIPESTAB_SWEEPS_H

#include "app/solver/worker.h"
#include "bench/micro/limit.h"

/* Vectors go by their letters, with h for r0. "abc" is the AXPY a = b + factor c, "ab" the dot
 * (a, b), and "a=b" the product a = A b. Steps in brackets apply only with a preconditioner. */
struct sweep_recipe {
    const char *name;
    enum method method;
    void (*fused)(struct worker *w, struct product products[2]);
    const char *unfused;
    const char *written, *read; /* by the fused form, without its products */
    char stored;                /* the vector that holds those when they are stored, or 0 */
    bool writes_stored, backward;
};

/* NULL if there is no such sweep. pipe_iteration is two sweeps, and returns the first. */
const struct sweep_recipe *sweep_recipe(const char *name, int *count);

/* Gives both products of the method a value, as if an iteration had just ended. */
void sweep_prepare(struct worker *w, struct product products[2]);

/* Runs the unfused steps, and returns their flops per unknown. With `dry`, only counts. */
int sweep_unfused(struct worker *w, const struct sweep_recipe *recipe, bool dry);

void sweep_limit(struct worker *w, const struct sweep_recipe *recipe,
                 const struct limit_kernels *limit);

#endif
