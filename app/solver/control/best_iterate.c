#include "app/solver/control/best_iterate.h"
#include "app/solver/sweep/vectors.h"

void best_begin(struct best_keeper *keeper, struct worker *worker, const struct task *task)
{
    keeper->best = task->earlier.best;
    keeper->is_verified = task->earlier.has_best;
    keeper->is_new = !task->earlier.has_best;
    if (keeper->is_new)
        vector_copy(worker, worker->operands.x, keeper->vectors->best);
}

double best_residual(const struct best_keeper *keeper, const struct task *task)
{
    return keeper->is_verified ? operators_norm(task, keeper->best.norms)
                               : keeper->best.recursive_residual;
}

bool best_is_beaten_by(const struct best_keeper *keeper, const struct true_residual *checked,
                       struct residual_norms tolerance)
{
    const struct residual_norms candidate = checked->norms, best = keeper->best.norms;
    if (!keeper->is_verified)
        return norms_meet(candidate, tolerance) ||
               checked->relative < keeper->best.recursive_residual;
    if (best.unscaled <= tolerance.unscaled)
        return candidate.unscaled <= tolerance.unscaled && !(candidate.scaled >= best.scaled);
    return candidate.unscaled < best.unscaled;
}

void best_keep(struct best_keeper *keeper, struct worker *worker, struct iterate iterate,
               const double *x)
{
    *keeper = (struct best_keeper){keeper->vectors, iterate, .is_new = true, .is_verified = true,
                                   .is_last = !x};
    if (x)
        vector_copy(worker, x, keeper->vectors->best);
}

void best_keep_unverified(struct best_keeper *keeper, struct worker *worker,
                          double recursive_residual)
{
    const struct workspace *vectors = keeper->vectors;
    *keeper =
        (struct best_keeper){vectors, {.recursive_residual = recursive_residual}, .is_new = true};
    if (vectors->accumulated_x)
        vector_add(worker, vectors->accumulated_x, 1, worker->operands.x, vectors->best);
    else
        vector_copy(worker, worker->operands.x, vectors->best);
}
