#include "app/setup/operators/setup.h"

#include "app/setup/choice/method_choice.h"
#include "app/setup/matrix/symmetriser.h"
#include "app/setup/operators/grid_setup.h"
#include "app/setup/operators/stored_setup.h"

/* A matrix keeps its form, unless the strategy needs the other one. */
static bool build_operator(struct setup *setup, struct setup_inputs *inputs, struct error *error)
{
    const struct preconditioner_type *precond = setup->strategy.precond;
    if (precond->needs_grid && !user_matrix_is_star_stencil(setup->matrix))
        return FAIL(
            error,
            SETTING("precond") " %s needs a 5-point or 7-point stencil with x running fastest, and "
                               "this matrix is none; try " SETTING("precond") " auto",
            precond->name);
    const char *cause = precond->why_unavailable ? precond->why_unavailable() : NULL;
    if (precond->why_unavailable &&
        !comm_agree(inputs->comm,
                    !cause || FAIL(error, SETTING("precond") " %s: %s", precond->name, cause),
                    error))
        return false;
    const bool is_stored =
        setup->matrix->kind->rows || precond->needs_rows || setup->strategy.match;
    return is_stored && !precond->needs_grid ? stored_setup_build(setup, inputs, error)
                                             : grid_setup_build(setup, inputs, error);
}

static void weigh_rows(struct setup *setup)
{
    const struct user_matrix *matrix = setup->matrix;
    double *scaled = setup->scaled_weights;
    if (!scaled)
        return;
    setup_scatter(setup, BY_ROW, matrix->largest, scaled);
    for (size_t i = 0; setup->row_factors && i < setup->a->length; i++) {
        setup->row_factors[i] = user_matrix_row_factor(matrix, scaled[i]);
        setup->unscaled_weights[i] = 1 / setup->row_factors[i];
        scaled[i] = user_matrix_row_size(matrix, scaled[i]) * setup->row_factors[i];
    }
    clock_charge(2 * (double)setup->a->length);
    const double of_empty_row = user_matrix_row_size(matrix, 0);
    for (size_t i = 0; i < setup->a->length; i++)
        scaled[i] = 1 / (scaled[i] > 0 ? scaled[i] : of_empty_row);
}

/* The search for a scaling is slow and allocates, so new values repeat it only if they call for it.
 * Should the solve then fail, the set-up is built again. */
static bool can_keep_scaling(const struct setup *setup)
{
    const struct matrix_properties *properties = &setup->matrix->properties;
    if (setup->user_factors)
        return symmetriser_still_holds(setup->matrix, setup->user_factors,
                                       setup->scaling.of_columns);
    return !setup->was_symmetric && properties->spread <= WIDE_SPREAD;
}

/* Finds the scaling for a preconditioner of grids. Fails if a set-up that has been built without
 * one now needs one, or the reverse. */
static bool find_scaling(struct setup *setup, struct error *error)
{
    if (!setup->strategy.precond->needs_grid || (setup->solver && can_keep_scaling(setup)))
        return true;
    setup->was_symmetric = setup->matrix->properties.symmetric;
    struct pool scratch = {0};
    struct grid_scaling *scaling = &setup->scaling;
    const bool was_of_columns = scaling->of_columns;
    const double *factors = symmetriser_find(setup->matrix, &scratch, &scaling->of_columns);
    bool ok = !setup->solver ||
              (!factors == !scaling->factors && was_of_columns == scaling->of_columns) ||
              FAIL(error, "the new values need another scaling");
    if (ok && factors && !setup->solver) {
        POOL_ALLOC(&setup->pool, scaling->factors, setup->a->length + setup->a->ghost_length);
        POOL_ALLOC(&setup->pool, setup->user_factors, setup->matrix->count);
        ok = comm_agree_on_memory(setup->matrix->comm, &setup->pool, error);
    }
    if (ok && factors)
        setup_scatter(setup, BY_ROW,
                      memcpy(setup->user_factors, factors, setup->matrix->count * sizeof *factors),
                      scaling->factors);
    pool_release(&scratch);
    return ok;
}

static struct settings choose_settings(const struct setup *setup, const struct machine *machine,
                                       const struct config *config, int ranks)
{
    const struct strategy strategy = setup->strategy;
    struct settings settings = config_settings(
        config, config->method ? NULL : method_choose(setup->matrix, machine, config, strategy));
    settings.progress = config->engine_fixed ? (enum progress)config->progress : machine->progress;
    if (strategy.precond->calls_mpi && settings.progress == PROGRESS_THREAD)
        settings.progress = PROGRESS_POLL;
    settings.precond = strategy.precond;
    settings.precond_options.drop = strategy.drop;
    settings.precond_options.fewest_threads = machine->fewest_threads;
    settings.precond_options.emulates_network = config->halo_latency > 0;
    settings.most_threads = strategy.blocks / ranks;
    return settings;
}

bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, void *user_context,
                  struct error *error)
{
    const struct communicator *comm = matrix->comm;
    const int ranks =
        strategy.blocks && strategy.blocks < comm->size ? strategy.blocks : comm->size;
    *setup = (struct setup){matrix, strategy, .chose_method = !config->method,
                            .process_grid = {comm->size, 1, 1}};
    struct setup_inputs inputs = {comm, machine, choose_settings(setup, machine, config, ranks),
                                  .reorder = config->reorder && !config->reproducible};
    inputs.decomposition =
        solver_decomposition(comm, &inputs.settings, machine->binding->plan.thread_count);
    inputs.decomposition.ranks = ranks;

    const bool suited_cg = user_matrix_suits_cg(matrix);
    user_matrix_equilibrate(matrix, strategy.equilibrate);
    const bool has_operator = build_operator(setup, &inputs, error) &&
                              (!matrix->largest || setup_create_scatters(setup, error)) &&
                              find_scaling(setup, error);
    if (has_operator)
        weigh_rows(setup);
    /* Only the operator finds out that varying coefficients are symmetric, and it serves any
     * method. */
    if (has_operator && user_matrix_suits_cg(matrix) != suited_cg)
        inputs.settings = choose_settings(setup, machine, config, ranks);
    inputs.settings.precond_options.scaling = setup->scaling;
    inputs.settings.precond_options.context = user_context;
    inputs.settings.precond_options.most_bytes = inputs.bytes_for_fill;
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
    if (!(setup->a->stencil ? grid_setup_update : stored_setup_update)(setup, keep_preconditioner,
                                                                       error))
        return false;
    if (setup->chose_method && setup->suited_cg != user_matrix_suits_cg(setup->matrix))
        return FAIL(error, "the new values call for another method");
    weigh_rows(setup);
    return (keep_preconditioner || find_scaling(setup, error)) &&
           solver_update_values(setup->solver, keep_preconditioner, error);
}
