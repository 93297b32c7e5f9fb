/* The interface of all preconditioners.
 *
 * Each compute thread has an instance, and all threads of all ranks enter its functions together. A
 * block-local preconditioner such as ILU works only on its thread's rows, and never waits. A
 * collective one may use the team's barriers and exchanges through `member`. */
#ifndef PIPESTAB_PRECONDITIONER_H
#define PIPESTAB_PRECONDITIONER_H

#include "app/assembly/assembly.h"
#include "comm/progress/team.h"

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
    const double *inverse_diagonal; /* of the thread's rows, if that is all of M; or NULL */
    const struct tiling *tiling;    /* of the rank's box, if the threads work on tiles; or NULL */
    const int *failure; /* if set, it is not 0 once the user's function has failed in this solve */
};

/* A diagonal by which a preconditioner scales the rows of its copy of A, or the columns. */
struct scaling {
    double *factors; /* a vector in the operator's layout, with room for ghosts; NULL for none */
    bool of_columns;
    double *user_factors; /* the same in the user's layout */
    bool was_symmetric;   /* the matrix was, when the factors were last looked for */
};

struct precond_options {
    struct scaling scaling; /* what `analyse` has found */
    bool match;             /* incomplete factors are computed after matching */
    double drop;        /* entries below this, of a matrix scaled to 1, are left out of factors */
    double most_bytes;  /* the limit for one thread's factors */
    void *context;      /* the user's preconditioner, or other findings of `analyse` */
    int fewest_threads; /* of any rank, or 0 if all have as many */
    /* If positive, messages are delayed as if each rank had a node of its own, and as if the grid
     * were one of so many shares of a larger one. */
    int emulated_shares;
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

/* How well a preconditioner follows new values of its matrix. */
enum renewal {
    RENEWAL_COMPLETE,   /* it is as good as a new one */
    RENEWAL_PARTIAL,    /* it keeps a scaling or a pattern, so build it again if a solve fails */
    RENEWAL_NONE,       /* it ignores the values, so build it again once it converges slowly */
    RENEWAL_IMPOSSIBLE, /* build it again now */
};

/* As in PETSc, a type is a table of operations, each of which may be NULL. A set-up calls
 * `request`, builds the assembly, calls `analyse`, and then calls `create` on every thread. After
 * new values it updates the assembly, calls `renew`, and then calls each thread's `update_values`.
 */
struct preconditioner_type {
    const char *name;
    bool is_diagonal;    /* so it is the same on any ranks and threads, and in any order */
    bool is_unsymmetric; /* even for a symmetric matrix */
    bool is_multigrid;   /* where it works, it takes a few iterations on any size of system */
    bool calls_mpi;      /* so no other thread may do so meanwhile */

    /* These three are collective. The first changes a request that starts with the matrix's own
     * form, or fails if the matrix does not suit the type. */
    bool (*request)(struct user_matrix *matrix, const struct precond_options *options,
                    struct operator_request *request, struct error *error);
    /* Finds what depends on the whole matrix, such as a scaling, in the assembly's pool. */
    bool (*analyse)(struct assembly *assembly, struct precond_options *options,
                    struct error *error);
    enum renewal (*renew)(struct assembly *assembly, struct precond_options *options);
    /* A sentence for the solve's notes, or NULL. */
    const char *(*note)(const struct assembly *assembly, const struct precond_options *options);

    /* Says what the build or the machine lacks, or returns NULL if nothing. */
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
