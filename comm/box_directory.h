/* All ranks' boxes of a grid, indexed so that a point's owner is found in about log P steps. It is
 * built in P log P steps. Nothing here makes an MPI call. */
#ifndef PIPESTAB_BOX_DIRECTORY_H
#define PIPESTAB_BOX_DIRECTORY_H

#include "app/base/pool.h"
#include "comm/cartesian.h"

struct box_bounds {
    int64_t first[3], end[3];
};

struct box_directory {
    int ranks, count;         /* all boxes, and those that are not empty */
    struct box_bounds *boxes; /* by rank; the caller fills these in */
    /* The boxes that are not empty lie along a Morton curve. That list is a search tree, in which
     * the middle of each stretch is the stretch's root. */
    struct box_node {
        struct box_bounds own, subtree;
        int rank;
    } * nodes;
    int *rank_at; /* these two are as in struct box */
    int64_t *cuts[3];
    double most_points; /* in one box */
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct box_directory directory_create(struct pool *pool, int ranks);

/* Indexes the boxes. Fails unless they lie in the grid, and cover each of its points once. */
bool directory_index(struct box_directory *directory, const int64_t grid[3], struct error *error);

/* Finds the rank that owns a point of the grid, and returns the point's index in that rank's box.
 * On entry `*rank` is a first guess. */
int64_t directory_find(const struct box_directory *directory, const int64_t point[3], int *rank);

/* If the boxes line up along every axis, fills in the process grid of `own` and returns true. */
bool directory_find_process_grid(struct box_directory *directory, const int64_t grid[3], int rank,
                                 struct box *own);

#endif
