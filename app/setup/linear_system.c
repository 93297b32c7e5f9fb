#include "app/setup/linear_system.h"

#include "app/solver/control/monitor.h"
#include "app/solver/solve.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { AMPLE = 1000 };    /* iterations */
enum { MOST_PASSES = 4 }; /* on one rung, each with a tighter tolerance */

void system_reset(struct linear_system *system)
{
    setup_destroy(&system->setup);
    system->strategy_list.count = system->step = 0;
}

void system_close(struct linear_system *system)
{
    system_reset(system);
    pool_release(&system->matrix.pool);
    *system =
        (struct linear_system){system->machine, system->config,
                               .matrix = {system->matrix.comm, .changes = system->matrix.changes}};
}

/* New values can change the strategy_list. A plant that is still on it is kept. */
static void find_footing(struct linear_system *system)
{
    const int threads =
        (int)comm_sum(system->matrix.comm, system->machine->binding->plan.thread_count);
    system->strategy_list = strategies_for(&system->matrix, &system->config->settings, threads);
    for (system->step = 0; system->setup.solver && system->step < system->strategy_list.count;
         system->step++)
        if (same_strategy(system->setup.strategy, system->strategy_list.items[system->step]) &&
            (system->refreshed = setup_update_values(&system->setup, &(struct error){""})))
            return;
    setup_destroy(&system->setup);
    system->step = 0;
}

bool system_prepare(struct linear_system *system, struct error *error)
{
    const double start = clock_seconds();
    if (system->stale || system->step >= system->strategy_list.count)
        find_footing(system);
    system->stale = false;
    for (; !system->setup.solver && system->step < system->strategy_list.count;
         system->step += !system->setup.solver) {
        system->refreshed = false;
        setup_create(&system->setup, &system->matrix, system->machine, system->config,
                     system->strategy_list.items[system->step], error);
    }
    system->unreported_seconds += clock_seconds() - start;
    return system->setup.solver != NULL;
}

/* One call of system_solve. */
struct campaign {
    struct linear_system *system;
    const struct settings *settings;
    struct vectors vectors;
    int b_exponent;
    struct outcome *outcome;
    struct result total;
    bool has_answer;
};

/* Where rows differ moderately, a scaled residual somewhat above the plain one is ordinary. */
static double scaled_tolerance(const struct campaign *attempts)
{
    const double tolerance = attempts->settings->tolerance;
    return attempts->system->matrix.spread > WIDE_SPREAD
               ? tolerance
               : fmax(tolerance, fmin(1000 * tolerance, sqrt(tolerance)));
}

static bool is_solved(const struct campaign *attempts)
{
    return attempts->outcome->result.true_residual <= attempts->settings->tolerance &&
           attempts->outcome->scaled_residual <= scaled_tolerance(attempts);
}

/* The observer sees one solve, however many passes it has. */
static void relay_sample(void *context, const struct sample *sample)
{
    const struct campaign *attempts = context;
    struct sample shifted = *sample;
    shifted.iteration += attempts->total.iterations;
    shifted.seconds += attempts->total.seconds.total;
    if (sample->iteration > 0 || !attempts->has_answer)
        attempts->settings->observer.sample(attempts->settings->observer.context, &shifted);
}

static void relay_tick(void *context, int64_t iteration, double residual)
{
    const struct campaign *attempts = context;
    attempts->settings->observer.iteration_done(attempts->settings->observer.context,
                                                attempts->total.iterations + iteration, residual);
}

static bool relay_judge(void *context, int64_t iteration, double residual)
{
    const struct campaign *attempts = context;
    return attempts->settings->observer.convergence_test(
        attempts->settings->observer.context, attempts->total.iterations + iteration, residual);
}

/* Puts b and the guess into the solver's own vectors, scaled so that no norm overflows. */
static struct task load(const struct campaign *attempts, bool goes_on)
{
    struct linear_system *system = attempts->system;
    const struct setup *setup = &system->setup;
    const struct workspace *own = &setup->solver->vectors;
    const size_t length = setup->a->length;
    struct task task = {.weights = {setup->weights[0], setup->weights[1]}};
    system->running_exponent = 0;
    if (attempts->vectors.has_b) {
        int exponent = 0;
        setup_scatter(setup, true, attempts->vectors.b, own->b);
        scale_values(length, own->b, -attempts->b_exponent, own->b);
        if (setup->factor) {
            setup->a->kernels->multiply(length, setup->factor, own->b, own->b);
            frexp(comm_max(system->matrix.comm, max_abs(length, own->b)), &exponent);
            scale_values(length, own->b, -exponent, own->b);
        }
        system->running_exponent = attempts->b_exponent + exponent - system->matrix.exponent;
        task.rhs = own->b;
    }
    if (goes_on || attempts->vectors.has_guess) {
        const size_t copied = setup->by_column ? 0 : system->matrix.count;
        /* A failed solve may have spoilt the padding. */
        memset(own->operands.x + copied, 0, (length - copied) * sizeof(double));
        setup_scatter(setup, false, goes_on ? system->answer : attempts->vectors.guess,
                      own->operands.x);
        scale_values(length, own->operands.x,
                     goes_on * system->answer_exponent - system->running_exponent, own->operands.x);
        task.guess = own->operands.x;
    }
    return task;
}

static double distance_from_default(const struct setup *setup)
{
    const struct linear_operator *a = setup->a;
    const double exact = 1 / sqrt((double)a->unknowns), *x = solver_solution(setup->solver);
    double squares = 0;
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            squares += (x[i] - exact) * (x[i] - exact);
    return sqrt(comm_sum(setup->matrix->comm, squares));
}

/* An x that passes the plain test beats any that does not; among those, the scaled one decides. */
static void keep_if_best(struct campaign *attempts, const struct result *result)
{
    struct linear_system *system = attempts->system;
    struct outcome *best = attempts->outcome;
    const double plain = result->weighted[0], scaled = result->weighted[1],
                 tolerance = attempts->settings->tolerance;
    if (attempts->has_answer && !(best->result.true_residual <= tolerance
                                      ? plain <= tolerance && !(scaled >= best->scaled_residual)
                                      : plain < best->result.true_residual))
        return;
    attempts->has_answer = true;
    best->result = *result;
    best->result.true_residual = plain;
    best->scaled_residual = scaled;
    best->error = attempts->vectors.has_b ? NAN : distance_from_default(&system->setup);
    outcome_describe(best, &system->setup, attempts->settings);
    system->answer_exponent = system->running_exponent;
    if (system->answer)
        setup_gather(&system->setup, false, solver_solution(system->setup.solver), system->answer);
}

static void add_to_total(struct campaign *attempts, const struct result *pass)
{
    struct result *total = &attempts->total;
    total->status = pass->status;
    total->stopped_by_user = pass->stopped_by_user;
    total->iterations += pass->iterations;
    total->replacements += pass->replacements;
    total->restarts += pass->restarts + attempts->has_answer;
    total->reductions += pass->reductions;
    total->bytes_moved += pass->bytes_moved;
    total->seconds.total += pass->seconds.total;
    total->seconds.halo_wait += pass->seconds.halo_wait;
    total->seconds.reduction_wait += pass->seconds.reduction_wait;
    total->seconds.overlap += pass->seconds.overlap;
    attempts->system->unreported_seconds += pass->seconds_before;
}

/* The solver knows one norm. While it converges and another is not met, it goes on with less. */
static bool try_rung(struct campaign *attempts, struct error *error)
{
    struct linear_system *system = attempts->system;
    struct settings *settings = &system->setup.solver->settings;
    const struct observer *wanted = &attempts->settings->observer;
    const bool goes_on = attempts->has_answer &&
                         attempts->outcome->result.true_residual <= attempts->settings->tolerance &&
                         !attempts->settings->precond->is_automatic;
    const bool has_better_twin = !attempts->settings->precond->is_automatic &&
                                 system->step + 1 < system->strategy_list.count;
    const double start = clock_seconds();
    if (system->answer && !setup_create_scatters(&system->setup, error))
        return false;
    struct task task = load(attempts, goes_on);
    system->unreported_seconds += clock_seconds() - start;
    settings->tolerance = attempts->settings->tolerance;
    settings->stall_limit = system->strategy_list.items[system->step].stall_limit;
    settings->observer = (struct observer){wanted->sample ? relay_sample : NULL,
                                           wanted->iteration_done ? relay_tick : NULL,
                                           wanted->convergence_test ? relay_judge : NULL, attempts};

    for (int pass = 0; pass < MOST_PASSES; pass++) {
        struct result result;
        settings->max_iterations = attempts->settings->max_iterations - attempts->total.iterations;
        if (settings->stall_limit && !settings->fixed_iterations &&
            settings->max_iterations > AMPLE) /* leave some for the next */
            settings->max_iterations = AMPLE + (settings->max_iterations - AMPLE) / 3;
        if (!solver_solve(system->setup.solver, task, &result, error))
            return false;
        add_to_total(attempts, &result);
        keep_if_best(attempts, &result);
        if (result.status != STATUS_CONVERGED || is_solved(attempts) || has_better_twin)
            break;
        settings->tolerance = 0.5 * result.true_residual * attempts->settings->tolerance /
                              fmax(result.weighted[0], result.weighted[1]);
        task.guess = solver_solution(system->setup.solver);
    }
    return true;
}

/* Leaves the plant as it is if nothing is left to try. */
static bool climb(struct campaign *attempts)
{
    struct linear_system *system = attempts->system;
    const bool remake =
        system->refreshed && system->setup.strategy.precond->wants_matching; /* for these values */
    if (is_solved(attempts) || attempts->total.status == STATUS_COMPLETED ||
        attempts->total.stopped_by_user ||
        attempts->total.iterations >= attempts->settings->max_iterations ||
        (!remake && (system->strategy_list.items[system->step].decisive ||
                     system->step + 1 == system->strategy_list.count)))
        return false;
    setup_destroy(&system->setup);
    system->step += !remake;
    return system_prepare(system, &(struct error){""});
}

static bool check_vectors(struct campaign *attempts, struct error *error)
{
    struct linear_system *system = attempts->system;
    struct user_matrix *matrix = &system->matrix;
    const struct vectors *v = &attempts->vectors;
    const bool keeps_answer = v->has_b || v->has_guess || v->wants_x || !matrix->boxes;
    const bool lacks_memory = keeps_answer && !system->answer &&
                              !POOL_ALLOC(&matrix->pool, system->answer, matrix->count);
    if (lacks_memory)
        matrix->pool.exhausted = false; /* it may be asked again */
    double largest[3] = {v->has_b ? max_abs(matrix->count, v->b) : 0,
                         v->has_guess ? max_abs(matrix->count, v->guess) : 0, lacks_memory};
    comm_max_each(matrix->comm, largest, 3);
    frexp(largest[0], &attempts->b_exponent);
    if (abs(attempts->b_exponent - matrix->exponent) <=
        HARMLESS_EXPONENT) /* then x needs no scaling */
        attempts->b_exponent = matrix->exponent;
    return pool_check(&(struct pool){.exhausted = largest[2] > 0}, error) &&
           (isfinite(largest[0]) || FAIL(error, "an entry of b is not finite")) &&
           (isfinite(largest[1]) || FAIL(error, "an entry of the guess x is not finite"));
}

/* Entries may underflow, if they are lost in the rounding of the largest one anyway. */
static bool check_range(const struct linear_system *system, struct error *error)
{
    const int exponent = system->answer_exponent;
    if (exponent == 0)
        return true;
    const double largest =
                     comm_max(system->matrix.comm, max_abs(system->matrix.count, system->answer)),
                 scaled = ldexp(largest, exponent);
    if (!isfinite(largest) || (isfinite(scaled) && scaled >= DBL_MIN / DBL_EPSILON))
        return true;
    bool exact = true;
    for (size_t i = 0; i < system->matrix.count; i++)
        exact &= ldexp(ldexp(system->answer[i], exponent), -exponent) == system->answer[i];
    return comm_max(system->matrix.comm, !exact) == 0 ||
           FAIL(error,
                "the solution is about 1e%.0f, beyond the range of double precision; rescale the "
                "matrix or the right-hand side",
                log10(largest) + exponent * log10(2));
}

static void conclude(struct campaign *attempts)
{
    struct outcome *outcome = attempts->outcome;
    const struct result best = outcome->result;
    struct result *result = &outcome->result;
    *result = attempts->total;
    result->true_residual = best.true_residual;
    result->recursive_residual = best.recursive_residual;
    result->products_stored = best.products_stored;
    result->stalled = best.stalled;
    if (result->status != STATUS_COMPLETED && best.true_residual <= attempts->settings->tolerance)
        result->status = STATUS_CONVERGED;
    else if (result->status == STATUS_CONVERGED)
        result->status = STATUS_STAGNATED;
    if (result->status == STATUS_CONVERGED && !is_solved(attempts))
        error_format(
            &outcome->warning,
            "the rows differ in scale by %.0e, and only the large ones are solved to the "
            "tolerance: the row-scaled residual is %.1e, so x may be wrong%s",
            attempts->system->matrix.spread, outcome->scaled_residual,
            attempts->settings->method->needs_symmetry  ? "; try " SETTING("method") " bicgstab"
            : attempts->settings->precond->is_automatic ? ""
                                                        : "; try " SETTING("precond") " auto");
    outcome_diagnose(outcome, &attempts->system->matrix, attempts->settings,
                     attempts->vectors.has_b, attempts->vectors.b);
    outcome->setup_seconds = attempts->system->unreported_seconds;
    attempts->system->unreported_seconds = 0;
}

bool system_solve(struct linear_system *system, struct vectors vectors, struct outcome *outcome,
                  struct error *error)
{
    struct campaign attempts = {system, &system->config->settings, vectors, .outcome = outcome};
    outcome->warning.message[0] = outcome->diagnosis.message[0] = '\0';
    if (!check_vectors(&attempts, error) || !system_prepare(system, error))
        return false;
    do
        if (!try_rung(&attempts, error))
            return false;
    while (climb(&attempts));
    conclude(&attempts);
    if (!outcome_is_success(outcome) && system->step > 0)
        system_reset(system); /* the next system may be easier */
    if (!check_range(system, error))
        return false;
    if (vectors.wants_x)
        scale_values(system->matrix.count, system->answer, system->answer_exponent, vectors.x);
    return true;
}

void system_present_x(const struct linear_system *system, double *x, double *spare)
{
    const struct workspace *own = &system->setup.solver->vectors;
    setup_gather(&system->setup, false, own->operands.x, x);
    if (own->accumulated_x)
        setup_gather(&system->setup, false, own->accumulated_x, spare);
    for (size_t i = 0; own->accumulated_x && i < system->matrix.count; i++)
        x[i] += spare[i];
    scale_values(system->matrix.count, x, system->running_exponent, x);
}
