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
    double words; /* read plus written by `apply`, per place */
};

struct block_of {
    const struct linear_operator *a;
    size_t begin, end;
};

struct precond {
    const char *name;
    bool needs_symmetry;
    bool diagonal;          /* so that on a constant stencil it only scales */
    bool depends_on_cut;    /* so that other ranks or threads give another preconditioner */
    double bytes_per_place; /* at the peak, while it is being built */
    double copies_entries;  /* how many times over */

    /* NULL if the pool is exhausted, or with an error that names the row if a pivot fails.
     * `none` has no such function. */
    struct preconditioner *(*create)(struct block_of block, struct pool *pool, struct error *error);
};

#endif
