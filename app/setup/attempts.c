#include "app/setup/attempts.h"

#include "app/preconditioner/types.h"
#include "app/setup/verdict.h"
#include "app/solver/solve.h"

#include <float.h>

enum next_attempt {
    NEXT_NONE,
    NEXT_FROM_ZERO, /* the same set-up, without the guess */
    NEXT_RESTART,   /* the same set-up, from the true residual */
    NEXT_REBUILT,   /* the same strategy, set up again for the present values */
    NEXT_STRATEGY,
};

/* A strategy that has a fallback may use this many iterations, and a third of the rest. */
enum { AMPLE_ITERATIONS = 1000 };

/* A restart has made progress if it has cut the lowest true residual by this factor. */
static const double PROGRESS = 0.5;
enum { MOST_FAILED_RESTARTS = 3 };

/* A restart goes back to the best x if the last one is this much worse. */
static const double TOO_FAR_OFF = 100;

bool attempts_prepare(struct attempts *attempts, struct error *error)
{
    struct linear_system *system = attempts->system;
    const struct solve_request *request = &attempts->request;
    if (!system_prepare(system, error))
        return false;
    const double start = clock_seconds();
    const bool moves_vectors = request->has_b || request->has_guess || request->wants_x ||
                               system->config->removes_constant || system->strategies.count > 1;
    const bool ok = !moves_vectors || assembly_create_scatters(&system->setup.assembly, error);
    system->unreported_seconds += clock_seconds() - start;
    return ok;
}

/* ---- The first attempt with a set-up ---- */

/* Puts b into the solver's own vector, with its rows scaled as those of the operator are. */
static const double *load_b(const struct attempts *attempts)
{
    struct linear_system *system = attempts->system;
    const struct assembly *assembly = &system->setup.assembly;
    const size_t length = assembly->a->length;
    double *b = system->setup.solver->vectors.b;
    int exponent = 0;
    system->x_exponent = 0;
    if (!attempts->request.has_b)
        return NULL;
    assembly_scatter(assembly, BY_ROW, attempts->request.b, b);
    scale_values(length, b, -attempts->b_exponent, b);
    if (assembly->row_factors) {
        assembly->a->kernels->multiply(length, assembly->row_factors, b, b);
        frexp(comm_max(system->matrix.comm, max_abs(length, b)), &exponent);
        scale_values(length, b, -exponent, b);
    }
    system->x_exponent = attempts->b_exponent + exponent - system->matrix.exponent;
    return b;
}

/* Puts 2^exponent times an x in the user's layout into one of the solver's vectors. */
static double *load_x(const struct linear_system *system, const double *x, int exponent,
                      double *own)
{
    assembly_scatter(&system->setup.assembly, BY_COLUMN, x, own);
    scale_values(system->setup.assembly.a->length, own, exponent - system->x_exponent, own);
    return own;
}

/* Reduces the user's criteria to tolerances that are relative to the norms of b. */
static struct residual_norms resolve_tolerance(const struct attempts *attempts, double *guess)
{
    const struct linear_system *system = attempts->system;
    const struct config *config = system->config;
    const bool is_relative_to_guess = config->relative_to_guess && guess;
    struct residual_norms reference = {1, 1};
    double absolute = 0;
    if (!config->fixed_iterations && (config->absolute_tolerance > 0 || is_relative_to_guess)) {
        const struct true_residual start =
            solver_measure(system->setup.solver, attempts->task, guess);
        if (is_relative_to_guess && isfinite(start.norms.unscaled + start.norms.scaled))
            reference = start.norms;
        absolute = ldexp(config->absolute_tolerance, -system->x_exponent - system->matrix.exponent);
        absolute =
            fmin(absolute / (start.unscaled_b_norm > 0 ? start.unscaled_b_norm : 1), DBL_MAX);
    }
    return (struct residual_norms){fmax(config->tolerance * reference.unscaled, absolute),
                                   fmax(config->tolerance * reference.scaled, absolute)};
}

static bool has_fallback(const struct linear_system *system)
{
    return !system->setup.strategy.decisive && system->step + 1 < system->strategies.count;
}

/* Where a few rows are all of the norm, the iteration cannot see the others. A named preconditioner
 * then solves only the large rows, and leaves the rest to its next strategy, which equilibrates
 * them. */
static bool leaves_small_rows(const struct linear_system *system)
{
    return system->config->precond != &precond_auto && has_fallback(system) &&
           system->matrix.properties.spread > WIDE_SPREAD && !system->setup.assembly.row_factors;
}

static struct criteria criteria_of_setup(const struct attempts *attempts)
{
    const struct linear_system *system = attempts->system;
    const struct config *config = system->config;
    const struct strategy *strategy = &system->strategies.items[system->step];
    const int64_t ample = AMPLE_ITERATIONS + config->min_iterations,
                  with_old_values = 2 * system->setup.fresh_iterations + config->min_iterations;
    int64_t left = config->max_iterations - attempts->outcome->result.iterations;
    if (strategy->stall_limit && has_fallback(system) && !config->fixed_iterations && left > ample)
        left = ample + (left - ample) / 3;
    if (system->setup.renewal == RENEWAL_NONE && !config->fixed_iterations &&
        left > with_old_values)
        left = with_old_values;
    struct residual_norms tolerance = attempts->outcome->tolerance;
    tolerance.scaled = leaves_small_rows(system) ? INFINITY : tolerance.scaled;
    /* An iteration of CG has half the work, and there are more of them. */
    const int factor = system->setup.solver->settings.method->needs_symmetry ? 2 : 1;
    return (struct criteria){tolerance, config->min_iterations, left,
                             factor * strategy->stall_limit,
                             factor * strategy->worthwhile_iterations};
}

/* The attempt starts from the user's guess, since a failed one may have left a needlessly large x,
 * unless it `goes_on` from the best x. */
static void begin_with_setup(struct attempts *attempts, bool goes_on)
{
    struct linear_system *system = attempts->system;
    const struct assembly *assembly = &system->setup.assembly;
    const struct workspace *own = &system->setup.solver->vectors;
    struct result *result = &attempts->outcome->result;
    const double start = clock_seconds();
    attempts->task = (struct task){load_b(attempts),           NULL,
                                   assembly->unscaled_weights, assembly->scaled_weights,
                                   &attempts->criteria,        attempts->request.observer,
                                   .trace = attempts->trace};
    double *guess = goes_on ? own->best : NULL;
    if (result->has_best)
        load_x(system, system->work, attempts->saved_exponent, own->best);
    if (!goes_on && attempts->request.has_guess)
        guess = load_x(system, attempts->request.guess, 0, own->operands.x);
    if (!result->has_best)
        attempts->outcome->tolerance = resolve_tolerance(attempts, guess);
    attempts->task.guess = guess;
    attempts->criteria = criteria_of_setup(attempts);
    attempts->restarts = attempts->failed_restarts = 0;
    attempts->scaled_at_restart = 0;
    result->trend = (struct trend){0};
    result->best_is_last = false;
    system->unreported_seconds += clock_seconds() - start;
}

/* ---- An attempt ---- */

static double distance_from_default_x(const struct assembly *assembly, const double *x)
{
    const struct linear_operator *a = assembly->a;
    const double exact = 1 / sqrt((double)a->unknowns);
    double squares = 0;
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            squares += (x[i] - exact) * (x[i] - exact);
    return sqrt(comm_sum(assembly->matrix->comm, squares));
}

/* Brings a new best x into the form in which the caller gets it, and measures that x. */
static void finish_x(struct attempts *attempts)
{
    const struct linear_system *system = attempts->system;
    const struct setup *setup = &system->setup;
    struct outcome *outcome = attempts->outcome;
    struct result *result = &outcome->result;
    double *x = solver_best_x(setup->solver, result);
    if (system->config->removes_constant) {
        assembly_gather(&setup->assembly, BY_COLUMN, x, system->work);
        null_space_remove(&system->null_space, &system->matrix, REMOVE_MEAN, system->work,
                          system->work);
        assembly_scatter(&setup->assembly, BY_COLUMN, system->work, x);
        result->best.norms = solver_measure(setup->solver, attempts->task, x).norms;
    }
    outcome->is_at_floor =
        result->ending != ENDING_COMPLETED && result->ending != ENDING_CONVERGED &&
        !outcome_meets_tolerance(outcome) &&
        verdict_is_at_floor(outcome, solver_rounding_floor(setup->solver, attempts->task, x));
    outcome->error = attempts->request.has_b ? NAN : distance_from_default_x(&setup->assembly, x);
    outcome_describe(outcome, setup, system->machine, system->config,
                     system->strategies.why_no_amg);
}

static enum ending attempt(struct attempts *attempts)
{
    struct linear_system *system = attempts->system;
    struct setup *setup = &system->setup;
    struct result *result = &attempts->outcome->result;
    attempts->task.earlier = *result;
    *result = solver_solve(setup->solver, attempts->task);
    attempts->task.rhs = setup->solver->vectors.b;
    for (int rank = 0; rank < system->matrix.comm->size; rank++)
        add_phases(&system->by_rank[rank], 1, setup->solver->rank_costs[rank].seconds);
    if (setup->renewal == RENEWAL_COMPLETE && result->trend.iterations > setup->fresh_iterations)
        setup->fresh_iterations = result->trend.iterations;
    attempts->outcome->tried_exact_factors |= setup->strategy.decisive;
    if (result->best_is_new)
        finish_x(attempts);
    return result->ending;
}

/* ---- The next attempt ---- */

/* Where the small rows are still to be solved, only their scaled residual shows the progress. */
static bool has_progressed(const struct attempts *attempts)
{
    const struct result *result = &attempts->outcome->result;
    return result->trend.lowest_checked < PROGRESS * result->trend.lowest_at_restart ||
           (result->best.norms.unscaled <= attempts->outcome->tolerance.unscaled &&
            result->best.norms.scaled < PROGRESS * attempts->scaled_at_restart);
}

/* Restarts go on without progress for as long as they add to the least number of iterations. */
static bool may_restart(const struct attempts *attempts)
{
    const struct result *result = &attempts->outcome->result;
    return has_progressed(attempts) || attempts->failed_restarts < MOST_FAILED_RESTARTS ||
           (result->iterations < attempts->criteria.min_iterations && result->last.residual != 0 &&
            result->iterations > attempts->task.earlier.iterations);
}

static enum next_attempt choose_next(const struct attempts *attempts, enum ending ending)
{
    const struct linear_system *system = attempts->system;
    const struct outcome *outcome = attempts->outcome;
    switch (ending) {
    case ENDING_COMPLETED:
    case ENDING_STOPPED_BY_USER:
    case ENDING_CALLBACK_FAILED:
        return NEXT_NONE;
    case ENDING_GUESS_OVERFLOWS:
        return NEXT_FROM_ZERO;
    case ENDING_CONVERGED: /* Removing x's mean may have raised the residual again. */
        if (!outcome_meets_tolerance(outcome) && !leaves_small_rows(system) &&
            may_restart(attempts))
            return NEXT_RESTART;
        break;
    case ENDING_FALSE_CONVERGENCE:
    case ENDING_RESIDUAL_GAP:
    case ENDING_BREAKDOWN:
    case ENDING_DIVERGED:
        if (may_restart(attempts))
            return NEXT_RESTART;
        break;
    default:
        break;
    }
    if (outcome_meets_tolerance(outcome) || outcome->is_at_floor ||
        outcome->result.iterations >= system->config->max_iterations)
        return NEXT_NONE;
    if (system->setup.renewal != RENEWAL_COMPLETE)
        return NEXT_REBUILT;
    return has_fallback(system) ? NEXT_STRATEGY : NEXT_NONE;
}

static void prepare_restart(struct attempts *attempts)
{
    const struct solver *solver = attempts->system->setup.solver;
    struct result *result = &attempts->outcome->result;
    struct trend *trend = &result->trend;
    const bool progressed = has_progressed(attempts),
               goes_back = !(result->last.residual <= TOO_FAR_OFF * trend->lowest_checked);
    attempts->restarts++;
    attempts->failed_restarts = progressed ? 0 : attempts->failed_restarts + 1;
    if (progressed) {
        trend->lowest_at_restart = trend->lowest_checked;
        attempts->scaled_at_restart = result->best.norms.scaled;
    }
    /* The same x and shadow residual would fail in the same way, so take another shadow residual.
     */
    if (!progressed &&
        (goes_back || result->ending == ENDING_BREAKDOWN || result->ending == ENDING_DIVERGED))
        attempts->task.shadow_seed = (uint64_t)attempts->restarts;
    if (result->ending == ENDING_CONVERGED)
        trend->target = PROGRESS * result->last.residual;
    attempts->task.guess = goes_back ? solver_best_x(solver, result) : solver->vectors.operands.x;
}

/* Saves the best x, and builds the set-up of the strategy that is `steps` further on the list. */
static bool change_setup(struct attempts *attempts, int steps)
{
    struct linear_system *system = attempts->system;
    const struct outcome *outcome = attempts->outcome;
    const struct result *result = &outcome->result;
    const bool was_slow =
        result->ending == ENDING_TOO_SLOW || system->setup.renewal == RENEWAL_NONE;
    const bool goes_on = (was_slow && result->best.norms.unscaled < 1) ||
                         (system->config->precond != &precond_auto &&
                          result->best.norms.unscaled <= outcome->tolerance.unscaled);
    struct error ignored;
    if (!system_reserve_work(system, &ignored))
        return false;
    assembly_gather(&system->setup.assembly, BY_COLUMN, solver_best_x(system->setup.solver, result),
                    system->work);
    attempts->saved_exponent = system->x_exponent;
    setup_destroy(&system->setup);
    system->step += steps;
    if (!attempts_prepare(attempts, &ignored)) {
        system_invalidate(system, CHANGE_SETUP_OPTION);
        return false;
    }
    begin_with_setup(attempts, goes_on);
    return true;
}

/* Returns false if there is no next attempt, or its set-up cannot be built. */
static bool prepare(struct attempts *attempts, enum next_attempt next)
{
    if (next == NEXT_FROM_ZERO)
        attempts->task.guess = NULL;
    else if (next == NEXT_RESTART)
        prepare_restart(attempts);
    else
        return next != NEXT_NONE && change_setup(attempts, next == NEXT_STRATEGY);
    return true;
}

void attempts_run(struct attempts *attempts)
{
    begin_with_setup(attempts, false);
    enum ending ending;
    do
        ending = attempt(attempts);
    while (prepare(attempts, choose_next(attempts, ending)));
}
