/* The pivots of the smoother. With a for a cell's couplings to its earlier neighbours j, and u for
 * those neighbours' couplings to later cells, the pivot is
 *
 *     d = diagonal - sum of a (u back to this cell - beta (u to other cells)) / d_j.
 *
 * The terms with beta are the fill that ILU(0) drops. Adding part of it to the pivot, as in
 * Wittum's ILU_beta, keeps the smoother from over-correcting rough errors. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "app/preconditioner/multigrid/smoother.h"

#include "app/operator/grid/array_store.h"

/* A row of the factors drops two entries in 2D, and six in 3D. */
static double fraction_of_fill(const struct level *level)
{
    return level->grid[0] > 1 && level->grid[1] > 1 && level->grid[2] > 1 ? 0.15 : 0.7;
}

/* The fraction by which the diagonal is raised. It covers the rounding of the pivots to single
 * precision. On a level that is one line of cells, ILU is exact, and the last pivot of a singular
 * matrix is only what the shift leaves. A small one would magnify the rounding errors in the null
 * space until CG stalls. */
static double diagonal_shift(const struct level *level)
{
    const int axes = (level->grid[0] > 1) + (level->grid[1] > 1) + (level->grid[2] > 1);
    return axes > 1 ? 1e-6 : 1e-4;
}

/* The factors leave out the couplings that leave the joined tiles or wrap round. Errors of opposite
 * sign on the two sides would then be corrected twice over, so part of each coupling goes into the
 * pivot.
 */
static const double FRACTION_OF_CUT_COUPLINGS = 0.25;

static void start_pivots(const struct level *level, const struct level_row *row, unsigned kept,
                         double *restrict pivots)
{
    const size_t nx = level->size[0];
    const double raised = 1 + diagonal_shift(level);
    for (size_t x = 0; x < nx; x++)
        pivots[x] = raised *
                    ((double)row->row_sum[x] + row->to[WEST][x] + row->to[EAST][x] +
                     row->to[SOUTH][x] + row->to[NORTH][x] + row->to[BELOW][x] + row->to[ABOVE][x]);
    pivots[0] += FRACTION_OF_CUT_COUPLINGS * diffusion(row->to[WEST][0], row->from[WEST][0]);
    pivots[nx - 1] +=
        FRACTION_OF_CUT_COUPLINGS * diffusion(row->to[EAST][nx - 1], row->from[EAST][nx - 1]);
    for (int d = SOUTH; d < level_directions(level); d++)
        for (size_t x = 0; !(kept >> d & 1) && x < nx; x++)
            pivots[x] += FRACTION_OF_CUT_COUPLINGS * diffusion(row->to[d][x], row->from[d][x]);
}

/* The numerator of the term for the earlier neighbour in direction d, which is cell j of a row. */
static inline double eliminated(const struct level_row *earlier, size_t j, int d, double a,
                                double beta)
{
    const float others =
        earlier->to[(d + 3) % DIRECTIONS][j] + earlier->to[(d + 5) % DIRECTIONS][j];
    return a * earlier->to[d + 1][j] - beta * fabs(a * others);
}

/* `earlier` has the rows to the south and below, or NULL outside the tile. A cell whose pivot
 * vanishes is left out of the smoother. */
static void invert_pivots(const struct level *level, const struct level_row *row,
                          const struct level_row *const earlier[2], double *restrict pivots,
                          float *restrict inverses)
{
    const double beta = fraction_of_fill(level);
    const size_t nx = level->size[0];
    for (int i = 0, d = SOUTH; i < 2; i++, d += 2)
        for (size_t x = 0; earlier[i] && x < nx; x++)
            pivots[x] -=
                eliminated(earlier[i], x, d, row->to[d][x], beta) * earlier[i]->inverse_pivot[x];
    double inverse = 0;
    for (size_t x = 0; x < nx; x++) {
        const double pivot =
            pivots[x] - eliminated(row, x - (x > 0), WEST, row->to[WEST][x], beta) * inverse;
        inverse = __builtin_expect(fabs(pivot) > FLT_MIN, 1) ? 1 / pivot : 0;
        inverses[x] = (float)inverse;
    }
    memset(inverses + nx, 0, (level->pitch - nx) * sizeof *inverses);
}

double smoother_factorise(struct level *level, const struct multigrid_thread *thread)
{
    const struct rectangle tile = tiling_tile(&level->tiling, thread->index);
    char *const first = (char *)(level->coefficients[PIVOT_COEFFICIENTS] +
                                 rows_before_tile(level, tile) * level->pitch);
    char *next = first;
    const struct tile_row *described = level->tile_rows + rows_before_tile(level, tile);
    for (size_t k = 0; k < rectangle_rows(tile); k++) {
        struct level_row *row = &level->rows[described[k].number];
        const unsigned inside = described[k].inside;
        const struct level_row *const earlier[2] = {inside >> SOUTH & 1 ? row - 1 : NULL,
                                                    inside >> BELOW & 1 ? row - level->size[1]
                                                                        : NULL};

        /* With constant coefficients the pivots soon settle, and are then those of the last row. */
        bool repeats =
            earlier[0] && described[k - 1].inside == inside && same_matrix_row(row, row - 1);
        for (int i = 0; i < 2; i++)
            repeats =
                repeats && (!earlier[i] || memcmp(earlier[i], earlier[i] - 1, sizeof *row) == 0);
        if (repeats) {
            row->inverse_pivot = earlier[0]->inverse_pivot;
            continue;
        }
        start_pivots(level, row, inside | described[k].joined, thread->row);
        invert_pivots(level, row, earlier, thread->row, (float *)next);
        row->inverse_pivot = array_keep(&next, next, level->pitch * sizeof(float),
                                        earlier[0] ? earlier[0]->inverse_pivot : NULL,
                                        earlier[1] ? earlier[1]->inverse_pivot : NULL);
    }
    return (double)(next - first);
}
