#include "app/matrix/grid_recognition.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The lengths of a row and of a plane are guessed from so many rows, and tried if they are so few.
 */
enum { SAMPLED_ROWS = 4096, MOST_STRIDES = 12 };

enum { COUPLING_STRIDE = 13 }; /* The couplings are summed over one row in so many. */

/* What a pass over the rows found. The ranks combine each finding by a maximum. */
enum { WRAPS_X, COUPLINGS_X = WRAPS_X + 3, MISFIT = COUPLINGS_X + 3, FINDINGS };

/* A row's place in the grid. Its box is the whole grid if the numbering is the natural one. */
struct row_place {
    const struct user_matrix *matrix;
    struct box box;
    int64_t row, at[3]; /* its global number, and its point in the box */
    int last_rank;
    bool is_inner;
    int64_t distances[WIDE_POINTS]; /* to its neighbours' columns */
    unsigned wraps[WIDE_POINTS];
};

/* The column of a neighbouring point, or -1. A step out of the grid wraps round, which sets that
 * axis's bit. */
static int64_t neighbour_column(struct row_place *place, const int step[3], unsigned *wraps)
{
    const struct user_matrix *matrix = place->matrix;
    const struct box *box = &place->box;
    int64_t point[3], distance = 0;
    bool is_inside = true;
    *wraps = 0;
    for (int axis = 2; axis >= 0; axis--) {
        const int64_t at = place->at[axis] + step[axis], extent = matrix->stencil.grid[axis];
        const int64_t turns = box->first[axis] + at < 0         ? 1
                              : box->first[axis] + at == extent ? -1
                                                                : 0;
        if (turns != 0 &&
            extent <= 2) /* That point is this one, or the neighbour on the other side. */
            return -1;
        *wraps |= (unsigned)(turns != 0) << axis;
        is_inside &= at >= 0 && at < box->size[axis];
        point[axis] = box->first[axis] + at + turns * extent;
        distance = distance * box->size[axis] + step[axis] + turns * extent;
    }
    if (is_inside || !matrix->has_boxes)
        return place->row + distance;
    const int64_t entry = directory_find(&matrix->boxes, point, &place->last_rank);
    return matrix->rows->ranges[place->last_rank] + entry;
}

/* Points away from the box's faces all have the same neighbours, which are found once. */
static void find_neighbours(struct row_place *place, int points)
{
    bool is_inner = true;
    for (int axis = 0; axis < 3; axis++)
        is_inner &= place->matrix->stencil.grid[axis] == 1 ||
                    (place->at[axis] > 0 && place->at[axis] < place->box.size[axis] - 1);
    for (int k = 0; !(is_inner && place->is_inner) && k < points; k++) {
        const int step[3] = {point_step(points, k, 0), point_step(points, k, 1),
                             point_step(points, k, 2)};
        const int64_t column = neighbour_column(place, step, &place->wraps[k]);
        place->distances[k] = column < 0 ? INT64_MAX : column - place->row;
    }
    place->is_inner = is_inner;
}

static void match_row(struct row_place *place, size_t i, double found[FINDINGS], double *out)
{
    const struct rows *rows = place->matrix->rows;
    const int points = user_matrix_points(place->matrix);
    double sides[3][3] = {{0}}; /* the sums of the entries, by axis and step */
    find_neighbours(place, points);
    int k = 0;
    for (int64_t j = rows->csr.start[i]; j < rows->csr.start[i + 1]; j++) {
        int tried = 0;
        if (rows->csr.value[j] == 0)
            continue;
        for (; tried < points && place->distances[k] != rows->csr.column[j] - place->row; tried++)
            k = k + 1 < points ? k + 1 : 0;
        if (tried == points) {
            found[MISFIT] = 1;
            return;
        }
        if (out)
            out[(size_t)k * rows->count + i] = rows->csr.value[j];
        for (int axis = 0; !out && (place->wraps[k] || i % COUPLING_STRIDE == 0) && axis < 3;
             axis++) {
            found[WRAPS_X + axis] += place->wraps[k] >> axis & 1;
            sides[axis][1 + point_step(points, k, axis)] += rows->csr.value[j];
        }
    }
    for (int axis = 0; i % COUPLING_STRIDE == 0 && axis < 3; axis++)
        found[COUPLINGS_X + axis] += fabs(sides[axis][0]) + fabs(sides[axis][2]);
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
    memset(out, 0, (size_t)user_matrix_points(matrix) * matrix->count * sizeof *out);
    match_rows(matrix, (double[FINDINGS]){0}, out);
}

/* A grid with corners must have three points along x. Otherwise a system with two unknowns at each
 * point would be taken for such a grid. */
static bool fits_grid(struct user_matrix *matrix, const int64_t grid[3], bool with_corners)
{
    struct stencil *stencil = &matrix->stencil;
    double found[FINDINGS] = {0};
    if (with_corners && grid[0] < 3)
        return false;
    *stencil = (struct stencil){
        stencil_shape_for(grid, with_corners), {grid[0], grid[1], grid[2]}, .varies = true};
    match_rows(matrix, found, NULL);
    comm_max_each(matrix->comm, found, FINDINGS);
    for (int axis = 0; axis < 3; axis++)
        stencil->periodic[axis] = found[WRAPS_X + axis] > 0;
    memcpy(matrix->couplings, found + COUPLINGS_X, sizeof matrix->couplings);
    return !found[MISFIT];
}

/* A row of the grid and a plane each divide the matrix's order, and are within 1 of some entry's
 * distance from the diagonal. Lists such lengths, until there are too many. */
static int list_own_strides(const struct user_matrix *matrix, int64_t strides[MOST_STRIDES])
{
    const struct csr a = matrix->rows->csr;
    const int64_t first = matrix->rows->ranges[matrix->comm->rank];
    int count = 0;
    for (size_t sample = 0; sample < matrix->count && sample < SAMPLED_ROWS; sample++) {
        const size_t i = matrix->count > SAMPLED_ROWS ? hash_bits(sample) % matrix->count : sample;
        for (int64_t j = a.start[i];
             j < a.start[i + 1] && j < a.start[i] + (int64_t)2 * WIDE_POINTS; j++)
            for (int offset = -1; offset <= 1; offset++) {
                const int64_t stride = llabs(a.column[j] - first - (int64_t)i) + offset;
                bool is_new = stride > 1 && a.value[j] != 0 && count < MOST_STRIDES &&
                              matrix->unknowns % stride == 0;
                for (int k = 0; is_new && k < count; k++)
                    is_new = strides[k] != stride;
                if (is_new)
                    strides[count++] = stride;
            }
    }
    return count;
}

/* Those of all ranks, rising, and then the matrix's order. */
static int list_strides(const struct user_matrix *matrix, int64_t strides[MOST_STRIDES + 1])
{
    int64_t own[MOST_STRIDES], last = 0;
    const int own_count = list_own_strides(matrix, own);
    int count = 0;
    while (last < matrix->unknowns && count <= MOST_STRIDES) {
        int64_t next = matrix->unknowns;
        for (int k = 0; k < own_count; k++)
            next = own[k] > last && own[k] < next ? own[k] : next;
        last = strides[count++] = (int64_t)-comm_max(matrix->comm, (double)-next);
    }
    return count;
}

static bool find_natural_grid(struct user_matrix *matrix)
{
    int64_t strides[MOST_STRIDES + 1];
    const int count = list_strides(matrix, strides);
    for (int with_corners = 0; with_corners < 2; with_corners++)
        for (int plane = count - 1; plane >= 0; plane--)
            for (int row = plane; row >= 0; row--) {
                const int64_t grid[3] = {strides[row], strides[plane] / strides[row],
                                         matrix->unknowns / strides[plane]};
                if (strides[plane] % strides[row] == 0 && fits_grid(matrix, grid, with_corners))
                    return true;
            }
    return false;
}

void grid_recognise(struct user_matrix *matrix)
{
    const int64_t *grid = matrix->stencil.grid;
    matrix->is_stencil = matrix->has_boxes
                             ? fits_grid(matrix, grid, false) || fits_grid(matrix, grid, true)
                             : find_natural_grid(matrix);
    if (matrix->is_stencil && matrix->comm->size == 1)
        matrix->box = cartesian_box(grid, 1, 0);
}
