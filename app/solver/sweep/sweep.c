#include "app/solver/sweep/sweep.h"

struct sweep {
    struct product *fresh, *stale;
    bool backward;
    int stale_done; /* the steps whose stale product is ready */
};

static bool must_store(const struct worker *w, const struct product *product, int b)
{
    return !product->once &&
           (product->keep || w->product_choice.stores || w->share.edges[b].imports);
}

static bool needs_recomputing(const struct share *share, const struct product *stale, int b)
{
    return stale && stale->computed && state_of(share, stale, b) != STORED;
}

static double *ring_buffer(const struct share *share, int step)
{
    return share->buffers + (size_t)(1 + step % (share->reach + 1)) * share->buffer_length;
}

/* The leading work of the steps before `end`: what must run ahead of the update. */
static void lead_until(struct worker *w, struct sweep *it, int end)
{
    if (it->fresh)
        prepare_until(w, it->fresh, end);
    for (; it->stale_done < end; it->stale_done++) {
        const int b = block_at(&w->share, it->backward, it->stale_done);
        if (needs_recomputing(&w->share, it->stale, b))
            finish_block(w, it->stale, b, ABSENT, ring_buffer(&w->share, it->stale_done));
    }
}

/* Hands the leading work of step `far` to the loop over `strip`, if there is any that it can do. */
static void lead_in_loop(const struct share *share, struct sweep *it, int far, struct strip *strip)
{
    const int b = block_at(share, it->backward, far);
    const struct block *block = &share->blocks[b];
    if (block->begin == strip->begin || block->end - block->begin != strip->length)
        return;

    if (it->fresh && it->fresh->ahead && it->fresh->prepared == far && !share->edges[b].exports) {
        it->fresh->prepared++;
    } else if (it->stale_done == far && block->plain && needs_recomputing(share, it->stale, b)) {
        strip->stale_out = ring_buffer(share, it->stale_done++);
    } else {
        return;
    }
    strip->ahead = (ptrdiff_t)block->begin - (ptrdiff_t)strip->begin;
}

static void store_from_loop(struct worker *w, const struct product *fresh, int b,
                            struct strip *strip)
{
    if (!must_store(w, fresh, b))
        return;
    /* Always the first of the two vectors, so that successive blocks form one stream. */
    if (fresh->partner)
        w->share.traded[b] = fresh->partner < fresh->out;
    strip->fresh_out = home_of(&w->share, fresh, b);
    w->share.states[fresh->slot][b] = STORED;
}

/* The fastest way: the stencil runs inside the update's loop, so that all the sweep's streams from
 * memory flow at once. Returns whether this block allows it. */
static bool feed_from_stencil(struct worker *w, struct sweep *it, int b, int far,
                              struct strip *strip)
{
    const struct share *share = &w->share;
    struct product *fresh = it->fresh;
    if (w->preconditioner || !share->blocks[b].plain ||
        (fresh && state_of(share, fresh, b) != ABSENT))
        return false;
    if (!share->edges[b].imports)
        lead_in_loop(share, it, far, strip);
    if (!fresh && !strip->ahead)
        return false;

    strip->stencil = w->a->plain_rows;
    strip->fresh_in = (fresh ? fresh : it->stale)->in;
    strip->stale_in = (it->stale ? it->stale : fresh)->in;
    if (fresh)
        store_from_loop(w, fresh, b, strip);
    return true;
}

static bool feed_from_slices(struct worker *w, const struct product *fresh, int b,
                             struct strip *strip)
{
    if (!w->a->slices || !fresh || state_of(&w->share, fresh, b) != ABSENT)
        return false;
    strip->slices = w->a->slices;
    strip->fresh_in = fresh->in;
    store_from_loop(w, fresh, b, strip);
    return true;
}

/* The general way: the operator leaves a block in cache for the update to take. */
static const double *fresh_block(struct worker *w, const struct product *product, int b)
{
    const struct share *share = &w->share;
    if (must_store(w, product, b) || state_of(share, product, b) != ABSENT)
        return store_block(w, product, b);
    finish_block(w, product, b, ABSENT, share->buffers);
    return share->buffers;
}

/* Where the stale product is, or will be by the time the update reads it. */
static const double *stale_block(const struct share *share, const struct product *product, int step,
                                 int b)
{
    if (needs_recomputing(share, product, b))
        return ring_buffer(share, step);
    return product->computed ? home_of(share, product, b) + share->blocks[b].begin : share->zeros;
}

void sweep(struct worker *w, update_kernel *update, struct product *fresh, struct product *stale)
{
    const struct share *share = &w->share;
    struct sweep it = {fresh, stale, fresh ? fresh->backward : !stale->backward, 0};

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, it.backward, step), far = horizon(share, it.backward, step);
        struct strip strip = strip_of(w, b, it.backward);
        if (stale)
            strip.stale = stale_block(share, stale, step, b);
        lead_until(w, &it, far);
        const bool in_loop =
            feed_from_stencil(w, &it, b, far, &strip) || feed_from_slices(w, fresh, b, &strip);
        lead_until(w, &it, far + 1);
        if (fresh && !in_loop)
            strip.fresh = fresh_block(w, fresh, b);
        const int product_words = (fresh && state_of(share, fresh, b) == STORED) +
                                  (stale && state_of(share, stale, b) == STORED);
        stopwatch_count(&w->stopwatch, update(&w->operands, &strip) + product_words, strip.length);
        sums_close_block(&w->sums);
        if (w->sums.in_flight)
            team_poll(w->member);
    }
}
