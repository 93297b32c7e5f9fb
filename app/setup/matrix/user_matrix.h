/* The matrix as the user gave it: a stencil on boxes of a grid, with constant or varying
 * coefficients, or consecutive rows. The user's vectors have the same layout. The values are kept
 * scaled by powers of two, which is exact. */
#ifndef PIPESTAB_USER_MATRIX_H
#define PIPESTAB_USER_MATRIX_H

#include "app/base/values.h"
#include "app/operator/grid/coefficient_field.h"
#include "app/operator/grid/stencil_operator.h"
#include "app/operator/sparse/properties.h"

enum { HARMLESS_EXPONENT = 30 }; /* a power of two that is not worth scaling away */

/* Set the communicator, and `changes` if new values may come. Release the pool at the end. */
struct user_matrix {
    const struct communicator *comm;
    bool changes;
    struct pool pool;
    size_t count; /* of this rank's entries in a vector */
    int64_t unknowns;
    int exponent; /* the matrix was divided by 2 to this power */

    struct stencil stencil;
    struct box *boxes;     /* every rank's; NULL for a stored matrix */
    struct box box;        /* this rank's */
    bool has_process_grid; /* the boxes line up along every axis, and `box` knows its neighbours */

    struct coefficient_field field;              /* if the stencil's coefficients vary */
    struct coefficient_source coefficient_order; /* how the user lists those; it has no values */

    /* Stored rows may form a stencil too; see grid_recognition.h. The fields above then describe
     * it. */
    bool rows_form_stencil;
    /* For such rows, this sums the magnitudes of a rank's entries along each axis, and holds the
     * largest sum of any rank. */
    double couplings[3];
    struct box
        *row_boxes; /* every rank's, if the user has said that the rows are numbered by boxes */

    struct rows rows;
    struct column_access access; /* kept only if the values may change */
    struct matrix_properties properties;
    double *largest;   /* each row's largest absolute value; an empty row has the matrix's */
    double spread;     /* the largest of those over the least */
    bool equilibrated; /* each row is also multiplied by row_factor(its largest) */
};

/* Rows differ widely from this spread on. */
#define WIDE_SPREAD 1e6

/* All are collective. The rows must come from the pool, and they are scaled in place. */
bool user_matrix_set_stencil(struct user_matrix *matrix, const struct stencil *stencil,
                             struct box own, struct error *error);
bool user_matrix_set_rows(struct user_matrix *matrix, size_t count, struct csr csr,
                          struct error *error);
/* For a stencil that varies, in the order of `coefficient_order`. The threads are as for
 * field_fill. If this fails, the matrix keeps its values. */
bool user_matrix_set_coefficients(struct user_matrix *matrix, const double *values,
                                  struct binding *threads, struct error *error);
/* Says that the stored rows belong to a grid, of which this rank's rows are the given box. */
bool user_matrix_set_row_boxes(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                               struct error *error);
void user_matrix_update_weights(struct user_matrix *matrix, struct stencil_weights a);
void user_matrix_update_values(
    struct user_matrix *matrix); /* Call this after writing new values over those of the rows. */
void user_matrix_equilibrate(struct user_matrix *matrix, bool on);

/* The power of two that brings a size to between 1/2 and 1. */
double row_factor(double largest);

/* The unknown that an entry of this rank stands for, which rises with the entry; and the reverse.
 */
int64_t user_matrix_unknown(const struct user_matrix *matrix, size_t entry);
int64_t user_matrix_entry(const struct user_matrix *matrix, int64_t unknown,
                          int *rank); /* on entry, a first guess at the rank */

/* The same for a grid point, among boxes that cover the grid. */
int64_t entry_in_boxes(const struct box *boxes, int ranks, const int64_t point[3], int *rank);

static inline void grid_point(const int64_t grid[3], int64_t unknown, int64_t point[3])
{
    point[0] = unknown % grid[0];
    point[1] = unknown / grid[0] % grid[1];
    point[2] = unknown / grid[0] / grid[1];
}

/* Whether the matrix is known to be a 5-point or 7-point stencil. */
static inline bool user_matrix_suits_multigrid(const struct user_matrix *matrix)
{
    return matrix->boxes ? matrix->stencil.shape != STENCIL_9_POINT : matrix->rows_form_stencil;
}

/* Whether the matrix is sure to be symmetric and positive semidefinite. */
static inline bool user_matrix_suits_cg(const struct user_matrix *matrix)
{
    return matrix->properties.symmetric && matrix->properties.dominant;
}

/* Frees the matrix, and leaves the structure ready for another. */
void user_matrix_release(struct user_matrix *matrix);

#endif
