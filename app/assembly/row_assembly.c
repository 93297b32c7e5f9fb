#include "app/assembly/row_assembly.h"

#include "app/assembly/vector_transfer.h"
#include "comm/resources.h"

/* Gives each rank its part of an order that rank 0 has. */
static bool distribute_order(struct assembly *assembly, const int64_t *ranges, int32_t **order,
                             struct error *error)
{
    const struct communicator *comm = assembly->matrix->comm;
    int *counts;
    POOL_ALLOC(&assembly->pool, counts, 2 * comm->size);
    if (!comm_agree_on_memory(comm, &assembly->pool, error))
        return false;
    for (int rank = 0; comm->rank == 0 && rank < comm->size; rank++)
        counts[rank] = (int)(ranges[rank + 1] - ranges[rank]);
    *order = comm_alltoallv(comm, &assembly->pool, *order, sizeof **order, counts,
                            counts + comm->size, error);
    return *order != NULL;
}

/* Rank 0 gathers the whole matrix, orders it, and distributes its rows. */
static bool rearrange(struct assembly *assembly, const struct assembly_inputs *inputs,
                      struct error *error)
{
    const struct communicator *comm = assembly->matrix->comm;
    const struct user_matrix *matrix = assembly->matrix;
    /* The entries are held as they arrive, as rows, as a graph, and as they leave. */
    const double gathered =
        52 * comm_sum(comm, (double)rows_entries(&assembly->rows)) + 64 * (double)matrix->unknowns;
    if (assembly->rows.ranges[1] < matrix->unknowns &&
        !memory_check(comm, comm->rank == 0 ? gathered : 0, error))
        return false;
    int64_t *on_root = ranges_from_counts(comm, &assembly->pool,
                                          comm->rank == 0 ? matrix->unknowns : 0, error),
            *ranges;
    POOL_ALLOC(&assembly->pool, ranges, comm->size + 1);
    if (!on_root ||
        !rows_redistribute(comm, &assembly->pool, &assembly->rows,
                           (struct redistribution){on_root, .updatable = matrix->changes},
                           &assembly->gathered, error))
        return false;
    const struct ordering_options ordering_options = {
        inputs->decomposition, assembly->request.match, inputs->reorder, inputs->any_order};
    struct ordering *found = &assembly->ordering;
    if (comm->rank == 0 && ranges)
        ordering_find(&assembly->pool, &assembly->gathered.rows, ordering_options, comm->size,
                      ranges, found);
    if (!comm_agree_on_memory(comm, &assembly->pool, error))
        return false;

    const struct redistribution redistribution = {ranges, false, found->row_of, found->column_of,
                                                  matrix->changes};
    comm_broadcast(comm, ranges, ((size_t)comm->size + 1) * sizeof *ranges);
    comm_broadcast(comm, found, sizeof *found); /* On other ranks the pointers in it are invalid,
                                                   and are only tested against NULL. */
    return rows_redistribute(comm, &assembly->pool, &assembly->gathered.rows, redistribution,
                             &assembly->distributed, error) &&
           (!found->row_of || (distribute_order(assembly, ranges, &found->row_of, error) &&
                               distribute_order(assembly, ranges, &found->column_of, error)));
}

/* Copies a stencil into CSR rows, and allocates what properties_find needs for that copy. */
static bool copy_stencil(struct assembly *assembly, struct error *error)
{
    const struct user_matrix *matrix = assembly->matrix;
    assembly->copied_shape = matrix->stencil.shape;
    POOL_ALLOC(&assembly->pool, assembly->row_sizes, matrix->count);
    return memory_check(matrix->comm,
                        12.0 * (double)matrix->count * (matrix->properties.row_width + 3), error) &&
           user_matrix_copy_rows(matrix, &assembly->pool, &assembly->rows, error) &&
           column_access_create(matrix->comm, &assembly->pool, &assembly->rows, &assembly->columns,
                                error);
}

static struct matrix_properties properties_of(const struct assembly *assembly)
{
    struct user_matrix *matrix = assembly->matrix;
    if (matrix->format == FORMAT_ROWS)
        return matrix->properties;
    const struct matrix_properties found =
        properties_find(matrix->comm, &assembly->rows, &assembly->columns, assembly->row_sizes);
    if (!matrix->equilibrated)
        matrix->properties.symmetric = found.symmetric;
    return found;
}

/* Rows stay with the ranks that gave them, unless one rank gave all or the strategy needs them
 * moved. */
bool row_assembly_build(struct assembly *assembly, struct assembly_inputs *inputs,
                        struct error *error)
{
    const struct communicator *comm = assembly->matrix->comm;
    const struct user_matrix *matrix = assembly->matrix;
    if (matrix->format == FORMAT_ROWS)
        assembly->rows = *matrix->rows;
    else if (!copy_stencil(assembly, error))
        return false;
    assembly->distributed.rows = assembly->rows;
    if ((assembly->rows.ranges[1] == matrix->unknowns || assembly->request.match ||
         assembly->request.blocks || inputs->decomposition.fixed_blocks) &&
        !rearrange(assembly, inputs, error))
        return false;
    const struct rows *rows = &assembly->distributed.rows;
    const struct redistribution transpose = {rows->ranges, .transposes = true,
                                             .updatable = matrix->changes};
    const struct footprint footprint = csr_footprint(rows);
    const double of_rows =
        12 * ((double)rows_entries(&assembly->rows) + footprint.entries) + 48 * footprint.elements;
    if (!comm_agree(comm, assembly_reserve_memory(assembly, inputs, footprint, of_rows, error),
                    error) ||
        (inputs->decomposition.transposed &&
         !rows_redistribute(comm, &assembly->pool, rows, transpose, &assembly->transposed, error)))
        return false;
    assembly->a =
        csr_operator_create(comm, &assembly->pool, rows,
                            inputs->decomposition.transposed ? &assembly->transposed.rows : NULL,
                            properties_of(assembly), inputs->decomposition, inputs->kernels, error);
    if (!assembly->a)
        return false;
    assembly->a->row_names = assembly->ordering.row_of;
    return true;
}

bool row_assembly_update(struct assembly *assembly, struct error *error)
{
    user_matrix_equilibrate(assembly->matrix, assembly->request.equilibrate);
    if (assembly->matrix->format != FORMAT_ROWS) {
        if (assembly->matrix->stencil.shape != assembly->copied_shape)
            return FAIL(error, "the stencil has another shape");
        user_matrix_refill_rows(assembly->matrix, &assembly->rows);
    }
    rows_update_values(&assembly->gathered);
    rows_update_values(&assembly->distributed);
    rows_update_values(&assembly->transposed);
    csr_operator_update_values(assembly->a, properties_of(assembly));
    return true;
}
