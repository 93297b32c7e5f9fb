/* The matrix as the user gave it. The user's vectors have the same layout. Each kind of matrix has
 * a file that fills in a table of operations, and keeps its own state; kinds.h creates them. All
 * checks, scalings and fallbacks are written above this interface, once for all kinds. */
#ifndef PIPESTAB_USER_MATRIX_H
#define PIPESTAB_USER_MATRIX_H

#include "app/operator/grid/field_values.h"
#include "app/operator/sparse/rows.h"
#include "comm/box_directory.h"

enum { HARMLESS_EXPONENT = 30 }; /* a power of two that is not worth scaling away */

/* Rows differ widely in scale from this spread on. */
#define WIDE_SPREAD 1e6

enum matrix_format { FORMAT_NONE, FORMAT_STENCIL, FORMAT_COEFFICIENTS, FORMAT_ROWS };

/* Set the communicator, and `changes` if new values may come. Release the matrix at the end. */
struct user_matrix {
    const struct communicator *comm;
    bool changes;
    enum matrix_format format;
    const struct matrix_kind *kind;
    void *state; /* the kind's own */
    struct pool pool;
    const struct rows *rows;               /* the values in FORMAT_ROWS */
    const struct coefficient_field *field; /* the values in FORMAT_COEFFICIENTS */

    size_t count; /* of this rank's entries in a vector */
    int64_t unknowns;
    int exponent; /* the matrix was divided by 2 to this power, which is exact */
    struct matrix_properties properties;
    size_t zero_entries; /* on this rank, among those that new values could fill */
    double *largest;     /* each row's largest absolute value, unless it is FORMAT_STENCIL */
    bool equilibrated;   /* each row is also multiplied by its user_matrix_row_factor */

    bool is_stencil; /* only then are the next two valid */
    struct stencil stencil;
    double weights[WIDE_POINTS]; /* the values in FORMAT_STENCIL */
    double couplings[3];         /* a measure of the entries' sizes along each axis */

    bool has_boxes; /* each rank's entries are the points of a box, with x running fastest */
    struct box_directory boxes;
    struct box box;        /* this rank's */
    bool has_process_grid; /* the boxes line up along every axis, and `box` knows its neighbours */
};

/* An entry of one of this rank's rows. Its column is that of some rank's entry of a vector. */
struct matrix_entry {
    int rank;
    int64_t index;
    double value;
    double mirror; /* the entry across the diagonal, if this rank has it */
};

struct matrix_kind {
    /* Takes new values in the user's order, on the given threads if there are any. It is
     * collective. If it fails, the matrix keeps its values. */
    bool (*update_values)(struct user_matrix *matrix, const double *values, struct binding *threads,
                          struct error *error);
    /* The unknown that an entry of this rank stands for. It rises with the entry. */
    int64_t (*unknown_at)(const struct user_matrix *matrix, size_t entry);
    /* Lists the entries of a row as the user gave them, zeros included, and returns their count.
     * That is at most the properties' row_width. */
    int (*row)(const struct user_matrix *matrix, size_t index, struct matrix_entry *entries);
    /* Finds out whether the values form a stencil. It is collective. */
    void (*recognise_stencil)(struct user_matrix *matrix);
    /* Follows a change of `equilibrated`. */
    void (*scale_rows)(struct user_matrix *matrix);
    /* Writes coefficient k of entry i to out[k count + i]. A constant stencil has no such function.
     */
    void (*write_coefficients)(const struct user_matrix *matrix, double *out);
};

/* A grid is known to be a stencil, and its rows are scaled only as they are copied. This is its
 * operation for both. */
static inline void user_matrix_nothing_to_do(struct user_matrix *matrix)
{
    (void)matrix;
}

/* Says that this rank's entries are the points of a box. It is collective, and fails unless the
 * boxes cover the grid. */
bool user_matrix_set_boxes(struct user_matrix *matrix, const int64_t grid[3], struct box own,
                           struct error *error);

/* The `unknown_at` of the kinds whose unknowns are numbered over the whole grid. */
int64_t user_matrix_unknown_in_box(const struct user_matrix *matrix, size_t entry);

/* Finds the owner of the grid point that lies a step from a point of this rank's box. Returns false
 * if the step leads out of the grid. */
bool user_matrix_step(const struct user_matrix *matrix, const int64_t at[3], const int step[3],
                      struct matrix_entry *entry);

/* Copies a matrix of any kind into rows, in which the unknowns are numbered rank by rank. It is
 * collective. */
bool user_matrix_copy_rows(const struct user_matrix *matrix, struct pool *pool, struct rows *rows,
                           struct error *error);

/* Writes the matrix's present values into such a copy. */
void user_matrix_refill_rows(const struct user_matrix *matrix, const struct rows *rows);

/* Collective. */
void user_matrix_equilibrate(struct user_matrix *matrix, bool on);

static inline bool user_matrix_has_row_sizes(const struct user_matrix *matrix)
{
    return matrix->format != FORMAT_STENCIL;
}

/* The size by which a row with this largest entry is scaled. An empty row takes the matrix's. */
static inline double user_matrix_row_size(const struct user_matrix *matrix, double largest)
{
    return largest > 0                            ? largest
           : matrix->properties.largest_entry > 0 ? matrix->properties.largest_entry
                                                  : 1;
}

/* The power of two that brings that size to between 1/2 and 1. */
double user_matrix_row_factor(const struct user_matrix *matrix, double largest);

/* The exponent by which to scale values of which this is the largest; 0 if that is needless. */
int exponent_worth_scaling(double largest);

/* Fails on NULL, and names a value that is not finite. */
bool check_values(int rank, size_t count, const double *values, struct error *error);

static inline void grid_point(const int64_t grid[3], int64_t unknown, int64_t point[3])
{
    point[0] = unknown % grid[0];
    point[1] = unknown / grid[0] % grid[1];
    point[2] = unknown / grid[0] / grid[1];
}

/* How many coefficients `write_coefficients` gives each entry. */
static inline int user_matrix_points(const struct user_matrix *matrix)
{
    return matrix->stencil.shape == STENCIL_5_POINT ? 7 : stencil_point_count(&matrix->stencil);
}

static inline bool user_matrix_needs_matching(const struct user_matrix *matrix)
{
    return matrix->properties.weak_diagonal || matrix->properties.zero_diagonal;
}

/* Frees the matrix, and leaves the structure ready for another. */
void user_matrix_release(struct user_matrix *matrix);

#endif
