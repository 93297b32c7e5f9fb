/* What one compute thread needs to work on its own blocks. It knows nothing of methods,
 * replacement or stopping.
 *
 * Every thread of every rank runs the same method. Reductions give them all the same bits, so
 * they take the same decisions without further communication. */
#ifndef PIPESTAB_WORKER_H
#define PIPESTAB_WORKER_H

#include "app/solver/sweep/product_choice.h"
#include "app/solver/sweep/range.h"
#include "app/solver/sweep/sums.h"

struct worker {
    struct sums sums;
    const struct linear_operator *a;
    struct preconditioner *preconditioner; /* NULL for none */
    update_kernel *const *updates;         /* the method's */
    struct member *member;
    struct operands operands;
    struct thread_range range;
    struct tile_sweep *tile; /* where the operands are tiled */
    struct product_choice product_choice;
    struct stopwatch stopwatch;
    uint64_t switch_seed; /* as in the settings; it moves on with every draw */
};

#endif
