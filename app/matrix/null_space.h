/* Singular systems whose null vectors are constant on connected regions. A region floats if it has
 * no fixed value, so that its rows sum to zero. Solid cells, whose rows are empty or have only a
 * diagonal, are left alone. All functions but the last are collective. */
#ifndef PIPESTAB_NULL_SPACE_H
#define PIPESTAB_NULL_SPACE_H

#include "app/matrix/regions.h"

/* Starts as all zeros. */
struct null_space {
    struct pool pool;
    bool is_current; /* Clear this when the matrix gets new values. */
    struct regions regions;
    bool is_whole;       /* one region holds all unknowns */
    bool is_weighted;    /* the regions' weights are the left null vector, which is not constant */
    bool lacks_weights;  /* no scaling gives that vector, so the caller must solve for it */
    size_t zero_entries; /* the matrix's, when the regions were found */
    double *totals;      /* by region: the sums of a vector's weighted values, and of the weights */
};

/* Finds the floating regions, unless they are known. Fails if there is none. */
bool null_space_find(struct null_space *space, const struct user_matrix *matrix,
                     struct error *error);

/* Subtracts a constant in each floating region of a vector in the user's layout. That leaves b at
 * right angles to the left null vector, and x with a mean of zero. For b it returns the norm of
 * what was removed, relative to that of the vector. */
enum null_space_role { MAKE_CONSISTENT, REMOVE_MEAN };
double null_space_remove(const struct null_space *space, const struct user_matrix *matrix,
                         enum null_space_role role, const double *in, double *out);

void null_space_release(struct null_space *space);

#endif
