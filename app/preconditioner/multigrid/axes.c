#include "app/preconditioner/multigrid/axes.h"

#include <math.h>

/* An axis is coarsened if it has this fraction of the greatest strength. New values keep the old
 * choice unless it is off by more than the tolerance. */
static const double STRONG = 0.3, TOLERANCE = 1.5;

/* A medium is layered along an axis if that axis is strong in this fraction of the cells, and its
 * anisotropy varies by a factor of ten or so, and clearly more than that of the other axes. */
static const double STRONG_IN_LAYERS = 0.05, VARIANCE_IN_LAYERS = 4, VARIANCE_OVER_OTHERS = 2;

/* An inflow counts if it takes up this fraction of an axis's two sides. */
static const double FREE_INFLOW = 0.05;

/* The stride is a prime, so that the sample does not fall on the same y in every plane. */
enum { ROW_STRIDE = 29 };

static void sample_cell(const struct level *level, struct row_position position,
                        struct axis_sums *sums)
{
    const struct level_row *row = &level->rows[position.number];
    const size_t x = position.at[0];
    float to[3] = {0}, from[3] = {0};
    for (int d = 0; d < level_directions(level); d++) {
        to[d / 2] += row->to[d][x];
        from[d / 2] += row->from[d][x];
    }
    const float diagonal = row->row_sum[x] + to[0] + to[1] + to[2],
                column_sum = diagonal - from[0] - from[1] - from[2];
    const bool is_coupled = to[0] > 0 && to[1] > 0 && to[2] > 0;
    sums->sampled += is_coupled;
    for (int axis = 0; is_coupled && axis < 3; axis++) {
        const double first = to[(axis + 1) % 3], second = to[(axis + 2) % 3];
        const double anisotropy = log(to[axis] / sqrt(first * second));
        sums->strong[axis] += to[axis] > first + second;
        sums->anisotropy[axis] += anisotropy;
        sums->anisotropy_squared[axis] += anisotropy * anisotropy;
    }
    for (int axis = 0; axis < 3; axis++) {
        const int64_t at = level->box.first[axis] + (int64_t)position.at[axis];
        const bool is_at_side = at == 0 || at == level->grid[axis] - 1;
        sums->at_side[axis] += is_at_side;
        sums->free_inflow[axis] +=
            is_at_side && column_sum < -diagonal / 4 && from[axis] - to[axis] > -column_sum / 2;
    }
}

/* The sample always has the first and the last row, which lie on all four sides along y and z. */
void axes_sample(const struct level *finest, struct axis_sums *sums)
{
    const size_t rows = level_row_count(finest);
    for (size_t number = 0; number < rows + ROW_STRIDE - 1 && rows > 0; number += ROW_STRIDE) {
        struct row_position position = row_numbered(finest, number < rows ? number : rows - 1);
        for (; position.at[0] < finest->size[0]; position.at[0]++)
            if (finest->rows[position.number].active[position.at[0]] > 0)
                sample_cell(finest, position, sums);
    }
}

/* In layered rock, a pair along the strong axis would join unrelated layers. Behind an inflow side
 * that fixes no value, the first cells decide the whole line, and a sum over a pair weighs them
 * wrongly. ILU nearly solves such lines. */
int axes_choose_last(const struct axis_sums *finest)
{
    for (int axis = 0; axis < 3; axis++)
        if (finest->free_inflow[axis] > FREE_INFLOW * finest->at_side[axis] &&
            finest->free_inflow[axis] >= finest->free_inflow[(axis + 1) % 3] &&
            finest->free_inflow[axis] >= finest->free_inflow[(axis + 2) % 3])
            return axis;
    double variance[3];
    for (int axis = 0; axis < 3; axis++)
        variance[axis] = finest->anisotropy_squared[axis] / fmax(1, finest->sampled) -
                         pow(finest->anisotropy[axis] / fmax(1, finest->sampled), 2);
    for (int axis = 0; axis < 3; axis++)
        if (finest->strong[axis] > STRONG_IN_LAYERS * finest->sampled &&
            variance[axis] > VARIANCE_IN_LAYERS &&
            variance[axis] >
                VARIANCE_OVER_OTHERS * fmax(variance[(axis + 1) % 3], variance[(axis + 2) % 3]))
            return axis;
    return -1;
}

bool axes_choose(struct level *level, const struct axis_sums *sums, int last_axis)
{
    const double *strength = sums->strength;
    bool allowed[3]; /* Cells pair up only within a box. */
    for (int axis = 0; axis < 3; axis++)
        allowed[axis] = level->grid[axis] > level->box.ranks[axis];
    if (last_axis >= 0 && (allowed[(last_axis + 1) % 3] || allowed[(last_axis + 2) % 3]))
        allowed[last_axis] = false;

    double greatest = 0;
    for (int axis = 0; axis < 3; axis++)
        greatest = allowed[axis] ? fmax(greatest, strength[axis]) : greatest;
    bool suits = level->coarser != NULL;
    for (int axis = 0; axis < 3; axis++)
        suits &= level->coarsened[axis]
                     ? allowed[axis] && TOLERANCE * strength[axis] >= STRONG * greatest
                     : !allowed[axis] || strength[axis] <= TOLERANCE * STRONG * greatest;
    for (int axis = 0; !suits && axis < 3; axis++)
        level->coarsened[axis] = allowed[axis] && !(strength[axis] < STRONG * greatest);
    return !suits;
}
