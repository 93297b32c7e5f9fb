#include "app/setup/outcome.h"

#include "app/preconditioner/types.h"
#include "app/solver/solve.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

const char *const status_names[STATUS_COUNT] = {"converged", "completed", "max_iterations",
                                                "stagnated", "breakdown", "diverged"};

#define NOTE(outcome, format, ...)                                                                 \
    snprintf(strchr((outcome)->notes.message, 0),                                                  \
             sizeof(outcome)->notes.message - strlen((outcome)->notes.message), "%s" format,       \
             (outcome)->notes.message[0] ? "\n" : "", __VA_ARGS__)

static void describe_choice(struct outcome *outcome, struct strategy strategy)
{
    char how[64] = "", blocks[32] = "";
    if (strategy.precond == &precond_ilut)
        snprintf(how, sizeof how,
                 strategy.options.drop > 0 ? ", dropping below %g" : " with exact factors",
                 strategy.options.drop);
    if (strategy.request.blocks)
        snprintf(blocks, sizeof blocks, ", in %d block%s", strategy.request.blocks,
                 strategy.request.blocks > 1 ? "s" : "");
    NOTE(outcome, "auto chose %s%s%s", strategy.precond->name, how, blocks);
}

static const char *requirement_of_single_sweep(const struct setup *setup)
{
    const struct settings *settings = &setup->solver->settings;
    if (setup->assembly.matrix->format != FORMAT_STENCIL)
        return "needs a stencil with constant coefficients";
    if (!settings->precond->is_diagonal)
        return "needs " SETTING("precond") " none or jacobi";
    if (settings->reproducible)
        return "cannot keep the bits of " SETTING("reproducible");
    const struct stencil *stencil = setup->assembly.a->stencil;
    if (stencil->shape == STENCIL_9_POINT && stencil->weight.west != stencil->weight.east)
        return "needs a 9-point stencil to have equal weights to the west and to the east";
    return "needs at least 2 rows of the grid in y and z for each thread";
}

static void describe_sweeps(struct outcome *outcome, const struct setup *setup)
{
    const struct tiling *tiling = &setup->assembly.a->tiling;

    outcome->sweeps = is_tiled(tiling) || (outcome->method->trails &&
                                           setup->solver->settings.precond->is_diagonal)
                          ? 1
                          : outcome->method->sweeps;
    if (!is_tiled(tiling) && outcome->method->lags)
        NOTE(outcome, "an iteration takes %d sweeps, because the faster single sweep %s",
             outcome->sweeps, requirement_of_single_sweep(setup));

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
    const struct assembly *assembly = &setup->assembly;
    const struct preconditioner_type *precond = setup->strategy.precond;
    const struct ordering *order = &assembly->ordering;
    outcome->notes.message[0] = '\0';
    outcome->strategy = setup->strategy;
    memcpy(outcome->process_grid, assembly->process_grid, sizeof outcome->process_grid);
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
    if (config->precond == &precond_auto)
        describe_choice(outcome, setup->strategy);
    if (assembly->request.form == FORM_GRID && assembly->matrix->format == FORMAT_ROWS)
        NOTE(outcome, "the matrix is a stencil on a grid of %" PRId64 " x %" PRId64 " x %" PRId64,
             setup->assembly.a->stencil->grid[0], setup->assembly.a->stencil->grid[1],
             setup->assembly.a->stencil->grid[2]);
    if (order->matched)
        NOTE(outcome, "%s", "rows were moved to put large entries on the diagonal");
    if (assembly->request.equilibrate)
        NOTE(outcome, "rows differ in scale by %.0e, and were equilibrated",
             assembly->matrix->properties.spread);
    if (order->banded || order->partitioned)
        NOTE(outcome, "unknowns were %s",
             order->partitioned ? "partitioned by METIS, for a smaller halo"
                                : "renumbered, for a narrower band");
    if (order->lacks_partitioner)
        NOTE(outcome, "%s", "the halo is large, and this build has no METIS to shrink it");
    if (outcome->result.diagonal_shift > 0)
        NOTE(outcome, "%s met a pivot of the wrong sign, and shifted the diagonal by %g of itself",
             setup->strategy.precond->name, outcome->result.diagonal_shift);
    /* Scripts read the notes by position, so further kinds of note go at the end. */
    if (setup->chose_method)
        NOTE(outcome, "auto chose the method %s, where a reduction takes %.2f us",
             outcome->method->name, 1e6 * (machine->reduction_seconds + config->latency));
    describe_sweeps(outcome, setup);
    if (machine->lacks_threads && machine->comm->needs_thread_multiple)
        NOTE(outcome, "%s",
             "the reductions were polled, because this Open MPI over UCX is safe for a "
             "communication thread only under MPI_THREAD_MULTIPLE");
    const char *note =
        precond->note ? precond->note(assembly, &setup->solver->settings.precond_options) : NULL;
    if (note)
        NOTE(outcome, "%s", note);
    if (why_no_amg && precond != &precond_mg)
        NOTE(outcome, "auto could not try amg: %s", why_no_amg);
    if (config->precond != &precond_auto && precond != config->precond)
        NOTE(outcome, "rows differ in scale by %.0e, and were equilibrated by %s",
             assembly->matrix->properties.spread, precond->name);
}
