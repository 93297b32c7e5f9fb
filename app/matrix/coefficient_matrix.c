/* A stencil with coefficients of its own at every point. */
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

/* A point's k-th coefficient, in the order of point_step. */
static double coefficient_of(const struct coefficient_field *field, size_t row, size_t x, int k)
{
    if (field_is_wide(field))
        return wide_weight_at(&field->wide_rows[row], field->nx, x,
                              k + first_wide_point(field->points));
    return k == 0 ? field->rows[row].centre[x]
                  : coefficient_at(&field->rows[row], field->nx, x, k - 1);
}

static size_t count_zero_couplings(const struct coefficient_field *field)
{
    size_t count = 0;
    for (size_t row = 0; row < field->ny * field->nz; row++) {
        count += field_is_wide(field) ? count_zeros(WIDE_POINTS, field->wide_rows[row].beyond)
                                      : count_zeros(2, field->rows[row].beyond);
        for (int k = 0; k < (field_is_wide(field) ? WIDE_POINTS : DIRECTIONS); k++)
            count += count_zeros(field->nx, field_is_wide(field) ? field->wide_rows[row].weight[k]
                                                                 : field->rows[row].neighbour[k]);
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
    const int64_t at[3] = {(int64_t)x, (int64_t)(number % field->ny),
                           (int64_t)(number / field->ny)};
    const int points = user_matrix_points(matrix);
    int count = 0;
    for (int k = 0; k < points; k++) {
        struct matrix_entry *entry = &entries[count];
        const int step[3] = {point_step(points, k, 0), point_step(points, k, 1),
                             point_step(points, k, 2)};
        if (!user_matrix_step(matrix, at, step, entry))
            continue;
        const size_t other = (size_t)entry->index;
        const int opposite = field_is_wide(field) ? points - 1 - k : k == 0 ? 0 : 1 + ((k - 1) ^ 1);
        entry->value = coefficient_of(field, number, x, k);
        entry->mirror = entry->rank == matrix->comm->rank
                            ? coefficient_of(field, other / nx, other % nx, opposite)
                            : 0;
        count++;
    }
    return count;
}

static void write_coefficients(const struct user_matrix *matrix, double *out)
{
    const struct coefficient_field *field = matrix->field;
    const size_t count = matrix->count, nx = field->nx;
    const int points = user_matrix_points(matrix);
    for (size_t row = 0; row < field->ny * field->nz; row++)
        for (int k = 0; k < points; k++)
            for (size_t x = 0; x < nx; x++)
                out[(size_t)k * count + row * nx + x] = coefficient_of(field, row, x, k);
    for (size_t i = 0; matrix->equilibrated && i < count; i++) {
        const double factor = user_matrix_row_factor(matrix, matrix->largest[i]);
        for (size_t k = 0; k < (size_t)points; k++)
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
    matrix->stencil = (struct stencil){
        stencil_shape_for(grid, points >= 9), {grid[0], grid[1], grid[2]}, .varies = true};
    matrix->largest = pool_alloc_untouched(&matrix->pool, matrix->count, sizeof(double));
    if ((matrix->state = POOL_ALLOC(&matrix->pool, state, 1))) {
        state->field = field_create(&matrix->pool, &matrix->stencil, own);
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
