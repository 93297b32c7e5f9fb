#include "app/setup/operators/setup.h"

#include "app/setup/choice/method_choice.h"
#include "app/setup/operators/grid_setup.h"
#include "app/setup/operators/stored_setup.h"

static bool build_operator(struct setup *setup, struct setup_inputs *inputs, struct error *error)
{
    const bool wants_grid = setup->strategy.precond->is_multigrid;
    if (wants_grid && !user_matrix_suits_multigrid(setup->matrix))
        return FAIL(
            error,
            SETTING("precond") " mg needs a 5-point or 7-point stencil with x running fastest, and "
                               "this matrix is none; try " SETTING("precond") " auto");
    return setup->matrix->boxes || wants_grid ? grid_setup_build(setup, inputs, error)
                                              : stored_setup_build(setup, inputs, error);
}

bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, struct error *error)
{
    const struct communicator *comm = matrix->comm;
    *setup = (struct setup){matrix, strategy, .process_grid = {comm->size, 1, 1}};
    struct setup_inputs inputs = {comm, machine, config->settings,
                                  .reorder = config->reorder && !config->settings.reproducible};
    const int ranks =
        strategy.blocks && strategy.blocks < comm->size ? strategy.blocks : comm->size;
    inputs.settings.progress = config->engine_fixed ? config->settings.progress : machine->progress;
    inputs.settings.precond = strategy.precond;
    inputs.settings.precond_options.drop = strategy.drop;
    inputs.settings.most_threads = strategy.blocks / ranks;
    if (config->chooses_method)
        method_choose(matrix, machine, config, strategy, &inputs.settings);
    inputs.decomposition =
        solver_decomposition(comm, &inputs.settings, machine->binding->plan.thread_count);
    inputs.decomposition.ranks = ranks;

    user_matrix_equilibrate(matrix, strategy.equilibrate);
    const bool has_operator = build_operator(setup, &inputs, error);
    /* Only the operator knows whether varying coefficients are symmetric, and it serves any method.
     */
    if (has_operator && config->chooses_method && matrix->boxes && matrix->stencil.varies)
        method_choose(matrix, machine, config, strategy, &inputs.settings);
    setup->chose_method = config->chooses_method;
    setup->suited_cg = user_matrix_suits_cg(matrix);
    if (has_operator)
        setup->solver = solver_create(comm, setup->a, &inputs.settings, machine->binding, error);
    if (!setup->solver)
        setup_destroy(setup);
    return setup->solver != NULL;
}

void setup_destroy(struct setup *setup)
{
    solver_destroy(setup->solver);
    pool_release(&setup->pool);
    *setup = (struct setup){0};
}

bool setup_update_values(struct setup *setup, bool keep_preconditioner, struct error *error)
{
    return (setup->a->stencil ? grid_setup_update : stored_setup_update)(setup, keep_preconditioner,
                                                                         error) &&
           (!setup->chose_method || setup->suited_cg == user_matrix_suits_cg(setup->matrix) ||
            FAIL(error, "the new values call for another method")) &&
           solver_update_values(setup->solver, keep_preconditioner, error);
}
