#include "app/setup/matrix/user_matrix.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A grid's coefficients may differ this much by nature. Only beyond it are the rows taken to be
 * badly scaled, as they are when boundary values are imposed by a penalty. */
static const double PHYSICAL_SPREAD = 1e10;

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
    if (matrix->stencil.varies)
        return;
    matrix->properties.dominant = stencil_coupling_sum(a) <= (1 + VANISHES) * a.centre;
    matrix->properties.symmetric = stencil_weights_are_symmetric(a);
}

/* Returns all ranks' boxes, or NULL. */
static struct box *gather_boxes(struct user_matrix *matrix, struct box own, struct error *error)
{
    int *rank_at;
    struct box *boxes;
    POOL_ALLOC(&matrix->pool, rank_at, matrix->comm->size);
    POOL_ALLOC(&matrix->pool, boxes, matrix->comm->size);
    if (!comm_agree_on_memory(matrix->comm, &matrix->pool, error))
        return NULL;
    comm_allgather(matrix->comm, &own, sizeof own, boxes);
    matrix->box = own;
    matrix->has_process_grid =
        cartesian_recognise(boxes, matrix->comm->size, rank_at, &matrix->box);
    return boxes;
}

bool user_matrix_set_stencil(struct user_matrix *matrix, const struct stencil *stencil,
                             struct box own, struct error *error)
{
    matrix->stencil = *stencil;
    user_matrix_update_weights(matrix, stencil->weight);
    matrix->count = (size_t)(own.size[0] * own.size[1] * own.size[2]);
    matrix->unknowns = stencil->grid[0] * stencil->grid[1] * stencil->grid[2];
    matrix->spread = 1;
    matrix->boxes = gather_boxes(matrix, own, error);
    if (!matrix->boxes || !stencil->varies)
        return matrix->boxes != NULL;
    matrix->field = field_create(&matrix->pool, stencil->grid, matrix->box);
    return comm_agree_on_memory(matrix->comm, &matrix->pool, error);
}

bool user_matrix_set_row_boxes(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                               struct error *error)
{
    memcpy(matrix->stencil.grid, grid, sizeof matrix->stencil.grid);
    matrix->row_boxes = gather_boxes(matrix, own, error);
    return matrix->row_boxes != NULL;
}

bool user_matrix_set_coefficients(struct user_matrix *matrix, const double *values,
                                  struct binding *threads, struct error *error)
{
    const struct communicator *comm = matrix->comm;
    struct coefficient_source source = matrix->coefficient_order;
    double largest = 0, found[FIELD_MAXIMA];
    source.values = values;
    const bool ok = (values || matrix->count == 0 ||
                     FAIL(error, "rank %d: the coefficients are NULL", comm->rank)) &&
                    field_check(&matrix->field, source, threads, &largest, error);
    if (!comm_agree(comm, ok, error))
        return false;
    frexp(comm_max(comm, largest), &matrix->exponent);
    matrix->exponent *= abs(matrix->exponent) > HARMLESS_EXPONENT;
    field_fill(&matrix->field, source, -matrix->exponent, threads);

    memcpy(found, matrix->field.maxima, sizeof found);
    comm_max_each(comm, found, FIELD_MAXIMA);
    const double spread = found[FIELD_LARGEST] / -found[FIELD_MINUS_LEAST];
    matrix->spread = spread > PHYSICAL_SPREAD ? spread : 1;
    matrix->properties.dominant = !found[FIELD_NOT_DOMINANT];
    matrix->properties.rows_sum_to_zero = !found[FIELD_ROW_SUM];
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
    const bool ok = column_access_create(matrix->comm, matrix->changes ? &matrix->pool : &scratch,
                                         &matrix->rows, &matrix->access, error);
    if (ok)
        user_matrix_update_values(matrix);
    pool_release(&scratch);
    return ok;
}

void user_matrix_update_values(struct user_matrix *matrix)
{
    matrix->equilibrated = false;
    normalise(matrix);
    matrix->properties = properties_find(matrix->comm, &matrix->rows, &matrix->access);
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
    int64_t point[3];
    grid_point(matrix->stencil.grid, unknown, point);
    return entry_in_boxes(matrix->boxes, matrix->comm->size, point, rank);
}

int64_t entry_in_boxes(const struct box *boxes, int ranks, const int64_t point[3], int *rank)
{
    for (;; *rank = (*rank + 1) % ranks) {
        const struct box *box = &boxes[*rank];
        int64_t entry = 0;
        int axis = 2;
        for (; axis >= 0 && (uint64_t)(point[axis] - box->first[axis]) < (uint64_t)box->size[axis];
             axis--)
            entry = entry * box->size[axis] + point[axis] - box->first[axis];
        if (axis < 0)
            return entry;
    }
}

void user_matrix_release(struct user_matrix *matrix)
{
    pool_release(&matrix->pool);
    *matrix = (struct user_matrix){matrix->comm, .changes = matrix->changes};
}
