/* The pivots of the smoother. Let a_j be a cell's coupling to its earlier neighbour j, b_j the
 * coupling of j back to the cell, and c_j the sum of j's couplings to its other later neighbours:
 *
 *     pivot = diagonal - sum over j of (a_j b_j - beta |a_j c_j|) / pivot_j.
 *
 * The terms with c_j are the fill that ILU(0) drops. Adding the fraction beta of it to the pivot
 * keeps the smoother from over-correcting rough errors. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "app/preconditioner/multigrid/smoother.h"

#include "app/operator/grid/array_store.h"

/* This is beta. It is smaller in 3D, where a row drops six entries and not two. */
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

/* The factors leave out the couplings across most faces of a tile. Errors of opposite sign on the
 * two sides would then be corrected twice over, so part of each coupling goes into the pivot. */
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

/* A cell whose pivot vanishes is left out of the smoother. */
static void invert_pivots(const struct level *level, const struct level_row *row, unsigned inside,
                          double *restrict pivots, float *restrict inverses)
{
    const double beta = fraction_of_fill(level);
    const size_t nx = level->size[0];
    for (int d = SOUTH; d < DIRECTIONS; d += 2) {
        if (!(inside >> d & 1))
            continue;
        const struct level_row *earlier = row - (d == SOUTH ? 1 : level->size[1]);
        for (size_t x = 0; x < nx; x++)
            pivots[x] -= eliminated(earlier, x, d, row->to[d][x], beta) * earlier->inverse_pivot[x];
    }
    double inverse = 0;
    for (size_t x = 0; x < nx; x++) {
        const double pivot =
            pivots[x] - eliminated(row, x - (x > 0), WEST, row->to[WEST][x], beta) * inverse;
        inverse = __builtin_expect(fabs(pivot) > FLT_MIN, 1) ? 1 / pivot : 0;
        inverses[x] = (float)inverse;
    }
    memset(inverses + nx, 0, (level->pitch - nx) * sizeof *inverses);
}

/* With constant coefficients the pivots soon settle. A row has those of the row before it if the
 * two have the same coefficients, and their earlier neighbours have the same pivots too. */
static bool repeats_last_row(const struct level *level, const struct tile_row *described)
{
    const struct level_row *row = &level->rows[described->number];
    return described->inside >> SOUTH & 1 && described[-1].inside == described->inside &&
           same_matrix_row(row, row - 1) && memcmp(row - 1, row - 2, sizeof *row) == 0 &&
           (!(described->inside >> BELOW & 1) ||
            memcmp(row - level->size[1], row - level->size[1] - 1, sizeof *row) == 0);
}

double smoother_factorise(struct level *level, const struct multigrid_thread *thread)
{
    const struct rectangle tile = tiling_tile(&level->tiling, thread->index);
    char *const first = (char *)(level->coefficients[PIVOT_COEFFICIENTS] +
                                 rows_before_tile(level, tile) * level->pitch);
    char *next = first;
    const struct tile_row *described = level->tile_rows + rows_before_tile(level, tile);
    for (size_t k = rectangle_rows(tile); k > 0; k--, described++) {
        struct level_row *row = &level->rows[described->number];
        const unsigned inside = described->inside;
        const float *south = inside >> SOUTH & 1 ? row[-1].inverse_pivot : NULL,
                    *below = inside >> BELOW & 1 ? (row - level->size[1])->inverse_pivot : NULL;
        if (repeats_last_row(level, described)) {
            row->inverse_pivot = south;
            continue;
        }
        start_pivots(level, row, inside | described->joined, thread->row);
        invert_pivots(level, row, inside, thread->row, (float *)next);
        row->inverse_pivot = array_keep(&next, next, level->pitch * sizeof(float), south, below);
    }
    return (double)(next - first);
}
