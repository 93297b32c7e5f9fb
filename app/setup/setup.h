/* Everything that is built for one rung of the strategy_list: the operator, the solver, and the
 * ways between the given layout and theirs. It owns all of them. Every function is collective. */
#ifndef PIPESTAB_SETUP_H
#define PIPESTAB_SETUP_H

#include "app/operator/ordering.h"
#include "app/setup/machine.h"
#include "app/setup/strategy.h"
#include "app/solver/solver.h"

struct setup {
    struct user_matrix *matrix;
    struct strategy strategy;
    struct pool pool;
    struct redistributed_rows gathered, distributed, transposed;
    struct ordering ordering; /* its flags hold on every rank */
    struct linear_operator *a;
    struct solver *solver; /* NULL if nothing is built */
    int process_grid[3];

    struct scatter *by_row, *by_column; /* NULL where the layouts are the same */
    bool has_scatters;
    double *factor;     /* by place, what a row was multiplied by; NULL unless equilibrated */
    double *weights[2]; /* for a stored matrix, to make a residual the plain and the scaled one */
};

/* On failure nothing is left built. */
bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, struct error *error);
void setup_destroy(struct setup *setup);

/* Takes up the given matrix's new values, with no analysis and no allocation; or fails. */
bool setup_update_values(struct setup *setup, struct error *error);

/* Needed once before vectors move. A stencil whose vectors never do is spared the lists. */
bool setup_create_scatters(struct setup *setup, struct error *error);

/* b and residuals go by row, and x by column. */
void setup_scatter(const struct setup *setup, bool by_row, const double *user, double *elements);
void setup_gather(const struct setup *setup, bool by_row, const double *elements, double *user);

#endif
