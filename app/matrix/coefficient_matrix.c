/* A 5-point or 7-point stencil with coefficients of its own at every point. */
#include "app/matrix/kinds.h"
#include "app/operator/grid/box_halo.h"

struct coefficient_state {
    struct coefficient_field field;
    struct coefficient_source order; /* how the user lists the values */
};

/* The couplings are summed over a sample of the grid rows. The stride is a prime, so that on the
 * usual grid sizes the sample does not fall on the same y in every plane. */
enum { ROW_STRIDE = 13 };

static void sample_couplings(const struct coefficient_field *field, double couplings[3])
{
    for (size_t row = 0; row < field->ny * field->nz; row += ROW_STRIDE)
        for (int d = 0; d < DIRECTIONS; d++)
            for (size_t x = 0; x < field->nx; x++)
                couplings[d / 2] += fabs(field->rows[row].neighbour[d][x]);
}

static size_t count_zero_couplings(const struct coefficient_field *field)
{
    size_t count = 0;
    for (const struct coefficient_row *row = field->rows; row < field->rows + field->ny * field->nz;
         row++) {
        count += count_zeros(2, row->beyond);
        for (int d = 0; d < DIRECTIONS; d++)
            count += count_zeros(field->nx, row->neighbour[d]);
    }
    return count;
}

/* Symmetry depends on other ranks' coefficients, so it is known only once there is an operator. */
static bool update_values(struct user_matrix *matrix, const double *values, struct binding *threads,
                          struct error *error)
{
    const struct communicator *comm = matrix->comm;
    struct coefficient_state *state = matrix->state;
    struct coefficient_source source = state->order;
    double largest = 0, found[ROW_FINDINGS + 3] = {0};
    source.values = values;
    const bool ok = (values || matrix->count == 0 ||
                     FAIL(error, "rank %d: the coefficients are NULL", comm->rank)) &&
                    field_check(&state->field, source, threads, &largest, error);
    largest = comm_max(comm, ok ? largest : INFINITY);
    if (isinf(largest))
        return comm_agree(comm, ok, error);

    matrix->exponent = exponent_worth_scaling(largest);
    field_fill(&state->field, source, -matrix->exponent, threads);
    memcpy(found, state->field.findings.of, sizeof state->field.findings.of);
    sample_couplings(&state->field, found + ROW_FINDINGS);
    comm_max_each(comm, found, ROW_FINDINGS + 3);
    matrix->properties = properties_of_rows(found);
    matrix->zero_entries =
        matrix->properties.rows_sum_to_zero ? count_zero_couplings(&state->field) : 0;
    memcpy(matrix->couplings, found + ROW_FINDINGS, sizeof matrix->couplings);
    return true;
}

static int row_entries(const struct user_matrix *matrix, size_t index, struct matrix_entry *entries)
{
    const struct coefficient_field *field = matrix->field;
    const size_t nx = field->nx, x = index % nx, number = index / nx;
    const struct coefficient_row *row = &field->rows[number];
    const int64_t at[3] = {(int64_t)x, (int64_t)(number % field->ny),
                           (int64_t)(number / field->ny)};
    int count = 0;
    entries[count++] =
        (struct matrix_entry){matrix->comm->rank, (int64_t)index, row->centre[x], row->centre[x]};
    for (int d = 0; d < DIRECTIONS; d++) {
        struct matrix_entry *entry = &entries[count];
        if (!user_matrix_step(matrix, at, neighbour_steps[d], entry))
            continue;
        const size_t other = (size_t)entry->index;
        entry->value = coefficient_at(row, nx, x, d);
        entry->mirror = entry->rank == matrix->comm->rank
                            ? coefficient_at(&field->rows[other / nx], nx, other % nx, d ^ 1)
                            : 0;
        count++;
    }
    return count;
}

static void write_coefficients(const struct user_matrix *matrix, double *out)
{
    const struct coefficient_field *field = matrix->field;
    const size_t count = matrix->count, nx = field->nx;
    for (size_t i = 0; i < count; i += nx) {
        const struct coefficient_row *row = &field->rows[i / nx];
        for (size_t k = 0; k <= DIRECTIONS; k++)
            memcpy(out + k * count + i, k == 0 ? row->centre : row->neighbour[k - 1],
                   nx * sizeof *out);
        out[(1 + WEST) * count + i] = row->beyond[WEST];
        out[(1 + EAST) * count + i + nx - 1] = row->beyond[EAST];
    }
    for (size_t i = 0; matrix->equilibrated && i < count; i++) {
        const double factor = user_matrix_row_factor(matrix, matrix->largest[i]);
        for (size_t k = 0; k <= DIRECTIONS; k++)
            out[k * count + i] *= factor;
    }
}

static const struct matrix_kind COEFFICIENTS = {update_values,
                                                user_matrix_unknown_in_box,
                                                row_entries,
                                                user_matrix_nothing_to_do,
                                                user_matrix_nothing_to_do,
                                                write_coefficients};

bool coefficient_matrix_create(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                               int points, struct error *error)
{
    struct coefficient_state *state;
    matrix->format = FORMAT_COEFFICIENTS;
    matrix->kind = &COEFFICIENTS;
    matrix->count = (size_t)(own.size[0] * own.size[1] * own.size[2]);
    matrix->unknowns = grid[0] * grid[1] * grid[2];
    matrix->is_stencil = true;
    matrix->stencil =
        (struct stencil){grid[2] > 1 ? STENCIL_7_POINT : STENCIL_5_POINT, .varies = true};
    matrix->largest = pool_alloc_untouched(&matrix->pool, matrix->count, sizeof(double));
    if ((matrix->state = POOL_ALLOC(&matrix->pool, state, 1))) {
        state->field = field_create(&matrix->pool, grid, own);
        matrix->field = &state->field;
        state->field.largest = matrix->largest;
        state->order = (struct coefficient_source){
            NULL, 1, (size_t)points, (size_t)points * (size_t)own.size[0], .points = points};
        memcpy(state->order.periodic, own.periodic, sizeof own.periodic);
    }
    for (int axis = 0; axis < 3; axis++)
        own.periodic[axis] = matrix->stencil.periodic[axis] = own.periodic[axis] && grid[axis] > 1;
    return user_matrix_set_boxes(matrix, grid, own, error);
}
