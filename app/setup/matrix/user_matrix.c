#include "app/setup/matrix/user_matrix.h"

#include <stdlib.h>

bool user_matrix_set_boxes(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                           struct error *error)
{
    const struct communicator *comm = matrix->comm;
    matrix->boxes = directory_create(&matrix->pool, comm->size);
    if (!comm_agree_on_memory(comm, &matrix->pool, error))
        return false;

    struct box_bounds bounds;
    for (int axis = 0; axis < 3; axis++) {
        bounds.first[axis] = own.first[axis];
        bounds.end[axis] = own.first[axis] + own.size[axis];
        matrix->stencil.grid[axis] = grid[axis];
    }
    comm_allgather(comm, &bounds, sizeof bounds, matrix->boxes.boxes);
    matrix->box = own.size[0] * own.size[1] * own.size[2] > 0 ? own : (struct box){0};
    matrix->has_boxes = directory_index(&matrix->boxes, grid, error);
    matrix->has_process_grid =
        matrix->has_boxes &&
        directory_find_process_grid(&matrix->boxes, grid, comm->rank, &matrix->box);
    return matrix->has_boxes;
}

int64_t user_matrix_unknown_in_box(const struct user_matrix *matrix, size_t entry)
{
    const int64_t *grid = matrix->stencil.grid, *first = matrix->box.first;
    int64_t at[3];
    grid_point(matrix->box.size, (int64_t)entry, at);
    return ((first[2] + at[2]) * grid[1] + first[1] + at[1]) * grid[0] + first[0] + at[0];
}

void user_matrix_equilibrate(struct user_matrix *matrix, bool on)
{
    const bool changes = on != matrix->equilibrated;
    matrix->equilibrated = on;
    if (changes && matrix->kind->scale_rows)
        matrix->kind->scale_rows(matrix);
}

double user_matrix_row_factor(const struct user_matrix *matrix, double largest)
{
    int exponent;
    frexp(user_matrix_row_size(matrix, largest), &exponent);
    return ldexp(1, exponent > -1000 ? -exponent : 1000);
}

int exponent_worth_scaling(double largest)
{
    int exponent;
    frexp(largest, &exponent);
    return abs(exponent) > HARMLESS_EXPONENT ? exponent : 0;
}

bool check_values(int rank, size_t count, const double *values, struct error *error)
{
    if (count > 0 && !values)
        return FAIL(error, "rank %d: the values are NULL", rank);
    if (isfinite(max_abs(count, values)))
        return true;
    size_t at = 0;
    while (isfinite(values[at]))
        at++;
    return FAIL(error, "rank %d: values[%zu] is not finite", rank, at);
}

void user_matrix_release(struct user_matrix *matrix)
{
    pool_release(&matrix->pool);
    *matrix = (struct user_matrix){matrix->comm, .changes = matrix->changes};
}
