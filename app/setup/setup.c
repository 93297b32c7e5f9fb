#include "app/setup/setup.h"

#include "comm/resources.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const double TOLERABLE_IMBALANCE = 1.1;
/* An entry has drifted if it has changed by this share of itself, and is not negligible. */
static const double DRIFT = 0.3, NEGLIGIBLE = 1e-8;
static const double SHARE_FOR_FILL = 0.6; /* of the memory that is left */

struct setup_inputs {
    const struct communicator *comm;
    const struct machine *machine;
    struct settings settings;
    struct decomposition decomposition;
    bool reorder;
};

/* Refuses a problem that would not fit in memory, before it is allocated. What memory is left
 * limits the fill of the factors. */
static bool check_memory(const struct setup *setup, struct setup_inputs *inputs,
                         struct footprint footprint, struct error *error)
{
    const struct user_matrix *matrix = setup->matrix;
    const double stored = matrix->boxes
                              ? 0
                              : 12 * ((double)rows_entries(&matrix->rows) + footprint.entries) +
                                    48 * footprint.elements;
    const double bytes = solver_bytes(&inputs->settings, footprint) + stored;
    const double threads = footprint.elements > 0 ? inputs->decomposition.threads : 0;
    const double of_node = (memory_of_node() - comm_node_sum(inputs->comm, bytes)) /
                           comm_node_sum(inputs->comm, threads);
    inputs->settings.precond_options.most_bytes =
        SHARE_FOR_FILL *
        fmin(of_node, (memory_of_process() - bytes) / inputs->decomposition.threads);
    return memory_check(inputs->comm, bytes, error);
}

/* To keep the user's boxes saves moving vectors between ranks. That is worth some imbalance, and
 * is worth any if the user's preconditioner would make them move in every iteration. */
static bool should_keep_boxes(const struct user_matrix *matrix, const struct settings *settings)
{
    const double most = comm_max(matrix->comm, (double)matrix->count);
    return settings->precond->calls_user ||
           most * matrix->comm->size <= TOLERABLE_IMBALANCE * (double)matrix->unknowns;
}

static bool build_stencil(struct setup *setup, struct setup_inputs *inputs, struct error *error)
{
    const struct user_matrix *matrix = setup->matrix;
    const struct stencil *stencil = &matrix->stencil;
    if (matrix->has_process_grid && inputs->decomposition.ranks == inputs->comm->size &&
        should_keep_boxes(matrix, &inputs->settings))
        inputs->decomposition.box = &matrix->box;
    if (!check_memory(setup, inputs, stencil_footprint(stencil, inputs->decomposition), error))
        return false;
    setup->a = stencil_operator_create(stencil, inputs->decomposition, &inputs->machine->kernels,
                                       &setup->pool);
    const struct stencil_layout layout = stencil_layout(stencil, inputs->decomposition);
    memcpy(setup->process_grid, layout.box.ranks, sizeof layout.box.ranks);
    if (comm_max(inputs->comm, !same_points(&layout.box, &matrix->box)) == 0) {
        setup->row_length = layout.nx;
        setup->pitch = layout.pitch;
        setup->has_scatters = true;
    }
    return comm_agree_on_memory(inputs->comm, &setup->pool, error);
}

/* Gives each rank its part of an order that rank 0 has. */
static bool distribute_order(struct setup *setup, const int64_t *ranges, int32_t **order,
                             struct error *error)
{
    const struct communicator *comm = setup->matrix->comm;
    int *counts;
    POOL_ALLOC(&setup->pool, counts, 2 * comm->size);
    if (!comm_agree_on_memory(comm, &setup->pool, error))
        return false;
    for (int rank = 0; comm->rank == 0 && rank < comm->size; rank++)
        counts[rank] = (int)(ranges[rank + 1] - ranges[rank]);
    *order = comm_alltoallv(comm, &setup->pool, *order, sizeof **order, counts, counts + comm->size,
                            error);
    return *order != NULL;
}

/* Rank 0 gathers the whole matrix, orders it, and distributes its rows. */
static bool rearrange(struct setup *setup, const struct setup_inputs *inputs, struct error *error)
{
    const struct communicator *comm = inputs->comm;
    const struct user_matrix *matrix = setup->matrix;
    /* The entries are held as they arrive, as rows, as a graph, and as they leave. */
    const double gathered =
        52 * comm_sum(comm, (double)rows_entries(&matrix->rows)) + 64 * (double)matrix->unknowns;
    if (matrix->rows.ranges[1] < matrix->unknowns &&
        !memory_check(comm, comm->rank == 0 ? gathered : 0, error))
        return false;
    int64_t *on_root = ranges_from_counts(comm, &setup->pool,
                                          comm->rank == 0 ? matrix->unknowns : 0, error),
            *ranges;
    POOL_ALLOC(&setup->pool, ranges, comm->size + 1);
    if (!on_root ||
        !rows_redistribute(comm, &setup->pool, &matrix->rows,
                           (struct redistribution){on_root, .updatable = matrix->changes},
                           &setup->gathered, error))
        return false;
    const struct ordering_options ordering_options = {inputs->decomposition, setup->strategy.match,
                                                      inputs->reorder,
                                                      setup->strategy.precond->diagonal};
    struct ordering *found = &setup->ordering;
    if (comm->rank == 0 && ranges)
        ordering_find(&setup->pool, &setup->gathered.rows, ordering_options, comm->size, ranges,
                      found);
    if (!comm_agree_on_memory(comm, &setup->pool, error))
        return false;

    const struct redistribution redistribution = {ranges, false, found->row_of, found->column_of,
                                                  matrix->changes};
    comm_broadcast(comm, ranges, ((size_t)comm->size + 1) * sizeof *ranges);
    comm_broadcast(comm, found, sizeof *found); /* On other ranks the pointers in it are invalid,
                                                   and are only tested against NULL. */
    return rows_redistribute(comm, &setup->pool, &setup->gathered.rows, redistribution,
                             &setup->distributed, error) &&
           (!found->row_of || (distribute_order(setup, ranges, &found->row_of, error) &&
                               distribute_order(setup, ranges, &found->column_of, error)));
}

static void weigh_rows(struct setup *setup)
{
    double *scaled = setup->scaled_weights;
    setup_scatter(setup, BY_ROW, setup->matrix->largest, scaled);
    for (size_t i = 0; i < setup->distributed.rows.count; i++) {
        if (setup->row_factors)
            setup->plain_weights[i] = 1 / (setup->row_factors[i] = row_factor(scaled[i]));
        scaled[i] = 1 / (setup->row_factors ? scaled[i] * setup->row_factors[i] : scaled[i]);
    }
}

/* Records the values relative to their rows' largest, or else compares them with that record. */
static bool values_have_drifted(const struct setup *setup, bool record)
{
    const struct rows *rows = &setup->matrix->rows;
    const struct csr a = rows->csr;
    bool drifted = false;
    for (size_t i = 0; i < rows->count; i++) {
        const double largest =
            fmax(DBL_MIN, max_abs((size_t)(a.start[i + 1] - a.start[i]), a.value + a.start[i]));
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            const double now = a.value[j] / largest;
            if (record)
                setup->first_values[j] = (float)now;
            drifted |= fabs(now - setup->first_values[j]) > DRIFT * fabs(now) + NEGLIGIBLE;
        }
    }
    return drifted;
}

/* Rows stay with the ranks that gave them, unless one rank gave all or the strategy needs them
 * moved. */
static bool build_stored(struct setup *setup, struct setup_inputs *inputs, struct error *error)
{
    const struct communicator *comm = inputs->comm;
    const struct user_matrix *matrix = setup->matrix;
    setup->distributed.rows = matrix->rows;
    if ((matrix->rows.ranges[1] == matrix->unknowns || setup->strategy.match ||
         setup->strategy.blocks || inputs->decomposition.fixed_blocks) &&
        !rearrange(setup, inputs, error))
        return false;
    const struct rows *rows = &setup->distributed.rows;
    const struct redistribution transpose = {rows->ranges, .transposes = true,
                                             .updatable = matrix->changes};
    if (!check_memory(setup, inputs, csr_footprint(rows), error) ||
        (inputs->decomposition.transposed &&
         !rows_redistribute(comm, &setup->pool, rows, transpose, &setup->transposed, error)))
        return false;
    setup->a = csr_operator_create(
        comm, &setup->pool, rows, inputs->decomposition.transposed ? &setup->transposed.rows : NULL,
        matrix->properties, inputs->decomposition, &inputs->machine->kernels, error);
    if (!setup->a)
        return false;
    setup->a->row_names = setup->ordering.row_of;
    POOL_ALLOC(&setup->pool, setup->scaled_weights, setup->a->length);
    if (matrix->changes && (setup->strategy.match || setup->strategy.precond->wants_matching) &&
        POOL_ALLOC(&setup->pool, setup->first_values, rows_entries(&matrix->rows)))
        values_have_drifted(setup, true);
    if (setup->strategy.equilibrate) {
        POOL_ALLOC(&setup->pool, setup->plain_weights, setup->a->length);
        POOL_ALLOC(&setup->pool, setup->row_factors, setup->a->length);
    }
    if (!comm_agree_on_memory(comm, &setup->pool, error) || !setup_create_scatters(setup, error))
        return false;
    weigh_rows(setup);
    return true;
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
    inputs.decomposition =
        solver_decomposition(comm, &inputs.settings, machine->binding->plan.thread_count);
    inputs.decomposition.ranks = ranks;

    user_matrix_equilibrate(matrix, strategy.equilibrate);
    if (matrix->boxes ? build_stencil(setup, &inputs, error) : build_stored(setup, &inputs, error))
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
    if (setup->matrix->boxes && setup->strategy.precond->wants_matching && !keep_preconditioner)
        return FAIL(error, "what was dropped depends on the weights");
    if (setup->matrix->boxes)
        return stencil_operator_update_values(setup->a, setup->matrix->stencil.weight, error) &&
               solver_update_values(setup->solver, keep_preconditioner, error);
    if (setup->first_values && !keep_preconditioner &&
        comm_max(setup->matrix->comm, values_have_drifted(setup, false)) > 0)
        return FAIL(
            error,
            "the values are too far from those that the order and the pattern were chosen for");
    user_matrix_equilibrate(setup->matrix, setup->strategy.equilibrate);
    rows_update_values(&setup->gathered);
    rows_update_values(&setup->distributed);
    rows_update_values(&setup->transposed);
    csr_operator_update_values(setup->a, setup->matrix->properties);
    weigh_rows(setup);
    return solver_update_values(setup->solver, keep_preconditioner, error);
}

struct entry_lookup {
    const struct setup *setup;
    const int32_t *order;
    int last_rank;
};

static int64_t locate(void *context, size_t element, int *rank)
{
    struct entry_lookup *lookup = context;
    const int64_t unknown = lookup->setup->a->unknown_at(lookup->setup->a, element);
    const int64_t entry = unknown < 0
                              ? -1
                              : user_matrix_entry(lookup->setup->matrix,
                                                  lookup->order ? lookup->order[element] : unknown,
                                                  &lookup->last_rank);
    *rank = lookup->last_rank;
    return entry;
}

bool setup_create_scatters(struct setup *setup, struct error *error)
{
    if (setup->has_scatters)
        return true;
    const struct communicator *comm = setup->matrix->comm;
    const struct ordering *orders = &setup->ordering;
    if (comm_max(comm, setup->matrix->boxes || orders->row_of ||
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
