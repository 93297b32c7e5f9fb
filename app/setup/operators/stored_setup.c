#include "app/setup/operators/stored_setup.h"

#include <float.h>
#include <math.h>

#include "app/setup/operators/vector_transfer.h"
#include "comm/resources.h"

/* An entry has drifted if it has changed by this fraction of itself, and is not negligible. */
static const double DRIFT = 0.3, NEGLIGIBLE = 1e-8;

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
        52 * comm_sum(comm, (double)rows_entries(&setup->rows)) + 64 * (double)matrix->unknowns;
    if (setup->rows.ranges[1] < matrix->unknowns &&
        !memory_check(comm, comm->rank == 0 ? gathered : 0, error))
        return false;
    int64_t *on_root = ranges_from_counts(comm, &setup->pool,
                                          comm->rank == 0 ? matrix->unknowns : 0, error),
            *ranges;
    POOL_ALLOC(&setup->pool, ranges, comm->size + 1);
    if (!on_root ||
        !rows_redistribute(comm, &setup->pool, &setup->rows,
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

/* Records the values relative to their rows' largest, or else compares them with that record. */
static bool values_have_drifted(const struct setup *setup, bool record)
{
    const struct rows *rows = &setup->rows;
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

/* Copies a stencil into CSR rows, and allocates what properties_find needs for that copy. */
static bool copy_stencil(struct setup *setup, struct error *error)
{
    const struct user_matrix *matrix = setup->matrix;
    setup->copied_shape = matrix->stencil.shape;
    POOL_ALLOC(&setup->pool, setup->row_sizes, matrix->count);
    return memory_check(matrix->comm,
                        12.0 * (double)matrix->count * (user_matrix_row_width(matrix) + 3),
                        error) &&
           user_matrix_copy_rows(matrix, &setup->pool, &setup->rows, error) &&
           column_access_create(matrix->comm, &setup->pool, &setup->rows, &setup->columns, error);
}

static struct matrix_properties properties_of(const struct setup *setup)
{
    struct user_matrix *matrix = setup->matrix;
    if (matrix->kind->rows)
        return matrix->properties;
    const struct matrix_properties found =
        properties_find(matrix->comm, &setup->rows, &setup->columns, setup->row_sizes);
    if (!matrix->equilibrated)
        matrix->properties.symmetric = found.symmetric;
    return found;
}

/* Rows stay with the ranks that gave them, unless one rank gave all or the strategy needs them
 * moved. */
bool stored_setup_build(struct setup *setup, struct setup_inputs *inputs, struct error *error)
{
    const struct communicator *comm = inputs->comm;
    const struct user_matrix *matrix = setup->matrix;
    if (matrix->kind->rows)
        setup->rows = *matrix->kind->rows(matrix);
    else if (!copy_stencil(setup, error))
        return false;
    setup->distributed.rows = setup->rows;
    if ((setup->rows.ranges[1] == matrix->unknowns || setup->strategy.match ||
         setup->strategy.blocks || inputs->decomposition.fixed_blocks) &&
        !rearrange(setup, inputs, error))
        return false;
    const struct rows *rows = &setup->distributed.rows;
    const struct redistribution transpose = {rows->ranges, .transposes = true,
                                             .updatable = matrix->changes};
    const struct footprint footprint = csr_footprint(rows);
    const double of_rows =
        12 * ((double)rows_entries(&setup->rows) + footprint.entries) + 48 * footprint.elements;
    if (!comm_agree(comm, setup_reserve_memory(setup, inputs, footprint, of_rows, error), error) ||
        (inputs->decomposition.transposed &&
         !rows_redistribute(comm, &setup->pool, rows, transpose, &setup->transposed, error)))
        return false;
    setup->a = csr_operator_create(
        comm, &setup->pool, rows, inputs->decomposition.transposed ? &setup->transposed.rows : NULL,
        properties_of(setup), inputs->decomposition, &inputs->machine->kernels, error);
    if (!setup->a)
        return false;
    setup->a->row_names = setup->ordering.row_of;
    if (!matrix->changes || !(setup->strategy.match || setup->strategy.precond->wants_matching))
        return true;
    if (POOL_ALLOC(&setup->pool, setup->first_values, rows_entries(&setup->rows)))
        values_have_drifted(setup, true);
    return comm_agree_on_memory(comm, &setup->pool, error);
}

bool stored_setup_update(struct setup *setup, bool keep_preconditioner, struct error *error)
{
    user_matrix_equilibrate(setup->matrix, setup->strategy.equilibrate);
    if (!setup->matrix->kind->rows && setup->matrix->stencil.shape != setup->copied_shape)
        return FAIL(error, "the stencil has another shape");
    if (!setup->matrix->kind->rows)
        user_matrix_refill_rows(setup->matrix, &setup->rows);
    if (setup->first_values && !keep_preconditioner &&
        comm_max(setup->matrix->comm, values_have_drifted(setup, false)) > 0)
        return FAIL(
            error,
            "the values are too far from those that the order and the pattern were chosen for");
    rows_update_values(&setup->gathered);
    rows_update_values(&setup->distributed);
    rows_update_values(&setup->transposed);
    csr_operator_update_values(setup->a, properties_of(setup));
    return true;
}
