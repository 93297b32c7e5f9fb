/* Everything that is built for one strategy: the operator, the solver, and the scatters between the
 * user's layout and the operator's. Every function is collective. */
#ifndef PIPESTAB_SETUP_H
#define PIPESTAB_SETUP_H

#include "app/operator/ordering.h"
#include "app/setup/machine.h"
#include "app/setup/strategy.h"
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
    struct ordering ordering; /* its flags are valid on every rank */
    /* Matching and dropping depend on the values. These are the ones that they saw, each relative
     * to the largest of its row; NULL if the values cannot change or do not matter. */
    float *first_values;

    /* Varying coefficients that cannot be used where the user's matrix has them: in the user's
     * layout, in the operator's if that differs, and as the operator reads them. */
    double *extracted, *scattered;
    struct coefficient_field field;
    struct binding *threads;

    struct linear_operator *a;
    struct solver *solver; /* NULL if nothing is built */
    int process_grid[3];

    struct scatter *scatters[2]; /* by vector_order; NULL if the two layouts are the same */
    bool has_scatters;
    size_t row_length,
        pitch;           /* if not 0, the layouts differ only by the padding of the grid's rows */
    double *row_factors; /* what each row was multiplied by; NULL unless equilibrated */
    double *plain_weights, *scaled_weights; /* as in struct task */
};

/* On failure nothing is left built. */
bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, struct error *error);
void setup_destroy(struct setup *setup);

/* Takes the matrix's new values without allocating. If this fails, build the set-up again. */
bool setup_update_values(struct setup *setup, bool keep_preconditioner, struct error *error);

/* Call this before vectors move. A stencil whose vectors never move does not need the memory. */
bool setup_create_scatters(struct setup *setup, struct error *error);

static inline bool setup_has_user_layout(const struct setup *setup)
{
    return !setup->scatters[BY_ROW] && !setup->a->stencil;
}

/* These copy a vector from the user's layout into the operator's, padding included, and back. */
void setup_scatter(const struct setup *setup, enum vector_order order, const double *user,
                   double *elements);
void setup_gather(const struct setup *setup, enum vector_order order, const double *elements,
                  double *user);

#endif
