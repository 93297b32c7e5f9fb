#include "app/setup/user_matrix.h"

#include <math.h>
#include <stdlib.h>

double row_factor(double largest)
{
    int exponent;
    frexp(largest, &exponent);
    return ldexp(1, exponent > -1000 ? -exponent : 1000);
}

void user_matrix_update_weights(struct user_matrix *matrix, struct stencil_weights a)
{
    enum { WEIGHTS = 9 };
    double w[WEIGHTS] = {a.centre, a.west,  a.east,         a.south,       a.north,
                         a.below,  a.above, a.south_corner, a.north_corner};
    frexp(max_abs(WEIGHTS, w), &matrix->exponent);
    matrix->exponent *= abs(matrix->exponent) > HARMLESS_EXPONENT;
    scale_values(WEIGHTS, w, -matrix->exponent, w);
    matrix->stencil.weight =
        (struct stencil_weights){w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8]};
}

bool user_matrix_set_stencil(struct user_matrix *matrix, const struct stencil *stencil,
                             struct box own, struct error *error)
{
    matrix->stencil = *stencil;
    user_matrix_update_weights(matrix, stencil->weight);
    matrix->count = (size_t)(own.size[0] * own.size[1] * own.size[2]);
    matrix->unknowns = stencil->grid[0] * stencil->grid[1] * stencil->grid[2];
    matrix->spread = 1;
    int *rank_at;
    POOL_ALLOC(&matrix->pool, rank_at, matrix->comm->size);
    POOL_ALLOC(&matrix->pool, matrix->boxes, matrix->comm->size);
    if (!comm_agree_on_memory(matrix->comm, &matrix->pool, error))
        return false;
    comm_allgather(matrix->comm, &own, sizeof own, matrix->boxes);
    matrix->box = own;
    matrix->has_process_grid =
        cartesian_recognise(matrix->boxes, matrix->comm->size, rank_at, &matrix->box);
    return true;
}

static void scale_rows(struct user_matrix *matrix, bool down)
{
    const struct csr a = matrix->rows.csr;
    for (size_t i = 0; i < matrix->count; i++) {
        const double factor =
            down ? 1 / row_factor(matrix->largest[i]) : row_factor(matrix->largest[i]);
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++)
            a.value[j] *= factor;
    }
}

static void update_norm(struct user_matrix *matrix)
{
    matrix->properties.norm = matrix->properties.column_excess *
                              comm_max(matrix->comm, rows_infinity_norm(&matrix->rows));
}

static void normalise(struct user_matrix *matrix)
{
    const struct csr a = matrix->rows.csr;
    const double of_all = frexp(
        comm_max(matrix->comm, max_abs(rows_entries(&matrix->rows), a.value)), &matrix->exponent);
    scale_values(rows_entries(&matrix->rows), a.value, -matrix->exponent, a.value);
    double ends[2] = {0, -INFINITY}; /* the largest, and minus the least */
    for (size_t i = 0; i < matrix->count; i++) {
        const double largest = max_abs((size_t)(a.start[i + 1] - a.start[i]), a.value + a.start[i]);
        matrix->largest[i] = largest > 0 ? largest : of_all > 0 ? of_all : 1;
        ends[0] = largest > ends[0] ? largest : ends[0];
        ends[1] = largest > 0 && -largest > ends[1] ? -largest : ends[1];
    }
    comm_max_each(matrix->comm, ends, 2);
    matrix->spread = ends[0] / -ends[1];
}

bool user_matrix_set_rows(struct user_matrix *matrix, size_t count, struct csr csr,
                          struct error *error)
{
    matrix->count = count;
    POOL_ALLOC(&matrix->pool, matrix->largest, count);
    matrix->rows = (struct rows){
        ranges_from_counts(matrix->comm, &matrix->pool, (int64_t)count, error), count, csr};
    if (!matrix->rows.ranges)
        return false;
    matrix->unknowns = matrix->rows.ranges[matrix->comm->size];
    struct pool scratch = {0};
    const bool ok = column_survey_create(matrix->comm, matrix->changes ? &matrix->pool : &scratch,
                                         &matrix->rows, &matrix->survey, error);
    if (ok)
        user_matrix_update_values(matrix);
    pool_release(&scratch);
    return ok;
}

void user_matrix_update_values(struct user_matrix *matrix)
{
    matrix->equilibrated = false;
    normalise(matrix);
    matrix->properties = properties_find(matrix->comm, &matrix->rows, &matrix->survey);
}

void user_matrix_equilibrate(struct user_matrix *matrix, bool on)
{
    if (on == matrix->equilibrated)
        return;
    scale_rows(matrix, !on);
    matrix->equilibrated = on;
    update_norm(matrix);
}

int64_t user_matrix_unknown(const struct user_matrix *matrix, size_t entry)
{
    if (!matrix->boxes)
        return matrix->rows.ranges[matrix->comm->rank] + (int64_t)entry;
    const struct box *box = &matrix->boxes[matrix->comm->rank];
    const int64_t x = (int64_t)entry % box->size[0], row = (int64_t)entry / box->size[0];
    const int64_t y = row % box->size[1], z = row / box->size[1], *grid = matrix->stencil.grid;
    return ((box->first[2] + z) * grid[1] + box->first[1] + y) * grid[0] + box->first[0] + x;
}

int64_t user_matrix_entry(const struct user_matrix *matrix, int64_t unknown, int *rank)
{
    if (!matrix->boxes) {
        *rank = range_owner(matrix->comm, matrix->rows.ranges, unknown);
        return unknown - matrix->rows.ranges[*rank];
    }
    const int64_t *grid = matrix->stencil.grid;
    const int64_t at[3] = {unknown % grid[0], unknown / grid[0] % grid[1],
                           unknown / grid[0] / grid[1]};
    for (;; *rank = (*rank + 1) % matrix->comm->size) { /* the boxes cover the grid */
        const struct box *box = &matrix->boxes[*rank];
        int64_t entry = 0;
        int axis = 2;
        for (; axis >= 0 && (uint64_t)(at[axis] - box->first[axis]) < (uint64_t)box->size[axis];
             axis--)
            entry = entry * box->size[axis] + at[axis] - box->first[axis];
        if (axis < 0)
            return entry;
    }
}

void user_matrix_release(struct user_matrix *matrix)
{
    pool_release(&matrix->pool);
    *matrix = (struct user_matrix){matrix->comm, .changes = matrix->changes};
}
