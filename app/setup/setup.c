#include "app/setup/setup.h"

#include "app/preconditioner/types.h"
#include "app/setup/choice/method_choice.h"

/* The diagonal of a constant stencil is a scalar, which changes no iterate. */
static const struct preconditioner_type *effective_precond(const struct setup *setup,
                                                           const struct config *config)
{
    const struct user_matrix *matrix = setup->assembly.matrix;
    const bool is_scalar = setup->strategy.precond->is_diagonal &&
                           matrix->format == FORMAT_STENCIL && !matrix->properties.zero_diagonal &&
                           !config->reproducible;
    return is_scalar ? &precond_none : setup->strategy.precond;
}

static struct settings choose_settings(const struct setup *setup, const struct machine *machine,
                                       const struct config *config, int ranks)
{
    const struct strategy *strategy = &setup->strategy;
    struct settings settings = config_settings(
        config,
        config->method ? NULL : method_choose(setup->assembly.matrix, machine, config, strategy),
        effective_precond(setup, config));
    settings.progress = config->engine_fixed ? (enum progress)config->progress : machine->progress;
    if (strategy->precond->calls_mpi && settings.progress == PROGRESS_THREAD)
        settings.progress = PROGRESS_POLL;
    settings.precond_options = strategy->options;
    settings.precond_options.fewest_threads = machine->fewest_threads;
    settings.precond_options.emulated_shares =
        config->halo_latency > 0 ? (int)config->emulated_nodes : 0;
    settings.most_threads = strategy->request.blocks / ranks;
    return settings;
}

static double bytes_of_solver(const void *settings, struct footprint footprint)
{
    return solver_bytes(settings, footprint);
}

static bool check_available(const struct preconditioner_type *precond,
                            const struct communicator *comm, struct error *error)
{
    const char *cause = precond->why_unavailable ? precond->why_unavailable() : NULL;
    return !precond->why_unavailable ||
           comm_agree(comm,
                      !cause || FAIL(error, SETTING("precond") " %s: %s", precond->name, cause),
                      error);
}

bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, struct error *error)
{
    const struct communicator *comm = matrix->comm;
    const struct preconditioner_type *precond = strategy.precond;
    struct assembly *assembly = &setup->assembly;
    const int blocks = strategy.request.blocks,
              ranks = blocks && blocks < comm->size ? blocks : comm->size;
    *setup = (struct setup){strategy,
                            {matrix, strategy.request, .threads = machine->binding},
                            .chose_method = !config->method,
                            .suited_cg = strategy_suits_cg(&strategy, matrix)};
    struct settings settings = choose_settings(setup, machine, config, ranks);
    struct assembly_inputs inputs = {
        &machine->kernels,
        solver_decomposition(comm, &settings, machine->binding->plan.thread_count),
        config->reorder && !config->reproducible,
        precond->is_diagonal,
        bytes_of_solver,
        &settings};
    inputs.decomposition.ranks = ranks;

    bool ok = check_available(precond, comm, error) && assembly_build(assembly, &inputs, error);
    /* Only the operator finds out that varying coefficients are symmetric, and it serves any
     * method. */
    if (ok && strategy_suits_cg(&setup->strategy, matrix) != setup->suited_cg)
        settings = choose_settings(setup, machine, config, ranks);
    setup->suited_cg = strategy_suits_cg(&setup->strategy, matrix);
    settings.precond_options.most_bytes = assembly->bytes_for_fill;
    ok = ok &&
         (!precond->analyse || precond->analyse(assembly, &settings.precond_options, error)) &&
         (setup->solver = solver_create(comm, assembly->a, &settings, machine->binding, error));
    if (!ok)
        setup_destroy(setup);
    return ok;
}

void setup_destroy(struct setup *setup)
{
    solver_destroy(setup->solver);
    pool_release(&setup->assembly.pool);
    *setup = (struct setup){0};
}

bool setup_update_values(struct setup *setup, bool keep_preconditioner)
{
    const struct preconditioner_type *precond = setup->strategy.precond;
    struct error ignored;
    if (!assembly_update(&setup->assembly, &ignored) ||
        (setup->chose_method &&
         setup->suited_cg != strategy_suits_cg(&setup->strategy, setup->assembly.matrix)))
        return false;
    setup->renewal = keep_preconditioner ? RENEWAL_PARTIAL
                     : precond->renew    ? precond->renew(&setup->assembly,
                                                          &setup->solver->settings.precond_options)
                                         : RENEWAL_COMPLETE;
    return setup->renewal != RENEWAL_IMPOSSIBLE &&
           solver_update_values(setup->solver, keep_preconditioner, &ignored);
}
