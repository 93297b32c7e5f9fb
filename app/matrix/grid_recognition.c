#include "app/matrix/grid_recognition.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A periodic 7-point stencil has entries at this many distances from the diagonal. */
enum { MOST_DISTANCES = 6 };

/* What a pass over the rows found. The ranks combine each finding by a maximum. */
enum { WRAPS_X, COUPLINGS_X = WRAPS_X + 3, MISFIT = COUPLINGS_X + 3, FINDINGS };

/* A row's place in the grid. Its box is the whole grid if the numbering is the natural one. */
struct row_place {
    const struct user_matrix *matrix;
    struct box box;
    int64_t row, at[3]; /* its global number, and its point in the box */
    int last_rank;
};

/* The column of the neighbouring point. A step out of the grid wraps round. */
static int64_t neighbour_column(struct row_place *place, int direction, bool *wraps)
{
    const struct user_matrix *matrix = place->matrix;
    const struct box *box = &place->box;
    const int axis = direction / 2, step = direction % 2 ? 1 : -1;
    const int64_t stride[3] = {1, box->size[0], box->size[0] * box->size[1]},
                  extent = matrix->stencil.grid[axis];
    *wraps = false;
    if (place->at[axis] + step >= 0 && place->at[axis] + step < box->size[axis])
        return place->row + step * stride[axis];
    int64_t point[3] = {box->first[0] + place->at[0], box->first[1] + place->at[1],
                        box->first[2] + place->at[2]};
    *wraps = point[axis] + step < 0 || point[axis] + step == extent;
    if (*wraps &&
        extent <= 2) /* The point there is this one, or the neighbour on the other side. */
        return -1;
    if (!matrix->has_boxes)
        return place->row - step * (extent - 1) * stride[axis];
    point[axis] = (point[axis] + step + extent) % extent;
    const int64_t entry = directory_find(&matrix->boxes, point, &place->last_rank);
    return matrix->rows->ranges[place->last_rank] + entry;
}

static void match_row(struct row_place *place, size_t i, double found[FINDINGS], double *out)
{
    const struct rows *rows = place->matrix->rows;
    int64_t columns[1 + DIRECTIONS] = {place->row};
    bool wraps[1 + DIRECTIONS] = {false};
    for (int direction = 0; direction < DIRECTIONS; direction++)
        columns[1 + direction] = neighbour_column(place, direction, &wraps[1 + direction]);
    for (int64_t j = rows->csr.start[i]; j < rows->csr.start[i + 1]; j++) {
        if (rows->csr.value[j] == 0)
            continue;
        size_t k = 0;
        while (k <= DIRECTIONS && columns[k] != rows->csr.column[j])
            k++;
        if (k > DIRECTIONS) {
            found[MISFIT] = 1;
            return;
        }
        if (wraps[k])
            found[WRAPS_X + (k - 1) / 2] = 1;
        if (k > 0)
            found[COUPLINGS_X + (k - 1) / 2] += fabs(rows->csr.value[j]);
        if (out)
            out[k * rows->count + i] = rows->csr.value[j];
    }
}

static void match_rows(const struct user_matrix *matrix, double found[FINDINGS], double *out)
{
    struct row_place place = {
        matrix, matrix->has_boxes ? matrix->box : cartesian_box(matrix->stencil.grid, 1, 0),
        .row = matrix->rows->ranges[matrix->comm->rank]};
    if (!matrix->has_boxes)
        grid_point(matrix->stencil.grid, place.row, place.at);
    for (size_t i = 0; i < matrix->count && !found[MISFIT]; i++, place.row++) {
        match_row(&place, i, found, out);
        for (int axis = 0; axis < 3 && ++place.at[axis] == place.box.size[axis]; axis++)
            place.at[axis] = 0;
    }
}

void grid_extract_coefficients(const struct user_matrix *matrix, double *out)
{
    memset(out, 0, (1 + DIRECTIONS) * matrix->count * sizeof *out);
    match_rows(matrix, (double[FINDINGS]){0}, out);
}

static bool fits_grid(struct user_matrix *matrix, int64_t nx, int64_t ny, int64_t nz)
{
    struct stencil *stencil = &matrix->stencil;
    double found[FINDINGS] = {0};
    *stencil =
        (struct stencil){nz > 1 ? STENCIL_7_POINT : STENCIL_5_POINT, {nx, ny, nz}, .varies = true};
    match_rows(matrix, found, NULL);
    comm_max_each(matrix->comm, found, FINDINGS);
    for (int axis = 0; axis < 3; axis++)
        stencil->periodic[axis] = found[WRAPS_X + axis] > 0;
    memcpy(matrix->couplings, found + COUPLINGS_X, sizeof matrix->couplings);
    return !found[MISFIT];
}

/* Lists the distances of this rank's entries from the diagonal, and stops at one too many. */
static int list_own_distances(const struct user_matrix *matrix,
                              int64_t distances[MOST_DISTANCES + 1])
{
    const struct csr a = matrix->rows->csr;
    const int64_t first = matrix->rows->ranges[matrix->comm->rank];
    int count = 0;
    for (size_t i = 0; i < matrix->count; i++)
        for (int64_t j = a.start[i]; j < a.start[i + 1] && count <= MOST_DISTANCES; j++) {
            const int64_t distance = llabs(a.column[j] - first - (int64_t)i);
            bool is_new = distance > 1 && a.value[j] != 0;
            for (int k = 0; is_new && k < count; k++)
                is_new = distances[k] != distance;
            if (is_new)
                distances[count++] = distance;
        }
    return count;
}

/* A row of the grid and a plane are each as long as one of the distances, or as the whole matrix.
 * Lists those that divide the matrix's order, rising. */
static int list_strides(const struct user_matrix *matrix, int64_t strides[MOST_DISTANCES + 1])
{
    int64_t own[MOST_DISTANCES + 1], last = 0;
    const int own_count = list_own_distances(matrix, own);
    int count = 0;
    while (last < matrix->unknowns && count <= MOST_DISTANCES) {
        int64_t next = matrix->unknowns;
        for (int k = 0; k < own_count; k++)
            next = own[k] > last && own[k] < next && matrix->unknowns % own[k] == 0 ? own[k] : next;
        last = strides[count++] = (int64_t)-comm_max(matrix->comm, (double)-next);
    }
    return count;
}

static bool find_natural_grid(struct user_matrix *matrix)
{
    int64_t strides[MOST_DISTANCES + 1];
    const int count = list_strides(matrix, strides);
    for (int row = 0; row < count; row++)
        for (int plane = count - 1; plane >= row; plane--)
            if (strides[plane] % strides[row] == 0 &&
                fits_grid(matrix, strides[row], strides[plane] / strides[row],
                          matrix->unknowns / strides[plane]))
                return true;
    return false;
}

void grid_recognise(struct user_matrix *matrix)
{
    const int64_t *grid = matrix->stencil.grid;
    matrix->is_stencil = matrix->has_boxes ? fits_grid(matrix, grid[0], grid[1], grid[2])
                                           : find_natural_grid(matrix);
    if (matrix->is_stencil && matrix->comm->size == 1)
        matrix->box = cartesian_box(grid, 1, 0);
}
