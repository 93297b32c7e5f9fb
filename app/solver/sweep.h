/* The elastic sweep.
 *
 * While a reduction or a halo is in flight, `shadow` applies the operator block by block and stores
 * the results. As soon as both have arrived it stops, and `sweep` takes over: for each block it
 * computes what is still missing into a buffer in cache, and runs the update kernel on that. A
 * fast network thus gives one fused pass over memory, and a slow one gives the full overlap. The
 * arithmetic and its order are the same wherever the switch falls.
 *
 * A product serves two sweeps, first as `fresh` and then as `stale`. Only the second may overwrite
 * the product's input. Blocks that were not stored are computed again for it, far enough ahead of
 * the update. Blocks that read another thread's places are always stored, so that threads need no
 * barrier besides the reductions and halos themselves. */
#ifndef PIPESTAB_SWEEP_H
#define PIPESTAB_SWEEP_H

#include "app/solver/share.h"

struct worker;

/* out = A in, where in = M \ source if there is a source. */
struct product {
    const double *source;
    double *in, *out;
    /* The other product's `out`, if two may trade places block by block. A fused loop can then
     * store this one over the one it has just read, and touch one vector fewer. */
    double *partner;
    int slot;      /* which of the share's state arrays it uses */
    bool keep;     /* store every block, because `out` is one of the method's vectors */
    bool backward; /* the direction of its fresh sweep; its stale sweep runs the other way, and so
                      starts on what is still in cache */

    /* An update that has yet to be applied to the source (or to `in`). Without a preconditioner
     * it runs just ahead of the operator, so that the two share one pass over memory. */
    update_kernel *prepare;

    bool computed; /* until then, and after product_forget, it reads as zero */
    int prepared;  /* blocks that `prepare` has passed */
    bool ahead;    /* whether `prepare` is running ahead of the operator */
};

/* Starts the product and the posted reduction, if any, and works until both have arrived.
 * Returns whether there was time for every block. */
bool shadow(struct worker *w, struct product *product);

/* All the work of `shadow`, however soon the messages arrive. */
void shadow_in_full(struct worker *w, struct product *product);

/* Either product may be NULL, but not both. */
void sweep(struct worker *w, update_kernel *update, struct product *fresh, struct product *stale);

/* An update that needs no product. It keeps the messages in flight moving. */
void pass(struct worker *w, update_kernel *update, bool backward);

static inline void product_forget(struct product *product)
{
    product->computed = false;
}

#endif
