#include "app/solver/control/best_iterate.h"
#include "app/solver/sweep/vectors.h"

void best_begin(struct best_keeper *keeper, struct worker *worker,
                const struct best_iterate *earlier)
{
    keeper->best = *earlier;
    keeper->best.is_new = false;
    keeper->is_guess = !earlier->exists;
    keeper->x = keeper->vectors->best;
    if (keeper->is_guess && keeper->vectors->best)
        vector_copy(worker, worker->operands.x, keeper->vectors->best);
}

static bool is_better(const struct best_keeper *keeper, const struct true_residual *checked,
                      double goal)
{
    const struct residual_norms candidate = checked->norms, best = keeper->best.norms;
    if (keeper->is_guess)
        return candidate.unscaled <= goal || checked->relative < keeper->guess_residual;
    if (best.unscaled <= goal)
        return candidate.unscaled <= goal && !(candidate.scaled >= best.scaled);
    return candidate.unscaled < best.unscaled;
}

void best_accept(struct best_keeper *keeper, const struct true_residual *checked,
                 double recursive_residual)
{
    keeper->best = (struct best_iterate){true, true, checked->norms, recursive_residual};
    keeper->is_guess = false;
    keeper->x = checked->x;
}

void best_consider(struct best_keeper *keeper, struct worker *worker,
                   const struct true_residual *checked, double recursive_residual, double goal,
                   bool is_final)
{
    if (!is_better(keeper, checked, goal))
        return;
    best_accept(keeper, checked, recursive_residual);
    if (is_final)
        return;
    vector_copy(worker, checked->x, keeper->vectors->best);
    keeper->x = keeper->vectors->best;
}
