/* The pivots of the smoother. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "app/preconditioner/multigrid/smoother.h"

#include "app/operator/grid/array_store.h"

/* The fraction by which the diagonal is raised. It covers the rounding of the pivots to single
 * precision. On a level that is one line of cells, ILU is exact, and the last pivot of a singular
 * matrix is only what the shift leaves. A small one would magnify the rounding errors in the null
 * space until CG stalls. */
static double diagonal_shift(const struct level *level)
{
    const int axes = (level->grid[0] > 1) + (level->grid[1] > 1) + (level->grid[2] > 1);
    return axes > 1 ? 1e-6 : 1e-4;
}

/* The inverse pivots of the rows to the south and below, or NULL outside the tile. */
struct earlier_pivots {
    const float *along[2];
};

static void eliminate_earlier_rows(const struct level *level, const struct level_row *row,
                                   struct earlier_pivots earlier, double *restrict pivots)
{
    const size_t nx = level->size[0];
    for (size_t x = 0; x < nx; x++)
        pivots[x] = (double)row->row_sum[x] + row->to[WEST][x] + row->to[EAST][x] +
                    row->to[SOUTH][x] + row->to[NORTH][x];
    for (size_t x = 0; level->grid[2] > 1 && x < nx; x++)
        pivots[x] += (double)row->to[BELOW][x] + row->to[ABOVE][x];
    const double raised = 1 + diagonal_shift(level);
    for (size_t x = 0; x < nx; x++)
        pivots[x] *= raised;
    for (int i = 0; i < 2; i++) {
        const float *to = row->to[SOUTH + 2 * i], *from = row->from[SOUTH + 2 * i],
                    *inverse = earlier.along[i];
        for (size_t x = 0; inverse && x < nx; x++)
            pivots[x] -= (double)to[x] * from[x] * inverse[x];
    }
}

/* The factors leave out the couplings that leave the tile or wrap round. Errors of opposite sign on
 * the two sides would then be corrected twice over, so part of each coupling goes into the pivot.
 */
static const double FRACTION_OF_CUT_COUPLINGS = 0.35;

static void add_cut_couplings(const struct level *level, const struct level_row *row,
                              unsigned inside, double *restrict pivots)
{
    const size_t nx = level->size[0];
    pivots[0] += FRACTION_OF_CUT_COUPLINGS * diffusion(row->to[WEST][0], row->from[WEST][0]);
    pivots[nx - 1] +=
        FRACTION_OF_CUT_COUPLINGS * diffusion(row->to[EAST][nx - 1], row->from[EAST][nx - 1]);
    for (int d = SOUTH; d < level_directions(level); d++)
        for (size_t x = 0; !(inside >> d & 1) && x < nx; x++)
            pivots[x] += FRACTION_OF_CUT_COUPLINGS * diffusion(row->to[d][x], row->from[d][x]);
}

/* A cell whose pivot vanishes is left out of the smoother. */
static void invert_pivots(const struct level *level, const struct level_row *row,
                          const double *pivots, float *inverses)
{
    double inverse = 0;
    for (size_t x = 0; x < level->size[0]; x++) {
        const double pivot = pivots[x] - (double)row->to[WEST][x] * row->from[WEST][x] * inverse;
        inverse = __builtin_expect(fabs(pivot) > FLT_MIN, 1) ? 1 / pivot : 0;
        inverses[x] = (float)inverse;
    }
    memset(inverses + level->size[0], 0, (level->pitch - level->size[0]) * sizeof *inverses);
}

double smoother_factorise(struct level *level, const struct multigrid_thread *thread)
{
    const struct rectangle tile = tiling_tile(&level->tiling, thread->index);
    char *const first = (char *)(level->coefficients[PIVOT_COEFFICIENTS] +
                                 rows_before_tile(level, tile) * level->pitch);
    char *next = first;
    const struct level_row *last = NULL;
    struct earlier_pivots last_earlier = {{NULL}};
    const struct tile_row *described = level->tile_rows + rows_before_tile(level, tile);
    for (size_t k = 0; k < rectangle_rows(tile); k++) {
        const struct row_position position = row_of_tile(level, tile, k);
        struct level_row *row = &level->rows[position.number];
        struct earlier_pivots earlier = {{NULL}};
        for (int i = 0; i < 2; i++)
            if (tile_holds_neighbour(tile, position, SOUTH + 2 * i))
                earlier.along[i] =
                    level->rows[row_beside(level, position, SOUTH + 2 * i).number].inverse_pivot;

        /* With constant coefficients the pivots soon settle. */
        if (last && same_matrix_row(row, last) && described[k].inside == described[k - 1].inside &&
            memcmp(&earlier, &last_earlier, sizeof earlier) == 0) {
            row->inverse_pivot = last->inverse_pivot;
        } else {
            eliminate_earlier_rows(level, row, earlier, thread->row);
            add_cut_couplings(level, row, described[k].inside, thread->row);
            invert_pivots(level, row, thread->row, (float *)next);
            row->inverse_pivot = array_keep(&next, next, level->pitch * sizeof(float),
                                            earlier.along[0], earlier.along[1]);
        }
        last = row;
        last_earlier = earlier;
    }
    return (double)(next - first);
}
