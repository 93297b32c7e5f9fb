/* The state of a solve, private to app/solver.
 *
 * Every compute thread of every rank runs the same method on its own blocks. Reductions give them
 * all the same bits, so they take the same decisions without further talk. */
#ifndef PIPESTAB_WORKER_H
#define PIPESTAB_WORKER_H

#include "app/solver/gap_bound.h"
#include "app/solver/monitor.h"
#include "app/solver/preconditioner.h"
#include "app/solver/product_choice.h"
#include "app/solver/replacement.h"
#include "app/solver/solver.h"
#include "app/solver/stopping.h"
#include "app/solver/stopwatch.h"
#include "app/solver/sums.h"
#include "app/solver/sweep.h"
#include "app/solver/workspace.h"

struct worker {
    struct sums sums;
    const struct linear_operator *a;
    const struct kernels *kernels;
    const struct settings *settings;
    const struct workspace *vectors;
    struct member *member;
    bool speaks; /* the first thread of the first rank */

    struct operands operands;
    struct share share;
    struct product_choice product_choice;
    struct preconditioner *preconditioner; /* NULL for none */

    int64_t iteration;
    double b_norm, residual; /* the residual's norm is the recursive one, and not relative */
    double omega;            /* of the last iteration; a replacement clears the operands' copy */
    struct gap_bound bound;
    struct replacement replacement;
    struct stopping stopping;
    struct monitor monitor;
    struct stopwatch stopwatch;
};

struct solver {
    const struct linear_operator *a;
    struct settings settings;
    struct binding *binding;
    struct team *team;
    struct workspace vectors;
    struct worker **workers;
    int worker_count;
};

/* Runs `job` on every worker, in one OpenMP region. */
void solver_run(struct solver *solver, void (*job)(struct worker *, void *), void *context);

/* The methods. Each iterates from the present x until carry_on says otherwise. */
void bicgstab(struct worker *w);
void pipe_bicgstab(struct worker *w);
void cg(struct worker *w);
void pipe_cg(struct worker *w);

/* Pipelined BiCGStab's products, t = A (M \ w) and v = A (M \ z). */
struct product pipe_bicgstab_t(const struct worker *w);
struct product pipe_bicgstab_v(const struct worker *w);

#endif
