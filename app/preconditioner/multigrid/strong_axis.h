/* Multigrid's smoother works on each box alone, so it is weak where ranks cut an axis that is
 * coupled far more strongly than the others. A layered reservoir then takes several times the
 * iterations. */
#ifndef PIPESTAB_STRONG_AXIS_H
#define PIPESTAB_STRONG_AXIS_H

#include "app/matrix/user_matrix.h"

/* Returns true if the process grid cuts such an axis, and another one for as many ranks does not.
 * `box` is then this rank's box in the other one.  */
bool strong_axis_avoid(const struct user_matrix *matrix, const int process_grid[3],
                       struct box *box);

#endif
