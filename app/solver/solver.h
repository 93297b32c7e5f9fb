/* The solver as its callers see it. It owns the vectors, the team and the workers. Every function
 * but solver_bytes is collective. */
#ifndef PIPESTAB_SOLVER_H
#define PIPESTAB_SOLVER_H

#include "app/solver/spec/workspace.h"
#include "app/solver/sweep/worker.h"

struct rank_cost {
    struct phases seconds; /* of the average thread */
    double slowest;        /* the longest total of a thread */
    double threads, words, diagonal_shift;
    bool has_failed; /* the user's preconditioner has returned an error */
};

struct solver {
    const struct communicator *comm;
    const struct linear_operator *a;
    struct binding *binding;
    struct settings settings;
    struct workspace vectors;
    struct team *team;
    void *method_data; /* what the method's `set_up_rank` returned */
    void *shared;      /* by the workers' preconditioners */
    bool has_solved;
    struct rank_cost *rank_costs; /* every rank's, of the last solve */
    int worker_count;
    struct worker *workers[MAX_THREADS];
    struct pool pool, pools[MAX_THREADS]; /* the rank's, and each worker's */
    struct error *errors;                 /* each worker's */
};

/* How the rows must be divided among ranks and threads for these settings. */
struct decomposition solver_decomposition(const struct communicator *comm,
                                          const struct settings *settings, int threads);

/* The memory that a solver takes on this rank, the operator included. */
double solver_bytes(const struct settings *settings, struct footprint footprint);

/* Pins the threads, allocates and factorises. NULL, with the same error on all ranks, on failure.
 * The communicator, the operator and the binding must outlive the solver. */
struct solver *solver_create(const struct communicator *comm, const struct linear_operator *a,
                             const struct settings *settings, struct binding *binding,
                             struct error *error);
void solver_destroy(struct solver *solver); /* accepts NULL */

/* Takes the operator's new values, and renews the preconditioner unless it is to be kept. It
 * allocates nothing. */
bool solver_update_values(struct solver *solver, bool keep_preconditioner, struct error *error);

/* Runs job(index, context) on the thread of each worker, in one OpenMP region. */
void solver_run(struct solver *solver, void (*job)(int index, void *context), void *context);

#endif
