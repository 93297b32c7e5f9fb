#include "app/matrix/user_matrix.h"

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

bool user_matrix_step(const struct user_matrix *matrix, const int64_t at[3], const int step[3],
                      struct matrix_entry *entry)
{
    const int64_t *grid = matrix->stencil.grid;
    int64_t point[3];
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = matrix->box.first[axis] + at[axis] + step[axis];
        if (point[axis] >= 0 && point[axis] < grid[axis])
            continue;
        if (!matrix->stencil.periodic[axis])
            return false;
        point[axis] -= step[axis] * grid[axis];
    }
    entry->rank = matrix->comm->rank;
    entry->index = directory_find(&matrix->boxes, point, &entry->rank);
    return true;
}

/* Each row is sorted by insertion. Two steps along a periodic axis may meet in one column. */
void user_matrix_refill_rows(const struct user_matrix *matrix, const struct rows *rows)
{
    const struct csr a = rows->csr;
    for (size_t i = 0; i < matrix->count; i++) {
        struct matrix_entry entries[WIDEST_STENCIL];
        const double factor =
            matrix->equilibrated ? user_matrix_row_factor(matrix, matrix->largest[i]) : 1;
        int64_t end = a.start[i];
        for (int e = matrix->kind->row(matrix, i, entries); e-- > 0;) {
            const int32_t column = (int32_t)(rows->ranges[entries[e].rank] + entries[e].index);
            int64_t at = a.start[i];
            while (at < end && a.column[at] < column)
                at++;
            if (at == end || a.column[at] != column) {
                for (int64_t j = end++; j > at; j--) {
                    a.column[j] = a.column[j - 1];
                    a.value[j] = a.value[j - 1];
                }
                a.column[at] = column;
                a.value[at] = 0;
            }
            a.value[at] += factor * entries[e].value;
        }
        a.start[i + 1] = end;
    }
}

bool user_matrix_copy_rows(const struct user_matrix *matrix, struct pool *pool, struct rows *rows,
                           struct error *error)
{
    if (matrix->unknowns > INT32_MAX - 64)
        return FAIL(error,
                    "this preconditioner needs stored rows, of which there may be 2^31 - 65");
    const size_t entries = matrix->count * (size_t)stencil_point_count(&matrix->stencil);
    *rows = (struct rows){.count = matrix->count};
    POOL_ALLOC(pool, rows->csr.start, matrix->count + 1);
    rows->csr.column = pool_alloc_untouched(pool, entries, sizeof *rows->csr.column);
    rows->csr.value = pool_alloc_untouched(pool, entries, sizeof *rows->csr.value);
    rows->ranges = ranges_from_counts(matrix->comm, pool, (int64_t)matrix->count, error);
    if (rows->ranges)
        user_matrix_refill_rows(matrix, rows);
    return rows->ranges != NULL;
}

void user_matrix_equilibrate(struct user_matrix *matrix, bool on)
{
    const bool changes = on != matrix->equilibrated;
    matrix->equilibrated = on;
    if (changes)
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
