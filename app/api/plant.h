/* Everything that is built for one rung of the ladder: the operator, the solver, and the ways
 * between the given layout and theirs. It owns all of them. Every function is collective. */
#ifndef PIPESTAB_PLANT_H
#define PIPESTAB_PLANT_H

#include "app/api/ladder.h"
#include "app/api/machine.h"
#include "app/operator/arrangement.h"
#include "app/solver/solver.h"

struct plant {
    struct given *given;
    struct rung rung;
    struct pool pool;
    struct derived_rows gathered, dealt, transposed;
    struct arrangement arrangement; /* its flags hold on every rank */
    struct linear_operator *a;
    struct solver *solver; /* NULL if nothing is built */
    int process_grid[3];

    struct transfer *by_row, *by_column; /* NULL where the layouts are the same */
    bool ways_known;
    double *factor;     /* by place, what a row was multiplied by; NULL unless equilibrated */
    double *weights[2]; /* for a stored matrix, to make a residual the plain and the scaled one */
};

/* On failure nothing is left built. */
bool plant_build(struct plant *plant, struct given *given, const struct machine *machine,
                 const struct config *config, struct rung rung, struct error *error);
void plant_close(struct plant *it);

/* Takes up the given matrix's new values, with no analysis and no allocation; or fails. */
bool plant_refresh(struct plant *plant, struct error *error);

/* Needed once before vectors move. A stencil whose vectors never do is spared the lists. */
bool plant_find_ways(struct plant *plant, struct error *error);

/* b and residuals go by row, and x by column. */
void plant_pull(const struct plant *it, bool by_row, const double *given, double *places);
void plant_push(const struct plant *it, bool by_row, const double *places, double *given);

#endif
