/* A linear system, and the one owner of everything that is remembered between its solves. The
 * command line, the library and the PETSc plug-in all solve through it; see system_solve.h.
 *
 *   What is remembered                     depends on                    and is renewed after
 *   the machine: threads, pinning, ISA     the machine's options         CHANGE_MACHINE
 *   buffers in the user's layout           the pattern                   CHANGE_PATTERN
 *   ordering, operator, scatters, vectors  the pattern and the options   CHANGE_SETUP_OPTION
 *   strategies, operator values, factors   all that, and the values      CHANGE_VALUES
 *
 * The matrix keeps its own properties, such as symmetry, in step with its values. Every function is
 * collective, and fails with the same error on all ranks. */
#ifndef PIPESTAB_LINEAR_SYSTEM_H
#define PIPESTAB_LINEAR_SYSTEM_H

#include "app/matrix/null_space.h"
#include "app/setup/setup.h"

/* Set the first fields, the matrix's communicator and `by_rank`, and leave the rest zero. */
struct linear_system {
    const struct config *config;
    const struct machine *machine; /* NULL to let the system open its own, on `comm` */
    struct communicator *comm;
    struct user_matrix matrix;
    struct null_space null_space;

    struct machine own_machine;
    struct strategy_list strategies; /* emptied by any change, and listed again when needed */
    int step;                        /* the index of the set-up's strategy */
    struct setup setup;
    /* What the solves with these values have cost beyond those with algebraic multigrid, in units
     * of its set-up. */
    double excess_cost;
    double *work; /* three vectors in the user's layout; see system_reserve_work */

    struct phases *by_rank;    /* each rank's average thread, over all attempts of the last solve */
    int x_exponent;            /* the user's x is 2 to this power times the solver's */
    double unreported_seconds; /* of set-up, since the last solve */
};

/* Forgets whatever depends on the change. CHANGE_PATTERN also frees the matrix. */
void system_invalidate(struct linear_system *system, enum change change);
void system_close(struct linear_system *system);

/* Opens the system's own machine, unless it has one. */
bool system_open_machine(struct linear_system *system, struct error *error);

/* Brings the set-up up to date, with the first strategy from `step` on that can be built. */
bool system_prepare(struct linear_system *system, struct error *error);

/* The threads that the next solve will have, for work on the matrix; or NULL if none can be had
 * now. */
struct binding *system_threads(struct linear_system *system);

/* Allocates `work` unless it exists. */
bool system_reserve_work(struct linear_system *system, struct error *error);

#endif
