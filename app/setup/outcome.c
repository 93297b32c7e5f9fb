#include "app/setup/outcome.h"

#include "app/operator/ordering/graph.h"
#include "app/solver/solve.h"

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
    outcome->levels = solver_level_costs(setup->solver, outcome->by_level);
    outcome->thread_grid[0] = is_tiled(tiling);
    for (int axis = 0; is_tiled(tiling) && axis < 2; axis++)
        outcome->thread_grid[tiling->grid_axis[axis]] = tiling->threads[axis];
}

void outcome_describe(struct outcome *outcome, const struct setup *setup,
                      const struct machine *machine, const struct config *config,
                      const char *why_no_amg)
{
    const struct ordering *order = &setup->ordering;
    outcome->notes.message[0] = '\0';
    outcome->strategy = setup->strategy;
    memcpy(outcome->process_grid, setup->process_grid, sizeof outcome->process_grid);
    outcome->method = setup->solver->settings.method;
    outcome->replace = setup->solver->settings.replace;
    outcome->period = setup->solver->settings.period;
    if (machine->has_fewer_threads)
        NOTE(outcome, "%s",
             "it ran on fewer threads than were asked for, as OpenMP grants no more here, inside a "
             "parallel region or under a limit");
    if (!isnan(outcome->null_space_fraction))
        NOTE(outcome, "the constant was removed from x and from b, where it was %.1e of the norm",
             outcome->null_space_fraction);
    if (config->precond->is_automatic)
        describe_choice(outcome, setup->strategy);
    if (setup->a->stencil && setup->matrix->kind->rows)
        NOTE(outcome, "the matrix is a stencil on a grid of %" PRId64 " x %" PRId64 " x %" PRId64,
             setup->a->stencil->grid[0], setup->a->stencil->grid[1], setup->a->stencil->grid[2]);
    if (order->matched)
        NOTE(outcome, "%s", "rows were moved to put large entries on the diagonal");
    if (setup->strategy.equilibrate)
        NOTE(outcome, "rows differ in scale by %.0e, and were equilibrated",
             setup->matrix->properties.spread);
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
             outcome->method->name, 1e6 * (machine->reduction_seconds + config->latency));
    describe_sweeps(outcome, setup);
    if (machine->lacks_threads && machine->comm->needs_thread_multiple)
        NOTE(outcome, "%s",
             "the reductions were polled, because this Open MPI over UCX is safe for a "
             "communication thread only under MPI_THREAD_MULTIPLE");
    if (setup->scaling.factors)
        NOTE(outcome, "multigrid scaled the %s of its own copy of the matrix",
             setup->scaling.of_columns ? "columns" : "rows");
    if (why_no_amg && !setup->strategy.precond->converges_at_any_size)
        NOTE(outcome, "auto could not try amg: %s", why_no_amg);
    if (setup->strategy.precond->is_serial && machine->all_threads > machine->comm->size)
        NOTE(outcome, "%s uses one thread of each rank, so run one rank a core",
             setup->strategy.precond->name);
}
