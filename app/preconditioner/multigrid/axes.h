/* Which axes a level coarsens. */
#ifndef PIPESTAB_AXES_H
#define PIPESTAB_AXES_H

#include "app/preconditioner/multigrid/level.h"

/* What all ranks add up about a level. */
struct axis_sums {
    double strength[3]; /* the couplings' fractions of the diagonal */
    /* The rest are sums over a sample of the finest level's cells. An axis's anisotropy is the
     * logarithm of its coupling over the geometric mean of the other two. */
    double sampled, anisotropy[3], anisotropy_squared[3];
    double strong[3];      /* the cells in which an axis outweighs the other two */
    double at_side[3];     /* the cells on the grid's two sides along it */
    double free_inflow[3]; /* those of them where a flow enters, and no value is fixed */
};

/* Fills in the sampled sums from this rank's box. */
void axes_sample(const struct level *finest, struct axis_sums *sums);

/* The axis that is left to the smoother until no other can be coarsened, or -1. */
int axes_choose_last(const struct axis_sums *finest);

/* Sets the level's `coarsened`. Returns whether the choice differs from that for the last values.
 */
bool axes_choose(struct level *level, const struct axis_sums *sums, int last_axis);

#endif
