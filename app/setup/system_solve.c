#include "app/setup/system_solve.h"

#include "app/setup/matrix/null_space.h"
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
    const struct settings *settings;
    struct solve_request request;
    struct outcome *outcome;

    int b_exponent;           /* b is divided by 2 to this power, so that no norm overflows */
    struct criteria criteria; /* of the next attempt */
    int attempts;             /* so far, with the present strategy */
    const double *saved_x;    /* the best x, if the set-up that found it has been destroyed */
    int saved_exponent;       /* the x_exponent of that set-up */
};

/* Replaces the request's b by a copy without its mean. */
static bool make_b_consistent(struct solve *solve, double *largest, struct error *error)
{
    struct linear_system *system = solve->system;
    const struct user_matrix *matrix = &system->matrix;
    if (!null_space_check(matrix, error) || !system_reserve_work(system, error))
        return false;
    if (!solve->request.has_b)
        return true;
    double *b = system->work + matrix->count;
    solve->outcome->null_space_fraction = null_space_remove(matrix, solve->request.b, b);
    solve->request.b = b;
    *largest = comm_max(matrix->comm, max_abs(matrix->count, b));
    return true;
}

static bool check_input(struct solve *solve, struct error *error)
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
    if (system->config->removes_constant && !make_b_consistent(solve, &found[LARGEST_B], error))
        return false;

    solve->request.has_guess = found[LARGEST_GUESS] > 0;
    frexp(found[LARGEST_B], &solve->b_exponent);
    if (abs(solve->b_exponent - matrix->exponent) <= HARMLESS_EXPONENT)
        solve->b_exponent = matrix->exponent; /* Then x needs no scaling. */
    return config_check(system->config, error);
}

static bool set_up(const struct solve *solve, struct error *error)
{
    struct linear_system *system = solve->system;
    const struct solve_request *request = &solve->request;
    if (!system_prepare(system, error))
        return false;
    const double start = clock_seconds();
    const bool moves_vectors =
        request->has_b || request->has_guess || request->wants_x || system->strategies.count > 1;
    const bool ok = (!moves_vectors || setup_create_scatters(&system->setup, error)) &&
                    (!solve->settings->precond->calls_user ||
                     user_preconditioner_prepare(&system->user, solve->settings->method, error));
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

/* The first attempt with a strategy starts from the user's guess, unless the equilibrated twin of a
 * named preconditioner is only to improve an x that has passed the unscaled test. */
static void load_vectors(struct solve *solve, struct task *task)
{
    const struct linear_system *system = solve->system;
    const struct workspace *own = &system->setup.solver->vectors;
    const struct best_iterate *best = &task->earlier.best;
    task->rhs = load_b(solve);
    if (best->exists)
        load_x(system, solve->saved_x, solve->saved_exponent, own->best);
    if (best->exists && best->norms.unscaled <= task->goal &&
        !solve->settings->precond->is_automatic)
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

static void attempt(struct solve *solve)
{
    struct linear_system *system = solve->system;
    const struct setup *setup = &system->setup;
    const struct workspace *own = &setup->solver->vectors;
    struct outcome *outcome = solve->outcome;
    struct task task = {.unscaled_weights = setup->unscaled_weights,
                        .scaled_weights = setup->scaled_weights,
                        .criteria = &solve->criteria,
                        .observer = solve->request.observer,
                        .earlier = outcome->result,
                        .goal = outcome->result.best.exists ? outcome->tolerance : 0};

    const double start = clock_seconds();
    if (solve->attempts++ == 0) {
        load_vectors(solve, &task);
    } else {
        task.rhs = own->b;
        task.guess = memcpy(own->best, own->operands.x, setup->a->length * sizeof(double));
    }
    system->unreported_seconds += clock_seconds() - start;

    int64_t left = solve->settings->criteria.max_iterations - outcome->result.iterations;
    solve->criteria.stall_limit = system->strategies.items[system->step].stall_limit;
    if (solve->criteria.stall_limit && !solve->settings->fixed_iterations &&
        left > AMPLE_ITERATIONS)
        left = AMPLE_ITERATIONS + (left - AMPLE_ITERATIONS) / 3;
    solve->criteria.max_iterations = left;

    /* The first attempt finds what the criteria come to, and later ones are given that figure. */
    solve->criteria.absolute_tolerance =
        ldexp(solve->criteria.absolute_tolerance, -system->x_exponent - system->matrix.exponent);
    outcome->result = solver_solve(setup->solver, task);
    if (!task.earlier.best.exists)
        outcome->tolerance = outcome->result.tolerance;
    solve->criteria.absolute_tolerance = 0;
    solve->criteria.relative_to_guess = false;
    if (!outcome->result.best.is_new)
        return;
    outcome->error = solve->request.has_b ? NAN : distance_from_default_x(setup);
    outcome_describe(outcome, setup, system->machine, solve->settings);
}

/* The iteration tests only the operator's own residual. If that has converged while the unscaled or
 * the row-scaled one is still too large, tighten the tolerance and continue. */
static bool tighten_tolerance(struct solve *solve)
{
    const struct linear_system *system = solve->system;
    const struct result *result = &solve->outcome->result;
    const bool can_equilibrate =
        !solve->settings->precond->is_automatic && system->step + 1 < system->strategies.count;
    if (result->status != STATUS_CONVERGED || can_equilibrate || solve->attempts == MOST_ATTEMPTS)
        return false;
    solve->criteria.tolerance = 0.5 * result->solver_residual * solve->outcome->tolerance /
                                fmax(result->best.norms.unscaled, result->best.norms.scaled);
    return true;
}

/* Saves the best x, and sets up the next strategy. An ordering or a pattern of factors that was
 * chosen for earlier values gets a second chance, and is built again for the present ones. */
static bool fall_back(struct solve *solve)
{
    struct linear_system *system = solve->system;
    const struct result *result = &solve->outcome->result;
    const struct strategy strategy = system->strategies.items[system->step];
    const bool rebuilds =
        system->was_updated && (strategy.precond->wants_matching || strategy.match);
    struct error ignored;
    if (result->iterations >= solve->settings->criteria.max_iterations ||
        (!rebuilds && (strategy.decisive || system->step + 1 == system->strategies.count)) ||
        !system_reserve_work(system, &ignored))
        return false;
    setup_gather(&system->setup, BY_COLUMN, solver_solution(system->setup.solver), system->work);
    solve->saved_x = system->work;
    solve->saved_exponent = system->x_exponent;
    setup_destroy(&system->setup);
    system->step += !rebuilds;
    solve->attempts = 0;
    solve->criteria.tolerance = solve->outcome->tolerance;
    if (set_up(solve, &ignored))
        return true;
    system_invalidate(system, CHANGE_SETUP_OPTION);
    return false;
}

static bool is_finished(const struct solve *solve)
{
    const struct result *result = &solve->outcome->result;
    return result->status == STATUS_COMPLETED || result->stopped_by_user ||
           result->callback_failed ||
           outcome_meets_tolerance(solve->outcome, &solve->system->matrix);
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
    if (solve->request.wants_x && system->config->removes_constant)
        null_space_remove(&system->matrix, x, x);
    return true;
}

static bool report(const struct solve *solve, struct error *error)
{
    struct linear_system *system = solve->system;
    struct outcome *outcome = solve->outcome;
    if (outcome->result.callback_failed)
        return user_preconditioner_fail(&system->user, error);
    outcome_conclude(outcome, &system->matrix, solve->settings, solve->request.has_b,
                     solve->request.b);
    if (solve->settings->precond->calls_user && system->setup.solver)
        user_preconditioner_review(&system->user, solve->settings->method, outcome);
    outcome->setup_seconds = system->unreported_seconds + outcome->result.seconds_before;
    system->unreported_seconds = 0;
    const bool ok = return_x(solve, error);
    if (!outcome_is_success(outcome) && system->step > 0)
        system_invalidate(system, CHANGE_SETUP_OPTION); /* The next system may be easier. */
    return ok;
}

bool system_solve(struct linear_system *system, struct solve_request request,
                  struct outcome *outcome, struct error *error)
{
    const struct settings *settings = &system->config->settings;
    struct solve solve = {system, settings, request, outcome, .criteria = settings->criteria};
    *outcome = (struct outcome){.null_space_fraction = NAN};

    if (!check_input(&solve, error) || !set_up(&solve, error))
        return false;
    do
        attempt(&solve);
    while (!is_finished(&solve) && (tighten_tolerance(&solve) || fall_back(&solve)));
    return report(&solve, error);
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
