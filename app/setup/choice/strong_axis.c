#include "app/setup/choice/strong_axis.h"

#include <math.h>

/* An axis is strong if it has this many times the couplings of each other one. */
static const double DOMINANCE = 8;

/* The couplings are summed over a sample of the grid rows. The stride is a prime, so that on the
 * usual grid sizes the sample does not fall on the same y in every plane. */
enum { ROW_STRIDE = 13 };

static void sample_field(const struct coefficient_field *field, double strength[3])
{
    for (size_t row = 0; row < field->ny * field->nz; row += ROW_STRIDE)
        for (int d = 0; d < DIRECTIONS; d++)
            for (size_t x = 0; x < field->nx; x++)
                strength[d / 2] += fabs(field->rows[row].neighbour[d][x]);
}

static void measure_couplings(const struct user_matrix *matrix, double strength[3])
{
    const struct stencil_weights a = matrix->stencil.weight;
    if (!matrix->boxes) {
        memcpy(strength, matrix->couplings, sizeof matrix->couplings);
    } else if (matrix->stencil.varies) {
        sample_field(&matrix->field, strength);
        comm_max_each(matrix->comm, strength, 3);
    } else {
        strength[0] = fabs(a.west) + fabs(a.east);
        strength[1] = fabs(a.south) + fabs(a.north);
        strength[2] = fabs(a.below) + fabs(a.above);
    }
}

bool strong_axis_avoid(const struct user_matrix *matrix, const int process_grid[3], struct box *box)
{
    const int ranks = process_grid[0] * process_grid[1] * process_grid[2];
    double strength[3] = {0};
    if (ranks == 1)
        return false;
    measure_couplings(matrix, strength);
    for (int axis = 0; axis < 3; axis++)
        if (process_grid[axis] > 1 &&
            strength[axis] > DOMINANCE * fmax(strength[(axis + 1) % 3], strength[(axis + 2) % 3])) {
            *box = cartesian_columns(matrix->stencil.grid, axis, ranks, matrix->comm->rank);
            return box->ranks[0] * box->ranks[1] * box->ranks[2] == ranks;
        }
    return false;
}
