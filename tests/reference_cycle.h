/* The multigrid of docs/methods.md, written cell by cell and in double precision for one process.
 */
#ifndef PIPESTAB_REFERENCE_CYCLE_H
#define PIPESTAB_REFERENCE_CYCLE_H

#include <stdbool.h>

enum { MOST_CELLS_PER_AXIS = 640 };

/* Row i of the matrix is (row_sum + sum of to[d]) x_i - sum of to[d] x_d, for the directions -x,
 * +x, -y, +y, -z and +z. */
struct reference_level {
    int size[3], cells;
    int threads; /* of a rank: 1, or 2 if one rank holds a flat grid */
    bool periodic[3];
    int box[3][MOST_CELLS_PER_AXIS]; /* the position of the box that holds each index of an axis */
    double (*to)[6], *row_sum;

    double *pivot;
    int *parent; /* -1 for a cell that is left out of the coarser level */
    int corrections;
    bool smooths_twice;
    struct reference_level *coarser;
};

/* The cell beside cell i, or -1. */
int reference_neighbour(const struct reference_level *level, int i, int direction);
void reference_multiply(const struct reference_level *level, const double *x, double *product);

/* Fills in the second group of fields from the first, for this level and all coarser ones. */
void reference_build(struct reference_level *finest, int ranks, bool over_network);
void reference_release(struct reference_level *finest);

void reference_cycle(const struct reference_level *level, const double *b, double *x);

#endif
