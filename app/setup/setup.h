/* A set-up is everything that is built for one strategy: the assembly and the solver. Every
 * function is collective. */
#ifndef PIPESTAB_SETUP_H
#define PIPESTAB_SETUP_H

#include "app/setup/choice/strategy.h"
#include "app/setup/options/machine.h"
#include "app/solver/solver.h"

struct setup {
    struct strategy strategy;
    struct assembly assembly;
    struct solver *solver;    /* NULL if nothing is built */
    bool chose_method;        /* the method is automatic */
    bool suited_cg;           /* the matrix allowed CG when the method was chosen */
    enum renewal renewal;     /* how well the preconditioner fits the present values */
    int64_t fresh_iterations; /* the most that a solve took while it fitted them completely */
};

/* On failure nothing is left built. */
bool setup_create(struct setup *setup, struct user_matrix *matrix, const struct machine *machine,
                  const struct config *config, struct strategy strategy, struct error *error);
void setup_destroy(struct setup *setup);

/* Takes the matrix's new values without allocating. If this fails, build the set-up again. */
bool setup_update_values(struct setup *setup, bool keep_preconditioner);

#endif
