/* A product on its way, block by block: what shadow work and fused work share. */
#ifndef PIPESTAB_PRODUCT_H
#define PIPESTAB_PRODUCT_H

#include "app/solver/sweep/worker.h"

/* out = A in, where in = M \ source if there is a source. */
struct product {
    const double *source;
    double *in, *out;
    /* The other product's `out`, if two may trade places block by block. A fused loop can then
     * store this one over the one it has just read, and touch one vector fewer. */
    double *partner;
    int slot;           /* which of the share's state arrays it uses */
    bool once;          /* it serves one sweep, so store nothing that shadow work has not */
    bool halo_only;     /* its shadow ends with the halo, whatever reduction is in flight */
    bool always_stored; /* store every block, because `out` is one of the method's vectors */
    bool backward; /* the direction of its fresh sweep; its stale sweep runs the other way, and so
                      starts on what is still in cache */

    /* An update that has yet to be applied to the source (or to `in`). Without a preconditioner
     * it runs just ahead of the operator, so that the two share one pass over memory. */
    update_kernel *prepare;

    bool computed; /* until then, and after product_forget, it reads as zero */
    int prepared;  /* blocks that `prepare` has passed */
    bool ahead;    /* whether `prepare` is running ahead of the operator */
};

static inline void product_forget(struct product *product)
{
    product->computed = false;
}

enum block_state { ABSENT, INTERIOR_STORED, STORED };

static inline enum block_state state_of(const struct share *share, const struct product *product,
                                        int b)
{
    return share->states[product->slot][b];
}

/* The vector in which the block is stored, if it is. */
static inline double *storage_of(const struct share *share, const struct product *product, int b)
{
    return product->partner && share->swapped[b] ? product->partner : product->out;
}

/* The block that a sweep in this direction visits at this step. */
static inline int block_at(const struct share *share, bool backward, int step)
{
    return backward ? share->count - 1 - step : step;
}

/* The step that visits the furthest block that this step's rows read. */
int furthest_step_read(const struct share *share, bool backward, int step);

struct segment segment_of(struct worker *worker, int b, bool backward);
void update_block(struct worker *worker, update_kernel *update, int b, bool backward);

/* An update that needs no product. It keeps the messages in flight moving. */
void pass(struct worker *worker, update_kernel *update, bool backward);

/* Applies `prepare` at the steps before `end`. Exported blocks have had it already. */
void prepare_until(struct worker *worker, struct product *product, int end);

/* Each brings a block to its final value: from the given state into `out`, or into its home. */
void finish_block(const struct worker *worker, const struct product *product, int b,
                  enum block_state state, double *out);
double *store_block(struct worker *worker, const struct product *product, int b);

#endif
