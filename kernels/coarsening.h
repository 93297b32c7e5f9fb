/* The multigrid's set-up on one grid row: the loops that sum a coarser level's coefficients.
 * Their arrays have any length and alignment, and every instruction set gives the same bits. */
#ifndef PIPESTAB_COARSENING_KERNELS_H
#define PIPESTAB_COARSENING_KERNELS_H

#include "kernels/multigrid.h"

/* In an array of resistances, this marks a cell that is inactive or does not exist. */
enum { INACTIVE = -1 };

/* The symmetric part of a face's two couplings. The rest is convection. */
static inline float diffusion(float to, float from)
{
    const float least = to < from ? to : from;
    return least > 0 ? least : 0;
}

/* What is known of the cells of a fine row that belongs to a coarse one. */
struct child_arrays {
    float *resistance[3]; /* by axis: half that of the face inside each cell's pair, or 0 */
    float *sink;          /* the row sum, plus the couplings to inactive cells */
};

struct coarsening_kernels {
    /* The first `paired` cells have a partner along the axis of the direction `inward`. */
    void (*find_resistances)(const struct level_row *row, int inward, size_t paired, size_t nx,
                             float *out);
    /* These two add up the couplings in one direction: those to inactive cells, and the others in
     * series with the resistances on both sides. */
    void (*add_walls)(size_t nx, const float *to, const float *beside, float *sink);
    void (*add_faces)(size_t nx, const float *to, const float *from, const float *own,
                      const float *beside, float *to_sum, float *from_sum);
    /* The partners are the sinks of the other cells in the pairs; partner_x is only room. */
    void (*add_row_sums)(size_t nx, struct child_arrays child, const float *partner_y,
                         const float *partner_z, float *partner_x, float *sum);
    /* Marks the active cells, and adds each axis's fraction of the diagonal to its sum. */
    void (*sum_strengths)(size_t count, float *const couplings[DIRECTIONS], const float *row_sum,
                          float *active, float *along_x, float *along_y, float *along_z);
};

#endif
