#include "app/setup/choice/method_choice.h"

#include "app/preconditioner/user_preconditioner.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solver.h"

#include <math.h>

/* The kinds of solve in which the methods' costs compare differently. In the last one a
 * preconditioner leaves only a few iterations. */
enum regime { TILES_IN_CACHE, TILES_IN_MEMORY, GENERAL, FEW_ITERATIONS, REGIMES };

/* What an iteration of classic BiCGStab takes for each of a thread's unknowns, without the
 * preconditioner. It only has to be roughly right, because it matters only where two methods are
 * nearly equally fast. */
static const double CLASSIC_SECONDS[REGIMES] = {2e-9, 6e-9, 7e-9, 8e-9};

/* Both factors are relative to classic BiCGStab, and were measured on the built-in problems. */
static const struct candidate {
    const struct method *method;
    double iterations[REGIMES], work[REGIMES];
} CANDIDATES[] = {
    {&method_bicgstab, {1, 1, 1, 1}, {1, 1, 1, 1}},
    {&method_pipe_bicgstab, {1, 1, 1, 1}, {1.5, 1.2, 1.3, 1.3}},
    {&method_lag_bicgstab, {1, 1, 1, 1.5}, {0.9, 0.55, 1.2, 1.2}},
    {&method_cg, {1.4, 1.4, 1.4, 1.6}, {0.55, 0.55, 0.55, 0.55}},
    {&method_pipe_cg, {1.4, 1.4, 1.4, 1.6}, {0.75, 0.75, 0.75, 0.7}},
};

enum { CLASSIC_VECTORS = 6 };

static enum regime regime_of(const struct user_matrix *matrix, const struct binding *binding,
                             const struct config *config, const struct strategy *strategy,
                             double unknowns_per_thread)
{
    if (strategy->precond->is_multigrid)
        return FEW_ITERATIONS;

    struct settings lagged = config_settings(config, &method_lag_bicgstab, strategy->precond);
    const struct decomposition decomposition =
        solver_decomposition(matrix->comm, &lagged, binding->plan.thread_count);
    if (!matrix->is_stencil || !stencil_splits_into_tiles(&matrix->stencil, decomposition))
        return GENERAL;
    const double bytes = CLASSIC_VECTORS * sizeof(double) * unknowns_per_thread;
    return bytes <= comm_max(matrix->comm, binding->cache_bytes) ? TILES_IN_CACHE : TILES_IN_MEMORY;
}

/* The user's preconditioner may be unsymmetric or nonlinear, which only classic BiCGStab survives.
 */
static bool is_applicable(const struct method *method, const struct user_matrix *matrix,
                          const struct machine *machine, const struct strategy *strategy)
{
    const struct preconditioner_type *precond = strategy->precond;
    if (precond == &precond_user)
        return method == &method_bicgstab;
    if (method->overlaps && matrix->comm->simulated && machine->progress != PROGRESS_RANK)
        return false;
    return !method->needs_symmetry ||
           (strategy_suits_cg(strategy, matrix) && !precond->is_unsymmetric &&
            !strategy->request.equilibrate && !strategy->request.match);
}

const struct method *method_choose(const struct user_matrix *matrix, const struct machine *machine,
                                   const struct config *config, const struct strategy *strategy)
{
    const double unknowns = (double)matrix->unknowns / machine->all_threads;
    const enum regime regime = regime_of(matrix, machine->binding, config, strategy, unknowns);
    const double classic =
        unknowns * (CLASSIC_SECONDS[regime] + 2 * strategy->precond->seconds_per_element);
    /* Reproducible bits must not depend on a timing. A message takes one round of a reduction. */
    const double timed = config->reproducible ? 0 : machine->reduction_seconds;
    const double reduction = config->reproducible ? 0 : timed + config->latency;
    const double message = timed / log2(1 + matrix->comm->size) + config->halo_latency;

    const struct method *fastest = NULL;
    double least = INFINITY;
    for (size_t i = 0; i < sizeof CANDIDATES / sizeof *CANDIDATES; i++) {
        const struct candidate *candidate = &CANDIDATES[i];
        const int applications = candidate->method->needs_symmetry ? 1 : 2;
        const double work = candidate->work[regime] * classic +
                            applications * strategy->precond->blocking_messages * message;
        const double waiting = candidate->method->reductions * reduction;
        const double seconds = candidate->iterations[regime] *
                               (candidate->method->overlaps ? fmax(work, waiting) : work + waiting);
        if (seconds < least && is_applicable(candidate->method, matrix, machine, strategy)) {
            least = seconds;
            fastest = candidate->method;
        }
    }
    return fastest;
}
