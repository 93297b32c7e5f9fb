#include "app/setup/system_solve.h"

#include "app/setup/trace_file.h"
#include "app/setup/verdict.h"
#include "app/solver/solve.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A strategy that has a fallback may use this many iterations, and a third of the rest. */
enum { AMPLE_ITERATIONS = 1000 };

/* The attempts with one strategy, each of which has a tighter tolerance than the last. */
enum { MOST_ATTEMPTS = 4 };

struct solve {
    struct linear_system *system;
    const struct config *config;
    struct solve_request request;
    struct outcome *outcome;

    struct pool pool;
    struct trace trace;
    int b_exponent;           /* b is divided by 2 to this power, so that no norm overflows */
    double attempt_tolerance; /* for the operator's own residual, in the next attempt */
    bool was_slow;         /* the last attempt was converging, and was left for a faster strategy */
    int attempts;          /* so far, with the present strategy */
    const double *saved_x; /* the best x, if the set-up that found it has been destroyed */
    int saved_exponent;    /* the x_exponent of that set-up */
};

/* Replaces the request's b and guess by copies without their means. A large mean in the guess would
 * cost the iteration digits. */
static bool remove_means(struct solve *solve, double *largest_b, struct error *error)
{
    struct linear_system *system = solve->system;
    const struct user_matrix *matrix = &system->matrix;
    struct solve_request *request = &solve->request;
    if (!null_space_find(&system->null_space, matrix, error) || !system_reserve_work(system, error))
        return false;
    double *b = system->work + matrix->count, *guess = b + matrix->count;
    if (request->has_guess) {
        null_space_remove(&system->null_space, matrix, REMOVE_MEAN, request->guess, guess);
        request->guess = guess;
    }
    if (request->has_b) {
        solve->outcome->null_space_fraction =
            null_space_remove(&system->null_space, matrix, MAKE_CONSISTENT, request->b, b);
        request->b = b;
        *largest_b = comm_max(matrix->comm, max_abs(matrix->count, b));
    }
    return true;
}

static bool check_input(struct solve *solve, double *largest_b, struct error *error)
{
    struct linear_system *system = solve->system;
    const struct user_matrix *matrix = &system->matrix;
    const struct solve_request *request = &solve->request;
    const bool missing =
        matrix->count > 0 && ((request->has_b && !request->b) || (request->wants_x && !request->x));
    enum { MISSING, LARGEST_B, LARGEST_GUESS, OTHER_THREADS, FINDINGS };
    double found[FINDINGS] = {
        missing, request->has_b && !missing ? max_abs(matrix->count, request->b) : 0,
        request->has_guess && !missing ? max_abs(matrix->count, request->guess) : 0,
        system->machine && !machine_has_right_threads(system->machine)};
    comm_max_each(matrix->comm, found, FINDINGS);
    if (found[MISSING] > 0)
        return FAIL(error, "b or x is NULL");
    if (!isfinite(found[LARGEST_B]))
        return FAIL(error, "an entry of b is not finite");
    if (!isfinite(found[LARGEST_GUESS]))
        return FAIL(error, "an entry of the guess x is not finite");
    if (found[OTHER_THREADS] > 0)
        system_invalidate(system, CHANGE_MACHINE);
    solve->request.has_guess = found[LARGEST_GUESS] > 0;
    *largest_b = found[LARGEST_B];
    return config_check(system->config, error);
}

/* This follows the set-up, which may be the first to find that the matrix is symmetric. */
static bool prepare_vectors(struct solve *solve, double largest_b, struct error *error)
{
    struct linear_system *system = solve->system;
    const double start = clock_seconds();
    if (system->config->removes_constant && !remove_means(solve, &largest_b, error))
        return false;
    frexp(largest_b, &solve->b_exponent);
    if (abs(solve->b_exponent - system->matrix.exponent) <= HARMLESS_EXPONENT)
        solve->b_exponent = system->matrix.exponent; /* Then x needs no scaling. */
    system->unreported_seconds += clock_seconds() - start;
    return true;
}

static bool set_up(const struct solve *solve, struct error *error)
{
    struct linear_system *system = solve->system;
    const struct solve_request *request = &solve->request;
    if (!system_prepare(system, error))
        return false;
    const double start = clock_seconds();
    const bool moves_vectors = request->has_b || request->has_guess || request->wants_x ||
                               solve->config->removes_constant || system->strategies.count > 1;
    const bool ok =
        (!moves_vectors || setup_create_scatters(&system->setup, error)) &&
        (!solve->config->precond->calls_user || user_preconditioner_prepare(&system->user, error));
    system->unreported_seconds += clock_seconds() - start;
    return ok;
}

/* Puts b into the solver's own vector, with its rows scaled as those of the operator are. */
static const double *load_b(const struct solve *solve)
{
    struct linear_system *system = solve->system;
    const struct setup *setup = &system->setup;
    const size_t length = setup->a->length;
    double *b = setup->solver->vectors.b;
    int exponent = 0;
    system->x_exponent = 0;
    if (!solve->request.has_b)
        return NULL;
    setup_scatter(setup, BY_ROW, solve->request.b, b);
    scale_values(length, b, -solve->b_exponent, b);
    if (setup->row_factors) {
        setup->a->kernels->multiply(length, setup->row_factors, b, b);
        frexp(comm_max(system->matrix.comm, max_abs(length, b)), &exponent);
        scale_values(length, b, -exponent, b);
    }
    system->x_exponent = solve->b_exponent + exponent - system->matrix.exponent;
    return b;
}

/* Puts 2^exponent times an x in the user's layout into one of the solver's vectors. */
static const double *load_x(const struct linear_system *system, const double *x, int exponent,
                            double *own)
{
    setup_scatter(&system->setup, BY_COLUMN, x, own);
    scale_values(system->setup.a->length, own, exponent - system->x_exponent, own);
    return own;
}

/* The first attempt with a strategy starts from the user's guess, since a failed one may have left
 * a needlessly large x. It goes on from the best x if the last strategy was only slow, or if a
 * named preconditioner is tried again with equilibrated rows to improve the scaled residual. */
static void load_vectors(struct solve *solve, struct task *task)
{
    const struct linear_system *system = solve->system;
    const struct workspace *own = &system->setup.solver->vectors;
    const struct best_iterate *best = &task->earlier.best;
    task->rhs = load_b(solve);
    if (best->exists)
        load_x(system, solve->saved_x, solve->saved_exponent, own->best);
    if (best->exists && (solve->was_slow || (best->norms.unscaled <= task->goal &&
                                             !solve->config->precond->is_automatic)))
        task->guess = own->best;
    else if (solve->request.has_guess)
        task->guess = load_x(system, solve->request.guess, 0, own->operands.x);
}

static double distance_from_default_x(const struct setup *setup)
{
    const struct linear_operator *a = setup->a;
    const double exact = 1 / sqrt((double)a->unknowns), *x = solver_solution(setup->solver);
    double squares = 0;
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            squares += (x[i] - exact) * (x[i] - exact);
    return sqrt(comm_sum(setup->matrix->comm, squares));
}

/* Reduces the user's criteria to one tolerance that is relative to the norm of b. */
static double resolve_tolerance(const struct solve *solve, struct task task)
{
    const struct linear_system *system = solve->system;
    const struct config *config = solve->config;
    if (config->fixed_iterations ||
        (config->absolute_tolerance == 0 && !(config->relative_to_guess && task.guess)))
        return config->tolerance;

    const struct true_residual start = solver_measure(system->setup.solver, task);
    if (start.unscaled_b_norm == 0)
        return config->tolerance;
    const double absolute =
        ldexp(config->absolute_tolerance, -system->x_exponent - system->matrix.exponent);
    const double reference =
        config->relative_to_guess && isfinite(start.norms.unscaled) ? start.norms.unscaled : 1;
    return fmax(config->tolerance * reference, fmin(absolute / start.unscaled_b_norm, DBL_MAX));
}

static bool is_outdated(const struct linear_system *system)
{
    return system->was_updated && system->setup.strategy.precond->outlives_values &&
           !system->config->reuses_preconditioner;
}

static struct criteria criteria_of_attempt(const struct solve *solve)
{
    const struct config *config = solve->config;
    const struct linear_system *system = solve->system;
    const struct strategy strategy = system->strategies.items[system->step];
    const int64_t ample = AMPLE_ITERATIONS + config->min_iterations;
    int64_t left = config->max_iterations - solve->outcome->result.iterations;
    if (strategy.stall_limit && !config->fixed_iterations && left > ample)
        left = ample + (left - ample) / 3;
    const int64_t with_old_values = 2 * system->fresh_iterations + config->min_iterations;
    if (is_outdated(system) && !config->fixed_iterations && left > with_old_values)
        left = with_old_values;
    /* An iteration of CG has half the work, and there are more of them. */
    const int factor = system->setup.solver->settings.method->needs_symmetry ? 2 : 1;
    return (struct criteria){solve->attempt_tolerance, config->min_iterations, left,
                             factor * strategy.stall_limit,
                             factor * strategy.worthwhile_iterations};
}

/* Brings the solver's x into the form in which the caller gets it, and measures that x. */
static void finish_x(struct solve *solve, struct task task)
{
    const struct linear_system *system = solve->system;
    const struct setup *setup = &system->setup;
    struct outcome *outcome = solve->outcome;
    double *x = setup->solver->vectors.operands.x;
    task.guess = x;
    if (solve->config->removes_constant) {
        setup_gather(setup, BY_COLUMN, x, system->work);
        null_space_remove(&system->null_space, &system->matrix, REMOVE_MEAN, system->work,
                          system->work);
        setup_scatter(setup, BY_COLUMN, system->work, x);
        const struct true_residual measured = solver_measure(setup->solver, task);
        outcome->result.best.norms = measured.norms;
        outcome->result.solver_residual = measured.relative;
    }
    const enum status ending = outcome->result.ending;
    outcome->is_at_floor =
        ending != STATUS_COMPLETED && ending != STATUS_CONVERGED &&
        !verdict_meets_tolerance(outcome, &system->matrix) &&
        verdict_is_at_floor(outcome, &system->matrix, solver_rounding_floor(setup->solver, task));
    outcome->error = solve->request.has_b ? NAN : distance_from_default_x(setup);
}

static void attempt(struct solve *solve)
{
    struct linear_system *system = solve->system;
    const struct setup *setup = &system->setup;
    const struct workspace *own = &setup->solver->vectors;
    struct outcome *outcome = solve->outcome;
    struct task task = {.unscaled_weights = setup->unscaled_weights,
                        .scaled_weights = setup->scaled_weights,
                        .observer = solve->request.observer,
                        .earlier = outcome->result,
                        .trace = solve->trace.lanes ? &solve->trace : NULL,
                        .goal = outcome->tolerance};

    const double start = clock_seconds();
    if (solve->attempts++ == 0) {
        load_vectors(solve, &task);
    } else {
        task.rhs = own->b;
        task.guess = memcpy(own->best, own->operands.x, setup->a->length * sizeof(double));
    }
    if (!task.earlier.best.exists)
        task.goal = solve->attempt_tolerance = outcome->tolerance = resolve_tolerance(solve, task);
    system->unreported_seconds += clock_seconds() - start;

    const struct criteria criteria = criteria_of_attempt(solve);
    task.criteria = &criteria;
    outcome->result = solver_solve(setup->solver, task);
    for (int rank = 0; rank < system->matrix.comm->size; rank++)
        add_phases(&system->by_rank[rank], 1, setup->solver->rank_costs[rank].seconds);
    const int64_t taken = outcome->result.iterations - task.earlier.iterations;
    if (!system->was_updated && taken > system->fresh_iterations)
        system->fresh_iterations = taken;
    solve->was_slow = (outcome->result.was_slow || is_outdated(system)) &&
                      outcome->result.best.norms.unscaled < 1;
    outcome->tried_exact_factors |= setup->strategy.decisive;
    if (outcome->result.best.is_new) {
        finish_x(solve, task);
        outcome_describe(outcome, setup, system->machine, solve->config,
                         system->strategies.why_no_amg);
    }
}

/* The iteration tests only the operator's own residual. If that has converged while the unscaled or
 * the row-scaled one is still too large, tighten the tolerance and continue. */
static bool tighten_tolerance(struct solve *solve)
{
    const struct linear_system *system = solve->system;
    const struct result *result = &solve->outcome->result;
    const bool can_equilibrate =
        !solve->config->precond->is_automatic && system->step + 1 < system->strategies.count;
    if (result->ending != STATUS_CONVERGED || can_equilibrate || solve->attempts == MOST_ATTEMPTS)
        return false;
    solve->attempt_tolerance = 0.5 * result->solver_residual * solve->outcome->tolerance /
                               fmax(result->best.norms.unscaled, result->best.norms.scaled);
    return true;
}

/* Saves the best x, and sets up the next strategy. An ordering, a scaling or a pattern of factors
 * that was chosen for earlier values gets a second chance, and is built again for the present ones.
 */
static bool fall_back(struct solve *solve)
{
    struct linear_system *system = solve->system;
    const struct result *result = &solve->outcome->result;
    const struct strategy strategy = system->strategies.items[system->step];
    const bool was_fitted_to_values =
        strategy.precond->wants_matching || strategy.match ||
        (strategy.precond->needs_grid && !system->setup.was_symmetric);
    const bool rebuilds = is_outdated(system) || (system->was_updated && was_fitted_to_values);
    struct error ignored;
    if (result->iterations >= solve->config->max_iterations ||
        (!rebuilds && (strategy.decisive || system->step + 1 == system->strategies.count)) ||
        !system_reserve_work(system, &ignored))
        return false;
    setup_gather(&system->setup, BY_COLUMN, solver_solution(system->setup.solver), system->work);
    solve->saved_x = system->work;
    solve->saved_exponent = system->x_exponent;
    setup_destroy(&system->setup);
    system->step += !rebuilds;
    solve->attempts = 0;
    solve->attempt_tolerance = solve->outcome->tolerance;
    if (set_up(solve, &ignored))
        return true;
    system_invalidate(system, CHANGE_SETUP_OPTION);
    return false;
}

static bool is_finished(const struct solve *solve)
{
    const struct result *result = &solve->outcome->result;
    return result->ending == STATUS_COMPLETED || result->stopped_by_user ||
           result->callback_failed || solve->outcome->is_at_floor ||
           verdict_meets_tolerance(solve->outcome, &solve->system->matrix);
}

/* Fails if x, scaled back, is beyond the range of doubles. Entries may underflow if they are lost
 * in the rounding of the largest one anyway. */
static bool check_range(const struct communicator *comm, size_t count, const double *x,
                        int exponent, struct error *error)
{
    if (exponent == 0)
        return true;
    const double largest = comm_max(comm, max_abs(count, x)), scaled = ldexp(largest, exponent);
    if (!isfinite(largest) || (isfinite(scaled) && scaled >= DBL_MIN / DBL_EPSILON))
        return true;
    bool exact = true;
    for (size_t i = 0; i < count; i++)
        exact &= ldexp(ldexp(x[i], exponent), -exponent) == x[i];
    return comm_max(comm, !exact) == 0 ||
           FAIL(error,
                "the solution is about 1e%.0f, beyond the range of double precision; rescale the "
                "matrix or the right-hand side",
                log10(largest) + exponent * log10(2));
}

/* The best x is in the solver, unless the last fallback could not be set up. */
static bool return_x(const struct solve *solve, struct error *error)
{
    const struct linear_system *system = solve->system;
    const struct setup *setup = &system->setup;
    const size_t count = system->matrix.count;
    const double *best = setup->solver ? solver_solution(setup->solver) : solve->saved_x;
    double *x = solve->request.x;
    if (!check_range(system->matrix.comm, setup->solver ? setup->a->length : count, best,
                     system->x_exponent, error))
        return false;
    if (solve->request.wants_x && setup->solver)
        setup_gather(setup, BY_COLUMN, best, x);
    if (solve->request.wants_x)
        scale_values(count, setup->solver ? x : best, system->x_exponent, x);
    return true;
}

static bool begin_records(struct solve *solve, struct error *error)
{
    struct linear_system *system = solve->system;
    const struct communicator *comm = system->matrix.comm;
    memset(system->by_rank, 0, (size_t)comm->size * sizeof *system->by_rank);
    return !solve->config->trace[0] ||
           trace_begin(&solve->trace, &solve->pool, system->machine, error);
}

static bool write_trace(struct solve *solve, struct error *error)
{
    const struct communicator *comm = solve->system->matrix.comm;
    return !solve->trace.lanes ||
           (trace_write(&solve->trace, &solve->pool, comm, solve->request.trace->stream, error) &&
            comm_agree(comm, output_finish(solve->request.trace, error), error));
}

static bool report(struct solve *solve, struct error *error)
{
    struct linear_system *system = solve->system;
    struct outcome *outcome = solve->outcome;
    if (outcome->result.callback_failed)
        return user_preconditioner_fail(&system->user, error);
    verdict_reach(outcome, &system->matrix, solve->config, solve->request.has_b, solve->request.b);
    if (solve->config->precond->calls_user && system->setup.solver)
        user_preconditioner_review(&system->user, outcome);
    outcome->setup_seconds = system->unreported_seconds + outcome->result.seconds_before;
    system->unreported_seconds = 0;
    const bool ok = write_trace(solve, error) && return_x(solve, error);
    if (!outcome_is_success(outcome) && system->step > 0)
        system_invalidate(system, CHANGE_SETUP_OPTION); /* The next system may be easier. */
    return ok;
}

bool system_solve(struct linear_system *system, struct solve_request request,
                  struct outcome *outcome, struct error *error)
{
    struct solve solve = {system, system->config, request, .outcome = outcome};
    *outcome = (struct outcome){.null_space_fraction = NAN};

    double largest_b = 0;
    bool ok = check_input(&solve, &largest_b, error) && set_up(&solve, error) &&
              prepare_vectors(&solve, largest_b, error) && begin_records(&solve, error);
    if (ok) {
        do
            attempt(&solve);
        while (!is_finished(&solve) && (tighten_tolerance(&solve) || fall_back(&solve)));
        ok = report(&solve, error);
    }
    pool_release(&solve.pool);
    return ok;
}

bool system_make_consistent(struct linear_system *system, const double *b, double *consistent,
                            struct error *error)
{
    if (!null_space_find(&system->null_space, &system->matrix, error))
        return false;
    null_space_remove(&system->null_space, &system->matrix, MAKE_CONSISTENT, b, consistent);
    return true;
}

void system_current_x(const struct linear_system *system, double *x, double *spare)
{
    const struct workspace *own = &system->setup.solver->vectors;
    setup_gather(&system->setup, BY_COLUMN, own->operands.x, x);
    if (own->accumulated_x)
        setup_gather(&system->setup, BY_COLUMN, own->accumulated_x, spare);
    for (size_t i = 0; own->accumulated_x && i < system->matrix.count; i++)
        x[i] += spare[i];
    scale_values(system->matrix.count, x, system->x_exponent, x);
}
