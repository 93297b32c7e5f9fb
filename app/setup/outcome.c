#include "app/setup/outcome.h"

#include "app/operator/ordering/graph.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define NOTE(outcome, format, ...)                                                                 \
    snprintf(strchr((outcome)->notes.message, 0),                                                  \
             sizeof(outcome)->notes.message - strlen((outcome)->notes.message), "%s" format,       \
             (outcome)->notes.message[0] ? "\n" : "", __VA_ARGS__)

static void describe_choice(struct outcome *outcome, struct strategy strategy)
{
    char how[64] = "", blocks[32] = "";
    if (strategy.precond->wants_matching)
        snprintf(how, sizeof how, strategy.drop > 0 ? ", dropping below %g" : " with exact factors",
                 strategy.drop);
    if (strategy.blocks)
        snprintf(blocks, sizeof blocks, ", in %d block%s", strategy.blocks,
                 strategy.blocks > 1 ? "s" : "");
    NOTE(outcome, "auto chose %s%s%s", strategy.precond->name, how, blocks);
}

static const char *obstacle_to_single_sweep(const struct setup *setup)
{
    const struct settings *settings = &setup->solver->settings;
    if (!setup->a->stencil || setup->a->stencil->varies)
        return "needs a stencil with constant coefficients";
    if (!settings->precond->diagonal)
        return "needs " SETTING("precond") " none or jacobi";
    if (settings->reproducible)
        return "cannot keep the bits of " SETTING("reproducible");
    const struct stencil *stencil = setup->a->stencil;
    if (stencil->shape == STENCIL_9_POINT && stencil->weight.west != stencil->weight.east)
        return "needs a 9-point stencil to have equal weights to the west and to the east";
    return "needs at least 2 rows of the grid in y and z for each thread";
}

static void describe_sweeps(struct outcome *outcome, const struct setup *setup)
{
    const struct tiling *tiling = &setup->a->tiling;

    outcome->sweeps = is_tiled(tiling) ? 1 : outcome->method->sweeps;
    if (!is_tiled(tiling) && outcome->method->sweeps_tiles)
        NOTE(outcome, "an iteration takes %d sweeps, because the faster single sweep %s",
             outcome->sweeps, obstacle_to_single_sweep(setup));

    const struct preconditioner *m = setup->solver->workers[0]->preconditioner;
    tiling = m && m->tiling ? m->tiling : tiling;
    outcome->levels = m ? m->levels : 0;
    outcome->thread_grid[0] = is_tiled(tiling);
    for (int axis = 0; is_tiled(tiling) && axis < 2; axis++)
        outcome->thread_grid[tiling->grid_axis[axis]] = tiling->threads[axis];
}

void outcome_describe(struct outcome *outcome, const struct setup *setup,
                      const struct machine *machine, const struct settings *settings)
{
    const struct ordering *order = &setup->ordering;
    outcome->notes.message[0] = '\0';
    outcome->strategy = setup->strategy;
    memcpy(outcome->process_grid, setup->process_grid, sizeof outcome->process_grid);
    outcome->method = setup->solver->settings.method;
    outcome->replace = setup->solver->settings.replace;
    if (machine->has_fewer_threads)
        NOTE(outcome, "%s",
             "it ran on fewer threads than were asked for, as OpenMP grants no more here, inside a "
             "parallel region or under a limit");
    if (!isnan(outcome->null_space_fraction))
        NOTE(outcome, "the constant was removed from x and from b, where it was %.1e of the norm",
             outcome->null_space_fraction);
    if (settings->precond->is_automatic)
        describe_choice(outcome, setup->strategy);
    if (setup->a->stencil && !setup->matrix->boxes)
        NOTE(outcome, "the matrix is a stencil on a grid of %" PRId64 " x %" PRId64 " x %" PRId64,
             setup->a->stencil->grid[0], setup->a->stencil->grid[1], setup->a->stencil->grid[2]);
    if (order->matched)
        NOTE(outcome, "%s", "rows were moved to put large entries on the diagonal");
    if (setup->strategy.equilibrate)
        NOTE(outcome, "rows differ in scale by %.0e, and were equilibrated", setup->matrix->spread);
    if (order->banded || order->partitioned)
        NOTE(outcome, "unknowns were %s",
             order->partitioned ? "partitioned by METIS, for a smaller halo"
                                : "renumbered, for a narrower band");
    if (order->lacks_partitioner)
        NOTE(outcome, "%s", "the halo is large, and this build has no METIS to shrink it");
    if (setup->strategy.precond->wants_matching && !graph_has_minimum_degree)
        NOTE(outcome, "%s", "this build has no AMD (SuiteSparse), so the factors have more fill");
    if (setup->solver->diagonal_shift > 0)
        NOTE(outcome, "%s met a pivot of the wrong sign, and shifted the diagonal by %g of itself",
             setup->strategy.precond->name, setup->solver->diagonal_shift);
    /* Scripts read the notes by position, so further kinds of note go at the end. */
    if (setup->chose_method)
        NOTE(outcome, "auto chose the method %s, where a reduction takes %.2f us",
             outcome->method->name, 1e6 * machine->reduction_seconds);
    describe_sweeps(outcome, setup);
}

/* Looks for a cause of failure that can be read off the matrix and b. */
static bool find_inconsistency(struct outcome *outcome, const struct user_matrix *matrix,
                               const double *b)
{
    const struct communicator *comm = matrix->comm;
    const struct csr a = matrix->rows.csr;
    const double largest = comm_max(comm, max_abs(matrix->count, b));
    double sum = 0, squares = 0, empty = 0;
    for (size_t i = 0; i < matrix->count; i++) {
        sum += b[i] / largest;
        squares += b[i] / largest * (b[i] / largest);
        if (a.start && b[i] != 0 &&
            max_abs((size_t)(a.start[i + 1] - a.start[i]), a.value + a.start[i]) == 0)
            empty = 1 + (double)user_matrix_unknown(matrix, i);
    }
    const double along =
        fabs(comm_sum(comm, sum)) / sqrt(comm_sum(comm, squares) * (double)matrix->unknowns);
    if ((empty = comm_max(comm, empty)) > 0)
        return !FAIL(
            &outcome->diagnosis,
            "row %.0f of the matrix is empty and b is not zero there, so there is no solution",
            empty);
    if (matrix->properties.columns_sum_to_zero && along > outcome->tolerance)
        return !FAIL(
            &outcome->diagnosis,
            "the constant vector is in the null space%s and b is not consistent, so no x "
            "has a residual below %.1e; subtract b's mean from b%s, or fix a boundary value",
            matrix->properties.rows_sum_to_zero ? "" : " of the transpose", along,
            matrix->properties.rows_sum_to_zero ? " with " SETTING("null-space") " constant" : "");
    return false;
}

static const char *likely_cause(const struct outcome *outcome, const struct user_matrix *matrix,
                                const struct settings *settings)
{
    const struct result *result = &outcome->result;
    if (result->status == STATUS_MAX_ITERATIONS)
        return "it ran out of iterations";
    if (result->status == STATUS_STAGNATED && !result->stalled &&
        result->best.norms.unscaled < 1e-9)
        return "rounding errors keep the residual above the tolerance";
    if (settings->precond->is_multigrid && !matrix->properties.rows_sum_to_zero)
        return "multigrid does not converge on this matrix, which may be indefinite or far from "
               "diagonally dominant";
    if (outcome->method->needs_symmetry)
        return "CG needs a definite matrix, and this one may be indefinite or singular";
    if (matrix->properties.rows_sum_to_zero && isnan(outcome->null_space_fraction))
        return "the constant vector is in the null space, and b may not be consistent";
    if (settings->precond->is_automatic)
        return "no preconditioner helped, so the matrix is probably singular, or nearly so";
    if (matrix->spread > WIDE_SPREAD)
        return "the rows differ widely in scale";
    if (matrix->properties.weak_diagonal)
        return "the diagonal is zero or small in places";
    if (result->stalled)
        return "the residual stopped falling, as when incomplete factors are unstable or the "
               "matrix is strongly unsymmetric or indefinite";
    return "restarts did not cure it, so the matrix may be singular, or the preconditioner too "
           "weak";
}

static const char *remedy(const struct outcome *outcome, const struct user_matrix *matrix,
                          const struct settings *settings)
{
    const struct result *result = &outcome->result;
    if (result->status == STATUS_MAX_ITERATIONS)
        return settings->precond->is_automatic
                   ? "raise " SETTING("max-iterations")
                   : "raise " SETTING("max-iterations") ", or try " SETTING("precond") " auto";
    if (result->status == STATUS_STAGNATED && !result->stalled &&
        result->best.norms.unscaled < 1e-9)
        return outcome->replace == REPLACE_GROUPED ? "raise " SETTING("tol")
                                                   : "raise " SETTING("tol") ", or try " SETTING(
                                                         "replace") " grouped for one more digit";
    if (matrix->properties.rows_sum_to_zero && isnan(outcome->null_space_fraction))
        return "try " SETTING("null-space") " constant";
    if (outcome->method->needs_symmetry)
        return settings->precond->is_multigrid
                   ? "try " SETTING("method") " bicgstab with " SETTING("precond") " auto"
                   : "try " SETTING("method") " bicgstab";
    return settings->precond->is_automatic
               ? "check the boundary conditions, or raise " SETTING("tol")
               : "try " SETTING("precond") " auto";
}

bool outcome_meets_tolerance(const struct outcome *outcome, const struct user_matrix *matrix)
{
    /* Where rows differ only moderately, a scaled residual above the unscaled one is ordinary. */
    const double tolerance = outcome->tolerance;
    const double for_scaled = matrix->spread > WIDE_SPREAD
                                  ? tolerance
                                  : fmax(tolerance, fmin(1000 * tolerance, sqrt(tolerance)));
    return outcome->result.best.norms.unscaled <= tolerance &&
           outcome->result.best.norms.scaled <= for_scaled;
}

void outcome_conclude(struct outcome *outcome, const struct user_matrix *matrix,
                      const struct settings *settings, bool has_b, const double *b)
{
    struct result *result = &outcome->result;
    if (result->status != STATUS_COMPLETED && result->best.norms.unscaled <= outcome->tolerance)
        result->status = STATUS_CONVERGED;
    else if (result->status == STATUS_CONVERGED)
        result->status = STATUS_STAGNATED;

    if (result->status == STATUS_CONVERGED && !outcome_meets_tolerance(outcome, matrix))
        error_format(&outcome->warning,
                     "the rows differ in scale by %.0e, and only the large ones are solved to the "
                     "tolerance: the row-scaled residual is %.1e, so x may be wrong%s",
                     matrix->spread, result->best.norms.scaled,
                     outcome->method->needs_symmetry   ? "; try " SETTING("method") " bicgstab"
                     : settings->precond->is_automatic ? ""
                                                       : "; try " SETTING("precond") " auto");
    if (!outcome_is_success(outcome) && !(has_b && find_inconsistency(outcome, matrix, b)))
        error_format(&outcome->diagnosis, "%s; %s", likely_cause(outcome, matrix, settings),
                     remedy(outcome, matrix, settings));
}
