/* One thread's block of a block-diagonal preconditioner, and the description of its kind. */
#ifndef PIPESTAB_PRECONDITIONER_H
#define PIPESTAB_PRECONDITIONER_H

#include "app/operator/operator.h"

/* What a long solve calls now and then, to keep messages moving. */
struct pulse {
    void (*beat)(void *context);
    void *context;
};

struct preconditioner;

/* out = M \ in, where both point at the block's first place. */
typedef void block_solve(const struct preconditioner *m, const double *in, double *out,
                         struct pulse pulse);

/* Each kind extends this. Its memory belongs to the pool that it was made from. */
struct preconditioner {
    block_solve *apply, *apply_transposed;

    /* Takes up the operator's new values, on the same pattern and in the same memory; or NULL. */
    bool (*update_values)(struct preconditioner *m, struct error *error);

    double words; /* read plus written by `apply`, per place */
    double shift; /* the share of the diagonal that was added to it, to keep the pivots' sign */
};

struct precond_options {
    double drop;       /* entries below this, of a matrix scaled to 1, are left out of factors */
    double most_bytes; /* that one thread's factors may take */
    void *context;     /* of a kind that is not in the table */
};

struct local_block {
    const struct linear_operator *a;
    size_t begin, end;
    int thread;
    struct precond_options options;
};

struct preconditioner_type {
    const char *name;
    bool needs_symmetry;
    bool unsymmetric;              /* even for a symmetric matrix */
    bool wants_matching;           /* large entries on the whole matrix's diagonal */
    bool is_automatic;             /* it stands for a series of others; see api/ladder.h */
    bool diagonal;                 /* so that on a constant stencil it only scales */
    bool depends_on_decomposition; /* so that other ranks or threads give another preconditioner */
    double bytes_per_element;      /* at the peak, while it is being built */
    double copies_entries;         /* how many times over */

    /* NULL if the pool is exhausted, or with an error that names the row if a pivot fails.
     * `none` has no such function. */
    struct preconditioner *(*create)(struct local_block block, struct pool *pool,
                                     struct error *error);
};

#endif
