/* An assembly is the user's matrix as an operator that the kernels can apply, with the scatters
 * between the user's layout and the operator's. This file has its parts, and assembly.h builds it.
 */
#ifndef PIPESTAB_ASSEMBLY_PARTS_H
#define PIPESTAB_ASSEMBLY_PARTS_H

#include "app/matrix/user_matrix.h"
#include "app/operator/ordering/ordering.h"

enum operator_form { FORM_GRID, FORM_ROWS };

/* What a preconditioner asks of the operator. */
struct operator_request {
    enum operator_form form;
    bool equilibrate;   /* each row is scaled to a largest entry of about 1 */
    bool fixed_scaling; /* the preconditioner is of no use for equilibrated rows */
    bool match;         /* rows are moved to put large entries on the diagonal */
    bool keeps_boxes;   /* the user's boxes stay, however uneven they are */
    int blocks;         /* if not 0, only so many threads of all ranks get rows */
    /* If this is set and returns true, `box` is this rank's in a division of the grid that suits
     * the preconditioner better than `process_grid` does. */
    bool (*find_better_box)(const struct user_matrix *matrix, const int process_grid[3],
                            struct box *box);
};

/* b and residuals are ordered as the rows are, and x as the columns are. The two orders differ if
 * rows were moved to put large entries on the diagonal. */
enum vector_order { BY_ROW, BY_COLUMN };

struct assembly {
    struct user_matrix *matrix;
    struct operator_request request;
    struct binding *threads;
    struct pool pool;
    struct linear_operator *a;
    int process_grid[3];
    double bytes_for_fill; /* what memory is left for one thread's factors */

    /* In FORM_ROWS, the matrix on its way to the operator: all on rank 0, then as the operator has
     * it, and then transposed. A step that is not needed shares the arrays of the step before. */
    struct redistributed_rows gathered, distributed, transposed;
    struct rows rows;             /* the matrix's own, or a copy of a stencil's */
    struct column_access columns; /* these three belong to such a copy */
    double *row_sizes;
    enum stencil_shape copied_shape;
    struct ordering ordering; /* its flags are valid on every rank */

    /* In FORM_GRID, varying coefficients that cannot be used where the user's matrix has them: in
     * the user's layout, in the operator's if that differs, and as the operator reads them. */
    double *extracted, *scattered;
    struct coefficient_field field;
    struct box own_box; /* from find_better_box */

    struct scatter *scatters[2]; /* by vector_order; NULL if the two layouts are the same */
    bool has_scatters;
    size_t row_length, pitch; /* if not 0, the layouts differ only by the padding of grid rows */
    double *row_factors;      /* what each row was multiplied by; NULL unless equilibrated */
    double *unscaled_weights, *scaled_weights; /* as in struct task */
};

struct assembly_inputs {
    const struct kernels *kernels;
    struct decomposition decomposition;
    bool reorder;   /* rows may be renumbered for a narrower band or a smaller halo */
    bool any_order; /* and also to even out their lengths, as no factors depend on their order */
    /* The memory that a solver and an operator of this size take on this rank. */
    double (*solver_bytes)(const void *context, struct footprint footprint);
    const void *context;
};

/* Refuses a problem that would not fit in memory, before it is allocated. `other_bytes` is what the
 * assembly holds besides the operator. This also allocates the rows' weights, and the caller must
 * check the pool. The result is this rank's own, and the caller must make the ranks agree on it. */
bool assembly_reserve_memory(struct assembly *assembly, const struct assembly_inputs *inputs,
                             struct footprint footprint, double other_bytes, struct error *error);

#endif
