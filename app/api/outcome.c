#include "app/api/outcome.h"

#include "app/operator/graph.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define NOTE(outcome, format, ...)                                                                 \
    snprintf(strchr((outcome)->notes.message, 0),                                                  \
             sizeof(outcome)->notes.message - strlen((outcome)->notes.message), "%s" format,       \
             (outcome)->notes.message[0] ? "\n" : "", __VA_ARGS__)

static void describe_choice(struct outcome *it, struct rung rung)
{
    char how[64] = "", blocks[32] = "";
    if (rung.precond->wants_matching)
        snprintf(how, sizeof how, rung.drop > 0 ? ", dropping below %g" : " with exact factors",
                 rung.drop);
    if (rung.blocks)
        snprintf(blocks, sizeof blocks, ", in %d block%s", rung.blocks, rung.blocks > 1 ? "s" : "");
    NOTE(it, "auto chose %s%s%s", rung.precond->name, how, blocks);
}

void outcome_describe(struct outcome *it, const struct plant *plant,
                      const struct settings *settings)
{
    const struct arrangement *order = &plant->arrangement;
    it->notes.message[0] = '\0';
    it->rung = plant->rung;
    memcpy(it->process_grid, plant->process_grid, sizeof it->process_grid);
    if (settings->precond->escalates)
        describe_choice(it, plant->rung);
    if (order->matched)
        NOTE(it, "%s", "rows were moved to put large entries on the diagonal");
    if (plant->rung.equilibrate)
        NOTE(it, "rows differ in scale by %.0e, and were equilibrated", plant->given->spread);
    if (order->banded || order->partitioned)
        NOTE(it, "unknowns were %s",
             order->partitioned ? "partitioned by METIS, for a smaller halo"
                                : "renumbered, for a narrower band");
    if (order->lacks_partitioner)
        NOTE(it, "%s", "the halo is large, and this build has no METIS to shrink it");
    if (plant->rung.precond->wants_matching && !graph_has_minimum_degree)
        NOTE(it, "%s", "this build has no AMD (SuiteSparse), so the factors have more fill");
    if (plant->rung.precond->needs_symmetry) {
        double shift = 0;
        for (int t = 0; t < plant->solver->worker_count; t++)
            shift = fmax(shift, plant->solver->workers[t]->preconditioner->shift);
        if ((shift = world_max(plant->given->world, shift)) > 0)
            NOTE(it, "%s met a pivot of the wrong sign, and shifted the diagonal by %g of itself",
                 plant->rung.precond->name, shift);
    }
}

/* Causes that can be read off the matrix and b. */
static bool find_inconsistency(struct outcome *it, const struct given *given,
                               const struct settings *settings, const double *b)
{
    const struct world *world = given->world;
    const struct csr a = given->rows.csr;
    const double largest = world_max(world, largest_of(given->count, b));
    double sum = 0, squares = 0, empty = 0;
    for (size_t i = 0; i < given->count; i++) {
        sum += b[i] / largest;
        squares += b[i] / largest * (b[i] / largest);
        if (b[i] != 0 &&
            largest_of((size_t)(a.start[i + 1] - a.start[i]), a.value + a.start[i]) == 0)
            empty = 1 + (double)given_unknown(given, i);
    }
    const double along =
        fabs(world_sum(world, sum)) / sqrt(world_sum(world, squares) * (double)given->unknowns);
    if ((empty = world_max(world, empty)) > 0)
        return !FAIL(
            &it->diagnosis,
            "row %.0f of the matrix is empty and b is not zero there, so there is no solution",
            empty);
    if (given->facts.columns_sum_to_zero && along > settings->tolerance)
        return !FAIL(&it->diagnosis,
                     "the constant vector is in the null space%s and b is not consistent, so no x "
                     "has a residual below %.1e; subtract b's mean from b, or fix a boundary value",
                     given->facts.rows_sum_to_zero ? "" : " of the transpose", along);
    return false;
}

static const char *likely_cause(const struct outcome *it, const struct given *given,
                                const struct settings *settings)
{
    const struct result *result = &it->result;
    if (result->status == STATUS_MAX_ITERATIONS)
        return "it ran out of iterations";
    if (result->status == STATUS_STAGNATED && !result->stalled && result->true_residual < 1e-9)
        return "rounding errors keep the residual above the tolerance";
    if (settings->method->needs_symmetry)
        return "CG needs a definite matrix, and this one may be indefinite or singular";
    if (!given->boxes && given->facts.rows_sum_to_zero)
        return "the constant vector is in the null space, and b may not be consistent";
    if (settings->precond->escalates)
        return "no preconditioner helped, so the matrix is probably singular, or nearly so";
    if (given->spread > WIDE_SPREAD)
        return "the rows differ widely in scale";
    if (!given->boxes && given->facts.weak_diagonal)
        return "the diagonal is zero or small in places";
    if (result->stalled)
        return "the residual stopped falling, as when incomplete factors are unstable or the "
               "matrix is strongly unsymmetric or indefinite";
    return "restarts did not cure it, so the matrix may be singular, or the preconditioner too "
           "weak";
}

static const char *remedy(const struct outcome *it, const struct settings *settings)
{
    const struct result *result = &it->result;
    if (result->status == STATUS_MAX_ITERATIONS)
        return settings->precond->escalates
                   ? "raise " SETTING("max-iterations")
                   : "raise " SETTING("max-iterations") ", or try " SETTING("precond") " auto";
    if (result->status == STATUS_STAGNATED && !result->stalled && result->true_residual < 1e-9)
        return settings->replace == REPLACE_GROUPED ? "raise " SETTING("tol")
                                                    : "raise " SETTING("tol") ", or try " SETTING(
                                                          "replace") " grouped for one more digit";
    if (settings->method->needs_symmetry)
        return "try " SETTING("method") " bicgstab";
    return settings->precond->escalates ? "check the boundary conditions, or raise " SETTING("tol")
                                        : "try " SETTING("precond") " auto";
}

void outcome_diagnose(struct outcome *it, const struct given *given,
                      const struct settings *settings, bool has_b, const double *b)
{
    if (!outcome_is_success(it) &&
        !(has_b && !given->boxes && find_inconsistency(it, given, settings, b)))
        error_format(&it->diagnosis, "%s; %s", likely_cause(it, given, settings),
                     remedy(it, settings));
}
