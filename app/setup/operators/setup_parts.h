/* A set-up is everything that is built for one strategy: the operator, the solver, and the scatters
 * between the user's layout and the operator's. This file has its parts, and what they are built
 * from. */
#ifndef PIPESTAB_SETUP_PARTS_H
#define PIPESTAB_SETUP_PARTS_H

#include "app/operator/ordering/ordering.h"
#include "app/setup/choice/strategy.h"
#include "app/setup/options/machine.h"
#include "app/solver/solver.h"

/* b and residuals are ordered as the rows are, and x as the columns are. The two orders differ if
 * rows were moved to put large entries on the diagonal. */
enum vector_order { BY_ROW, BY_COLUMN };

struct setup {
    struct user_matrix *matrix;
    struct strategy strategy;
    bool chose_method, suited_cg; /* the second is what that choice took the matrix for */
    struct pool pool;
    /* A stored matrix on its way to the operator: all on rank 0, then as the operator has it, and
     * then transposed. Steps that are not needed share the arrays of the step before. */
    struct redistributed_rows gathered, distributed, transposed;
    struct rows rows;             /* the matrix's own, or a copy of a stencil's */
    struct column_access columns; /* these three belong to such a copy */
    double *row_sizes;
    enum stencil_shape copied_shape;
    struct ordering ordering; /* its flags are valid on every rank */
    /* Matching and dropping depend on the values. These are the ones that they saw, each relative
     * to the largest of its row; NULL if the values cannot change or do not matter. */
    float *first_values;

    /* Varying coefficients that cannot be used where the user's matrix has them: in the user's
     * layout, in the operator's if that differs, and as the operator reads them. */
    double *extracted, *scattered;
    struct coefficient_field field;
    struct grid_scaling scaling;
    double *user_factors; /* those of the scaling, in the user's layout */
    bool was_symmetric;   /* when the scaling was last looked for */
    struct binding *threads;

    struct linear_operator *a;
    struct solver *solver; /* NULL if nothing is built */
    int process_grid[3];
    struct box own_box; /* this rank's, if the usual boxes would cut a strong axis */

    struct scatter *scatters[2]; /* by vector_order; NULL if the two layouts are the same */
    bool has_scatters;
    size_t row_length,
        pitch;           /* if not 0, the layouts differ only by the padding of the grid's rows */
    double *row_factors; /* what each row was multiplied by; NULL unless equilibrated */
    double *unscaled_weights, *scaled_weights; /* as in struct task */
};

struct setup_inputs {
    const struct communicator *comm;
    const struct machine *machine;
    struct settings settings;
    struct decomposition decomposition;
    bool reorder;
    double bytes_for_fill; /* what memory is left for one thread's factors */
};

/* Refuses a problem that would not fit in memory, before it is allocated. `other_bytes` is what the
 * set-up holds besides the solver and the operator. What memory is left limits the factors' fill.
 * This also allocates the rows' weights, and the caller must check the pool. The result is this
 * rank's own, and the caller must make the ranks agree on it. */
bool setup_reserve_memory(struct setup *setup, struct setup_inputs *inputs,
                          struct footprint footprint, double other_bytes, struct error *error);

#endif
