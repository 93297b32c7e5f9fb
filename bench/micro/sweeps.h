/* Each sweep of each method in three forms: fused, unfused, and reduced to its traffic. */
#ifndef PIPESTAB_SWEEPS_H
#define PIPESTAB_SWEEPS_H

#include "app/solver/spec/workspace.h"
#include "app/solver/sweep/sweep.h"
#include "bench/micro/limit.h"
#include "bench/micro/recipes.h"

/* A worker, and the vectors that it works on. */
struct sweep_context {
    struct worker *worker;
    const struct workspace *vectors;
    const struct method_recipes *recipes;
    struct product products[2];
    bool backward; /* the direction of the last trailing sweep */
};

/* Gives the method's products a value, as if an iteration had just ended. */
void sweep_prepare(struct sweep_context *bench);

void sweep_fused(struct sweep_context *bench, const struct sweep_recipe *recipe);

/* Runs the unfused steps, and returns their flops per unknown. With `dry`, only counts. */
int sweep_unfused(const struct sweep_context *bench, const struct sweep_recipe *recipe, bool dry);

void sweep_limit(const struct sweep_context *bench, const struct sweep_recipe *recipe,
                 const struct limit_kernels *limit);

#endif
