#include "app/preconditioner/multigrid/strong_axis.h"

#include <math.h>

/* An axis is strong if it has this many times the couplings of each other one. */
static const double DOMINANCE = 8;

bool strong_axis_avoid(const struct user_matrix *matrix, const int process_grid[3], struct box *box)
{
    const int ranks = process_grid[0] * process_grid[1] * process_grid[2];
    const double *strength = matrix->couplings;
    for (int axis = 0; axis < 3; axis++)
        if (process_grid[axis] > 1 &&
            strength[axis] > DOMINANCE * fmax(strength[(axis + 1) % 3], strength[(axis + 2) % 3])) {
            *box = cartesian_columns(matrix->stencil.grid, axis, ranks, matrix->comm->rank);
            return box->ranks[0] * box->ranks[1] * box->ranks[2] == ranks;
        }
    return false;
}
