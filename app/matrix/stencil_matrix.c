/* A constant stencil, which needs no state besides its weights. */
#include "app/matrix/kinds.h"
#include "app/operator/grid/stencil_operator.h"

enum { WEIGHTS = 9 };

void stencil_matrix_set(struct user_matrix *matrix, enum stencil_shape shape,
                        struct stencil_weights a)
{
    double w[WEIGHTS] = {a.centre, a.west,  a.east,         a.south,       a.north,
                         a.below,  a.above, a.south_corner, a.north_corner};
    matrix->exponent = exponent_worth_scaling(max_abs(WEIGHTS, w));
    scale_values(WEIGHTS, w, -matrix->exponent, w);
    matrix->stencil.shape = shape;
    matrix->stencil.weight = a =
        (struct stencil_weights){w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8]};
    for (int axis = 0; axis < 3; axis++)
        matrix->couplings[axis] = fabs(w[1 + 2 * axis]) + fabs(w[2 + 2 * axis]);

    /* The rows at the grid's boundary lack entries, so not all rows sum to zero. */
    const double norm = fabs(a.centre) + stencil_coupling_sum(a);
    struct row_findings found = NO_ROW_FINDINGS;
    note_row(&found, (struct row_summary){a.centre, norm, norm, max_abs(WEIGHTS, w)});
    matrix->properties = properties_of_rows(found.of);
    matrix->properties.symmetric = stencil_weights_are_symmetric(a);
}

static bool update_values(struct user_matrix *matrix, const double *w, struct binding *threads,
                          struct error *error)
{
    (void)threads;
    if (!comm_agree(matrix->comm, check_values(matrix->comm->rank, 27, w, error), error))
        return false;
    const bool is_3d = matrix->stencil.grid[2] > 1;
    const int unused = is_3d ? 0 : 9; /* A grid of one plane ignores the planes below and above. */
    if (!comm_all_equal(matrix->comm, w + unused, 27 - 2 * unused))
        return FAIL(error, "the ranks give different grids or weights");

    const bool corners = w[9] != 0 || w[11] != 0 || w[15] != 0 || w[17] != 0;
    bool fits = w[9] == w[11] && w[15] == w[17] && !(is_3d && corners);
    for (int i = 0; is_3d && i < 9; i++)
        fits &= i == 4 || (w[i] == 0 && w[18 + i] == 0);
    if (!fits)
        return FAIL(error, "the fused kernels take 5 or 7 points, or in 2D 9 points with equal "
                           "corners in each row; pass this stencil by pipestab_set_csr");
    stencil_matrix_set(matrix,
                       is_3d     ? STENCIL_7_POINT
                       : corners ? STENCIL_9_POINT
                                 : STENCIL_5_POINT,
                       (struct stencil_weights){w[13], w[12], w[14], w[10], w[16], is_3d ? w[4] : 0,
                                                is_3d ? w[22] : 0, w[9], w[15]});
    return true;
}

/* The points are those of the shape, whatever their weights, so that new ones keep the pattern. */
static int row(const struct user_matrix *matrix, size_t index, struct matrix_entry *entries)
{
    static const int steps[11][3] = {{0, 0, 0}, {-1, 0, 0}, {1, 0, 0}, {0, -1, 0},
                                     {0, 1, 0}, {0, 0, -1}, {0, 0, 1}, {-1, -1, 0},
                                     {1, 1, 0}, {1, -1, 0}, {-1, 1, 0}};
    const struct stencil_weights a = matrix->stencil.weight;
    const double weights[11] = {a.centre,       a.west,         a.east,        a.south,
                                a.north,        a.below,        a.above,       a.south_corner,
                                a.north_corner, a.south_corner, a.north_corner};
    int64_t at[3];
    grid_point(matrix->box.size, (int64_t)index, at);
    int count = 0;
    for (int p = 0; p < (matrix->stencil.shape == STENCIL_9_POINT ? 11 : 7); p++)
        if (user_matrix_step(matrix, at, steps[p], &entries[count])) {
            entries[count].value = weights[p];
            entries[count++].mirror = weights[p == 0 ? 0 : 1 + ((p - 1) ^ 1)];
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
