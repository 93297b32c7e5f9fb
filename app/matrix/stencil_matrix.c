/* A constant stencil, which needs no state besides its weights. */
#include "app/matrix/kinds.h"

/* `is_fused` says that struct stencil_weights can hold the weights, as the fused kernels need. */
static void set_weights(struct user_matrix *matrix, enum stencil_shape shape, bool is_fused,
                        const double weights[WIDE_POINTS])
{
    double *w = matrix->weights;
    matrix->exponent = exponent_worth_scaling(max_abs(WIDE_POINTS, weights));
    scale_values(WIDE_POINTS, weights, -matrix->exponent, w);
    matrix->stencil.shape = shape;
    matrix->stencil.varies = !is_fused;
    matrix->stencil.weight =
        (struct stencil_weights){w[13], w[12], w[14], w[10], w[16], w[4], w[22], w[9], w[15]};

    struct row_summary row = {.diagonal = w[WIDE_CENTRE]};
    double sides[DIRECTIONS] = {0};
    bool symmetric = true;
    for (int k = 0; k < WIDE_POINTS; k++) {
        summarise_entry(&row, fabs(w[k])); /* The rows at the boundary do not sum to zero. */
        symmetric &= w[k] == w[WIDE_POINTS - 1 - k];
        for (int d = 0; d < DIRECTIONS; d++)
            sides[d] += wide_step(k, d / 2) == (d % 2 ? 1 : -1) ? w[k] : 0;
    }
    for (size_t axis = 0; axis < 3; axis++)
        matrix->couplings[axis] = fabs(sides[2 * axis]) + fabs(sides[2 * axis + 1]);
    struct row_findings found = NO_ROW_FINDINGS;
    note_row(&found, row);
    matrix->properties = properties_of_rows(found.of);
    matrix->properties.symmetric = symmetric;
}

void stencil_matrix_set(struct user_matrix *matrix, enum stencil_shape shape,
                        struct stencil_weights a)
{
    const double w[WIDE_POINTS] = {
        [4] = a.below, [9] = a.south_corner, a.south, a.south_corner, a.west,        a.centre,
        a.east,        a.north_corner,       a.north, a.north_corner, [22] = a.above};
    set_weights(matrix, shape, true, w);
}

static bool is_corner(int k)
{
    return wide_distance(k) > 1;
}

static bool update_values(struct user_matrix *matrix, const double *given, struct binding *threads,
                          struct error *error)
{
    (void)threads;
    if (!comm_agree(matrix->comm, check_values(matrix->comm->rank, WIDE_POINTS, given, error),
                    error))
        return false;
    const bool is_3d = matrix->stencil.grid[2] > 1;
    double w[WIDE_POINTS];
    bool has_corners = false;
    for (int k = 0; k < WIDE_POINTS; k++) {
        w[k] = is_3d || wide_step(k, 2) == 0 ? given[k] : 0; /* A plane has none below or above. */
        has_corners |= is_corner(k) && w[k] != 0;
    }
    if (!comm_all_equal(matrix->comm, w, WIDE_POINTS))
        return FAIL(error, "the ranks give different grids or weights");
    set_weights(matrix, stencil_shape_for(matrix->stencil.grid, has_corners),
                !has_corners || (!is_3d && w[9] == w[11] && w[15] == w[17]), w);
    return true;
}

/* The points are those of the shape, whatever their weights, so that new ones keep the pattern. */
static int row(const struct user_matrix *matrix, size_t index, struct matrix_entry *entries)
{
    const bool has_corners = stencil_has_corners(&matrix->stencil);
    int64_t at[3];
    grid_point(matrix->box.size, (int64_t)index, at);
    int count = 0;
    for (int k = 0; k < WIDE_POINTS; k++)
        if ((has_corners || !is_corner(k)) &&
            user_matrix_step(matrix, at, (int[]){wide_step(k, 0), wide_step(k, 1), wide_step(k, 2)},
                             &entries[count])) {
            entries[count].value = matrix->weights[k];
            entries[count++].mirror = matrix->weights[WIDE_POINTS - 1 - k];
        }
    return count;
}

static const struct matrix_kind STENCIL = {update_values, user_matrix_unknown_in_box, row,
                                           user_matrix_nothing_to_do,
                                           .scale_rows = user_matrix_nothing_to_do};

bool stencil_matrix_create(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                           struct error *error)
{
    matrix->format = FORMAT_STENCIL;
    matrix->kind = &STENCIL;
    matrix->count = (size_t)(own.size[0] * own.size[1] * own.size[2]);
    matrix->unknowns = grid[0] * grid[1] * grid[2];
    matrix->is_stencil = true;
    return user_matrix_set_boxes(matrix, grid, own, error);
}
