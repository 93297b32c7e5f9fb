#include "app/setup/system_solve.h"

#include "app/matrix/kinds.h"
#include "app/preconditioner/types.h"
#include "app/preconditioner/user_preconditioner.h"
#include "app/setup/trace_file.h"
#include "app/setup/verdict.h"
#include "app/solver/solve.h"

#include <float.h>
#include <stdlib.h>

/* The set-up's share of a whole solve with algebraic multigrid. */
static const double AMG_SETUP_SHARE = 0.6;

// NOLINTBEGIN(misc-no-recursion): the solve for a left null vector has no null space of its own.

/* Solves for v in (the transpose of A) v = 0, from the guess v = 1. The result is as near to a left
 * null vector as rounding allows, whether or not that solve counts as converged. */
static bool solve_for_left_null_vector(const struct linear_system *system, double *v,
                                       struct error *error)
{
    const struct user_matrix *matrix = &system->matrix;
    struct config config = config_default();
    config.method = NULL;
    config.precond = &precond_auto;
    config.tolerance = 1e-13;
    config.relative_to_guess = true;
    struct linear_system transposed = {&config, system->machine, .matrix.comm = matrix->comm};
    struct pool *pool = &transposed.matrix.pool;
    const double *zeros = pool_alloc(pool, matrix->count, sizeof *zeros);
    POOL_ALLOC(pool, transposed.by_rank, matrix->comm->size);
    for (size_t i = 0; i < matrix->count; i++)
        v[i] = 1;

    struct rows rows = matrix->format == FORMAT_ROWS ? *matrix->rows : (struct rows){0};
    struct redistributed_rows columns;
    struct outcome outcome;
    const bool ok =
        (matrix->format == FORMAT_ROWS || user_matrix_copy_rows(matrix, pool, &rows, error)) &&
        rows_redistribute(matrix->comm, pool, &rows,
                          (struct redistribution){rows.ranges, .transposes = true}, &columns,
                          error) &&
        row_matrix_adopt(&transposed.matrix, matrix->count, columns.rows.csr, error) &&
        system_solve(&transposed, (struct solve_request){true, true, true, zeros, v, .x = v},
                     &outcome, error);
    system_close(&transposed);
    for (size_t i = 0; matrix->equilibrated && i < matrix->count; i++)
        v[i] *= user_matrix_row_factor(matrix, matrix->largest[i]);
    return ok;
}

static bool find_null_space(struct linear_system *system, struct error *error)
{
    struct null_space *space = &system->null_space;
    if (!null_space_find(space, &system->matrix, error))
        return false;
    space->lacks_weights =
        space->lacks_weights && !(system_open_machine(system, error) &&
                                  solve_for_left_null_vector(system, space->regions.weight, error));
    return !space->lacks_weights;
}

/* Replaces the request's b and guess by copies without their means. A large mean in the guess would
 * cost the iteration digits. */
static bool remove_means(struct attempts *attempts, double *largest_b, struct error *error)
{
    struct linear_system *system = attempts->system;
    const struct user_matrix *matrix = &system->matrix;
    struct solve_request *request = &attempts->request;
    if (!find_null_space(system, error) || !system_reserve_work(system, error))
        return false;
    if (!request->has_b && matrix->properties.rows_sum_to_zero)
        return FAIL(error, DEFAULT_B_IS_ZERO);
    double *b = system->work + matrix->count, *guess = b + matrix->count;
    if (request->has_guess) {
        null_space_remove(&system->null_space, matrix, REMOVE_MEAN, request->guess, guess);
        request->guess = guess;
    }
    if (request->has_b) {
        attempts->outcome->null_space_fraction =
            null_space_remove(&system->null_space, matrix, MAKE_CONSISTENT, request->b, b);
        request->b = b;
        *largest_b = comm_max(matrix->comm, max_abs(matrix->count, b));
    }
    return true;
}

static bool check_input(struct linear_system *system, struct solve_request *request,
                        double *largest_b, struct error *error)
{
    const struct user_matrix *matrix = &system->matrix;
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
    request->has_guess = found[LARGEST_GUESS] > 0;
    *largest_b = found[LARGEST_B];
    return config_check(system->config, error);
}

/* This follows the set-up, which may be the first to find that the matrix is symmetric. */
static bool prepare_vectors(struct attempts *attempts, double largest_b, struct error *error)
{
    struct linear_system *system = attempts->system;
    const double start = clock_seconds();
    if (system->config->removes_constant && !remove_means(attempts, &largest_b, error))
        return false;
    frexp(largest_b, &attempts->b_exponent);
    if (largest_b > 0 && abs(attempts->b_exponent - system->matrix.exponent) <= HARMLESS_EXPONENT)
        attempts->b_exponent = system->matrix.exponent; /* Then x needs no scaling. */
    /* Only x = 0 can meet a tolerance that is relative to a b of zero. */
    if (attempts->request.has_b && largest_b == 0 && !system->config->relative_to_guess)
        attempts->request.has_guess = false;
    system->unreported_seconds += clock_seconds() - start;
    return true;
}

static bool check_user_preconditioner(const struct linear_system *system, struct error *error)
{
    const struct method *method = system->setup.solver->settings.method;
    if (system->config->precond != &precond_user)
        return true;
    system->config->user_preconditioner->failure = 0;
    return !method->needs_transposes || system->config->user_preconditioner->apply_transposed ||
           FAIL(error, SETTING("method") " %s needs the preconditioner's transpose too",
                method->name);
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
static bool return_x(const struct attempts *attempts, struct error *error)
{
    const struct linear_system *system = attempts->system;
    const struct setup *setup = &system->setup;
    const size_t count = system->matrix.count;
    const double *best =
        setup->solver ? solver_best_x(setup->solver, &attempts->outcome->result) : system->work;
    double *x = attempts->request.x;
    if (!check_range(system->matrix.comm, setup->solver ? setup->assembly.a->length : count, best,
                     system->x_exponent, error))
        return false;
    if (attempts->request.wants_x && setup->solver)
        assembly_gather(&setup->assembly, BY_COLUMN, best, x);
    if (attempts->request.wants_x)
        scale_values(count, setup->solver ? x : best, system->x_exponent, x);
    return true;
}

static bool conclude(const struct attempts *attempts, struct pool *pool, struct error *error)
{
    struct linear_system *system = attempts->system;
    const struct communicator *comm = system->matrix.comm;
    const struct solve_request *request = &attempts->request;
    struct outcome *outcome = attempts->outcome;
    if (outcome->result.ending == ENDING_CALLBACK_FAILED) {
        const int failure = system->config->user_preconditioner->failure;
        return comm_agree(
            comm, !failure || FAIL(error, "the caller's preconditioner returned %d", failure),
            error);
    }
    verdict_reach(outcome, &system->matrix, system->config, request->has_b, request->b);
    if (system->config->precond == &precond_user && system->setup.solver)
        verdict_review_user_preconditioner(outcome, system->config->user_preconditioner);
    outcome->setup_seconds = system->unreported_seconds + outcome->result.seconds_before;
    system->unreported_seconds = 0;
    const bool ok =
        (!attempts->trace ||
         (trace_write(attempts->trace, pool, comm, request->trace_file->stream, error) &&
          comm_agree(comm, output_finish(request->trace_file, error), error))) &&
        return_x(attempts, error);
    const double worthwhile = attempts->criteria.worthwhile_iterations;
    if (worthwhile > 0 && !system->config->fixed_iterations) {
        const double excess = (double)outcome->result.iterations / worthwhile - 1 + AMG_SETUP_SHARE;
        system->excess_cost = fmax(0, system->excess_cost + excess / AMG_SETUP_SHARE);
    }
    if (!outcome_is_success(outcome) && system->step > 0)
        system_invalidate(system, CHANGE_SETUP_OPTION); /* The next system may be easier. */
    return ok;
}

bool system_solve(struct linear_system *system, struct solve_request request,
                  struct outcome *outcome, struct error *error)
{
    struct pool pool = {0};
    struct trace trace;
    struct attempts attempts = {system, request, outcome,
                                .trace = system->config->trace[0] ? &trace : NULL};
    *outcome = (struct outcome){.null_space_fraction = NAN};
    memset(system->by_rank, 0, (size_t)system->matrix.comm->size * sizeof *system->by_rank);

    double largest_b = 0;
    bool ok = check_input(system, &attempts.request, &largest_b, error) &&
              attempts_prepare(&attempts, error) && check_user_preconditioner(system, error) &&
              prepare_vectors(&attempts, largest_b, error) &&
              (!attempts.trace || trace_begin(&trace, &pool, system->machine, error));
    if (ok) {
        attempts_run(&attempts);
        ok = conclude(&attempts, &pool, error);
    }
    pool_release(&pool);
    return ok;
}

// NOLINTEND(misc-no-recursion)

bool system_make_consistent(struct linear_system *system, const double *b, double *consistent,
                            struct error *error)
{
    if (!find_null_space(system, error))
        return false;
    null_space_remove(&system->null_space, &system->matrix, MAKE_CONSISTENT, b, consistent);
    return true;
}

void system_current_x(const struct linear_system *system, double *x, double *spare)
{
    const struct workspace *own = &system->setup.solver->vectors;
    assembly_gather(&system->setup.assembly, BY_COLUMN, own->operands.x, x);
    if (own->accumulated_x)
        assembly_gather(&system->setup.assembly, BY_COLUMN, own->accumulated_x, spare);
    for (size_t i = 0; own->accumulated_x && i < system->matrix.count; i++)
        x[i] += spare[i];
    scale_values(system->matrix.count, x, system->x_exponent, x);
}
