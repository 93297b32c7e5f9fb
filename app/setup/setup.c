#include "app/setup/setup.h"

#include "app/setup/method_choice.h"
#include "comm/resources.h"

#include <math.h>
#include <string.h>

static const double SHARE_FOR_FILL = 0.6; /* of the memory that is left */

bool setup_check_memory(struct setup_inputs *inputs, struct footprint footprint, double other_bytes,
                        struct error *error)
{
    const double bytes = solver_bytes(&inputs->settings, footprint) + other_bytes;
    const double threads = footprint.elements > 0 ? inputs->decomposition.threads : 0;
    const double of_node = (memory_of_node() - comm_node_sum(inputs->comm, bytes)) /
                           comm_node_sum(inputs->comm, threads);
    inputs->settings.precond_options.most_bytes =
        SHARE_FOR_FILL *
        fmin(of_node, (memory_of_process() - bytes) / inputs->decomposition.threads);
    return memory_check(inputs->comm, bytes, error);
}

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
        method_choose(setup, config, &inputs);
    inputs.decomposition =
        solver_decomposition(comm, &inputs.settings, machine->binding->plan.thread_count);
    inputs.decomposition.ranks = ranks;

    user_matrix_equilibrate(matrix, strategy.equilibrate);
    const bool has_operator = build_operator(setup, &inputs, error);
    /* Only the operator knows whether varying coefficients are symmetric, and it serves any method.
     */
    if (has_operator && config->chooses_method && matrix->boxes && matrix->stencil.varies)
        method_choose(setup, config, &inputs);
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

struct entry_lookup {
    const struct setup *setup;
    const int32_t *order;
    int last_rank;
};

static int64_t locate(void *context, size_t element, int *rank)
{
    struct entry_lookup *lookup = context;
    const struct linear_operator *a = lookup->setup->a;
    const struct user_matrix *matrix = lookup->setup->matrix;
    const int64_t unknown = a->unknown_at(a, element);
    int64_t entry = -1, point[3];
    if (unknown >= 0 && a->stencil && matrix->row_boxes) {
        grid_point(a->stencil->grid, unknown, point);
        entry = entry_in_boxes(matrix->row_boxes, matrix->comm->size, point, &lookup->last_rank);
    } else if (unknown >= 0) {
        entry = user_matrix_entry(matrix, lookup->order ? lookup->order[element] : unknown,
                                  &lookup->last_rank);
    }
    *rank = lookup->last_rank;
    return entry;
}

bool setup_create_scatters(struct setup *setup, struct error *error)
{
    if (setup->has_scatters)
        return true;
    const struct communicator *comm = setup->matrix->comm;
    const struct ordering *orders = &setup->ordering;
    if (comm_max(comm, setup->a->stencil || orders->row_of ||
                           setup->distributed.rows.count != setup->matrix->count) > 0) {
        struct scatter **scatters = setup->scatters;
        scatters[BY_COLUMN] = scatters[BY_ROW] =
            scatter_create(comm, &setup->pool, setup->a->length, locate,
                           &(struct entry_lookup){setup, orders->row_of, 0}, error);
        if (scatters[BY_ROW] && orders->matched)
            scatters[BY_COLUMN] =
                scatter_create(comm, &setup->pool, setup->a->length, locate,
                               &(struct entry_lookup){setup, orders->column_of, 0}, error);
        if (!scatters[BY_COLUMN])
            return setup->pool.exhausted = false; /* A later call may try again. */
    }
    return setup->has_scatters = true;
}

void setup_scatter(const struct setup *setup, enum vector_order order, const double *user,
                   double *elements)
{
    /* A failed solve may have left NaN in the padding. */
    if (setup->pitch) {
        for (size_t at = 0; at < setup->a->length; at += setup->pitch, user += setup->row_length) {
            memcpy(elements + at, user, setup->row_length * sizeof *user);
            memset(elements + at + setup->row_length, 0,
                   (setup->pitch - setup->row_length) * sizeof *user);
        }
        return;
    }
    const size_t copied = setup->scatters[order] ? 0 : setup->matrix->count;
    memset(elements + copied, 0, (setup->a->length - copied) * sizeof *elements);
    if (setup->scatters[order])
        scatter_forward(setup->scatters[order], user, elements);
    else if (copied > 0)
        memcpy(elements, user, copied * sizeof *elements);
}

void setup_gather(const struct setup *setup, enum vector_order order, const double *elements,
                  double *user)
{
    if (setup->pitch)
        for (size_t at = 0; at < setup->a->length; at += setup->pitch, user += setup->row_length)
            memcpy(user, elements + at, setup->row_length * sizeof *user);
    else if (setup->scatters[order])
        scatter_reverse(setup->scatters[order], elements, user);
    else if (setup->matrix->count > 0)
        memcpy(user, elements, setup->matrix->count * sizeof *elements);
}
