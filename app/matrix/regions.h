/* The connected regions of a matrix's graph, and the diagonal that makes it symmetric.
 *
 * Two unknowns are connected if each has an entry for the other. The weights d satisfy
 * d_i a_ij = d_j a_ji, so they follow from products along the paths of a search, up to one factor
 * for each region. If a region's rows sum to zero, they are also its left null vector. */
#ifndef PIPESTAB_REGIONS_H
#define PIPESTAB_REGIONS_H

#include "app/matrix/user_matrix.h"

struct regions {
    int32_t *of; /* by entry. The regions that reach other ranks come first, in one order on all. */
    double *weight; /* by entry */
    int count, shared;
    bool is_symmetrisable;               /* if not, the weights mean nothing */
    bool has_zeros, has_one_way_entries; /* off the diagonal, on any rank */
    /* By region: the largest sum of a row's connected entries, relative to the row's norm. */
    double *row_sum;
};

/* This is collective. If `widest` is finite, only the weights are wanted: the search then ends
 * early if there are none, or if the diagonal would span more than that ratio after scaling the
 * rows and also after scaling the columns. */
bool regions_find(const struct user_matrix *matrix, double widest, struct pool *pool,
                  struct regions *regions, struct error *error);

/* Takes the largest of the ranks' values for each shared region, which has `width` of them. */
static inline void regions_max(const struct communicator *comm, const struct regions *regions,
                               double *values, int width)
{
    comm_max_each(comm, values, width * regions->shared);
}

#endif
