/* The interface of all preconditioners.
 *
 * Each compute thread has an instance, and all threads of all ranks enter its functions together. A
 * block-local preconditioner such as ILU works only on its thread's rows, and never waits. A
 * collective one may use the team's barriers and exchanges through `member`. */
#ifndef PIPESTAB_PRECONDITIONER_H
#define PIPESTAB_PRECONDITIONER_H

#include "app/operator/operator.h"
#include "comm/team.h"

struct preconditioner;

/* Computes out = M \ in on whole vectors. On entry only this thread's rows of `in` are sure to be
 * ready, and on return this thread's rows of `out` must be. A long computation calls team_poll now
 * and then, to keep the messages in flight moving. */
typedef void preconditioner_apply(struct preconditioner *m, struct member *member, const double *in,
                                  double *out);

/* A level of a multigrid, and the seconds that a thread has spent on it in the present solve. */
enum { MOST_LEVELS = 64 };
struct level_cost {
    double cells, visits; /* on all ranks, and in a cycle */
    double compute, wait;
};

/* Each type extends this structure. Its memory belongs to the pool that it was made from. */
struct preconditioner {
    preconditioner_apply *apply, *apply_transposed;
    /* Takes the operator's new values, on the same pattern and in the same memory. If this is NULL
     * or fails, the preconditioner must be built again. */
    bool (*update_values)(struct preconditioner *m, struct member *member, struct error *error);
    void (*destroy)(struct preconditioner *m); /* frees what is not in the pool; may be NULL */
    double words; /* read plus written by `apply`, for each of the thread's elements */
    double shift; /* the fraction of the diagonal that was added to it, to keep the pivots' sign */
    double seconds_waiting;         /* for other threads and ranks, in the last apply */
    int levels;                     /* of a multigrid, and otherwise 0 */
    struct level_cost *level_costs; /* room for MOST_LEVELS; NULL unless it has levels */
    const struct tiling *tiling;    /* of the rank's box, if the threads work on tiles; or NULL */
    bool failed;                    /* the user's function has failed in the present solve */
};

/* A diagonal by which a preconditioner for grids scales the rows of its copy of A, or the columns.
 */
struct grid_scaling {
    double *factors; /* a vector in the operator's layout, with room for ghosts; NULL for none */
    bool of_columns;
};

struct precond_options {
    struct grid_scaling scaling;
    double drop;        /* entries below this, of a matrix scaled to 1, are left out of factors */
    double most_bytes;  /* the limit for one thread's factors */
    void *context;      /* the user's preconditioner */
    int fewest_threads; /* of any rank, or 0 if all have as many */
    bool emulates_network; /* messages are delayed as if each rank had a node of its own */
};

/* One thread's rows of the operator. */
struct local_block {
    const struct linear_operator *a;
    size_t begin, end;
    int thread, threads;
    struct precond_options options;
    const struct communicator *comm;
    void *shared; /* the type's shared_bytes, zeroed */
};

struct preconditioner_type {
    const char *name;
    /* What it needs. */
    bool needs_symmetry;
    bool needs_grid;     /* the matrix must be a 5-point or 7-point stencil */
    bool needs_rows;     /* the operator must be stored rows */
    bool wants_matching; /* it wants large entries on the whole matrix's diagonal */

    /* How it behaves. */
    bool unsymmetric; /* even for a symmetric matrix */
    bool
        converges_at_any_size; /* where it works, it takes a few iterations on any size of system */
    bool is_automatic;         /* it stands for a series of others; see strategy.h */
    bool calls_user;           /* it runs the user's function */
    bool calls_mpi;            /* itself, so no other thread may do so meanwhile */
    bool is_serial;            /* it works on each rank's first thread alone */
    bool outlives_values; /* it ignores new values, and must be built again once it converges slowly
                           */
    bool diagonal;        /* on a constant stencil it only scales */
    bool depends_on_decomposition; /* other ranks or threads give another preconditioner */

    /* If this is set, it says what the build or the machine lacks, or returns NULL if nothing. */
    const char *(*why_unavailable)(void);

    /* What it costs. The first two are rough figures for one application. */
    double seconds_per_element;
    int blocking_messages;    /* how often it waits for other ranks, one wait after another */
    double bytes_per_element; /* at the peak, while it is being built */
    double copies_entries;    /* how many copies of the matrix's entries it needs */
    /* If this is not 0, the threads share so many bytes, and the set-up is collective: once every
     * `create` has succeeded, update_values does the work. */
    size_t shared_bytes;
    /* Returns NULL if the pool is exhausted, or with an error that names the row if a pivot fails.
     * It must not communicate. The type `none` has no such function. */
    struct preconditioner *(*create)(struct local_block block, struct pool *pool,
                                     struct error *error);
};

#endif
