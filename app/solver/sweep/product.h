/* A product out = A in, which is computed block by block, partly by `overlap` and partly by
 * `sweep`.
 *
 * A product goes through these states in every iteration:
 *
 *   ZERO     It has no value yet, and reads as zero. product_forget returns to this state.
 *   POSTPONED  The solve is expected to end before the product is needed. If it does not, the next
 *            sweep starts the product.
 *   STARTED  product_start has made its input and posted the halo, which may still be in flight.
 *            `overlap` may have stored some blocks. It must next be a sweep's `current` product.
 *   SWEPT    A sweep has used every block. One more sweep may use it as its `previous` product,
 *            and computes the blocks that were not stored again.
 *
 * Meanwhile each block is ABSENT, then perhaps INTERIOR_STORED, and then perhaps STORED. The
 * arithmetic and the order of the sums do not depend on which blocks were stored. */
#ifndef PIPESTAB_PRODUCT_H
#define PIPESTAB_PRODUCT_H

#include "app/solver/sweep/worker.h"

enum product_state { PRODUCT_ZERO, PRODUCT_POSTPONED, PRODUCT_STARTED, PRODUCT_SWEPT };

/* INTERIOR_STORED means that only the terms that need no ghost values have been stored. */
enum block_state { ABSENT, INTERIOR_STORED, STORED };

struct product {
    const double *source; /* if not NULL, in = M \ source */
    double *in, *out;
    /* The other product's `out`, if the two may trade vectors block by block. A fused loop can then
     * store this product over the one that it has just read, and so touch one vector fewer. */
    double *partner;
    int slot;           /* which of the range's arrays of block states it uses */
    bool once;          /* it serves only one sweep, which therefore stores nothing */
    bool always_stored; /* every block is stored, because `out` is one of the method's vectors */
    /* The direction of the sweep that has it as `current`. The next sweep runs the other way, and
     * so starts on what is still in cache. */
    bool backward;
    /* An update that has yet to be applied to the source, or to `in`. With no preconditioner or a
     * diagonal one it runs just ahead of the operator, so that the two share one pass over memory.
     */
    update_kernel *prepare;

    enum product_state state;
    bool ahead;   /* `prepare` is running ahead of the operator */
    int prepared; /* the number of steps that `prepare` has passed */
};

/* Applies the preconditioner, if there is one, and posts the halo of the input. */
void product_start(struct worker *worker, struct product *product);

/* Lets the next sweep read whatever the product's vector holds, for results that are not needed. */
void product_leave_out(struct worker *worker, struct product *product);

static inline void product_forget(struct product *product)
{
    product->state = PRODUCT_ZERO;
}

static inline enum block_state state_of(const struct thread_range *range,
                                        const struct product *product, int b)
{
    return range->states[product->slot][b];
}

/* The vector in which the block is stored, if it is stored. */
static inline double *storage_of(const struct thread_range *range, const struct product *product,
                                 int b)
{
    return product->partner && range->swapped[b] ? product->partner : product->out;
}

/* The step that visits the furthest block that this step's rows read. */
int furthest_step_read(const struct thread_range *range, bool backward, int step);

struct segment segment_of(struct worker *worker, int b, bool backward);

/* Applies an update that needs no product to all blocks, in the order of a sweep. */
void pass(struct worker *worker, update_kernel *update, bool backward);

/* Applies `prepare` at the steps before `end`, except to exported blocks, which have had it. */
void prepare_until(struct worker *worker, struct product *product, int end);

/* Computes into `out` what a block in the given state still lacks. */
void finish_block(const struct worker *worker, const struct product *product, int b,
                  enum block_state state, double *out);

/* Stores as much of a step's block as needs no ghost values. The block must not import. */
void store_interior(struct worker *worker, struct product *product, int step);

/* Stores the whole block, and returns where. The halo must have arrived if the block needs it. */
double *store_block(struct worker *worker, const struct product *product, int b);

#endif
