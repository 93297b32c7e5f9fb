#include "app/solver/vectors.h"
#include "app/solver/worker.h"

#include <string.h>

enum block_state { ABSENT, INTERIOR_STORED, STORED };

/* The block that a sweep in this direction visits at this step. */
static int block_at(const struct share *share, bool backward, int step)
{
    return backward ? share->count - 1 - step : step;
}

static void update_block(struct worker *w, update_kernel *update, int b, bool backward,
                         const double *fresh, const double *stale)
{
    const struct block *block = &w->share.blocks[b];
    const struct strip strip = {block->begin, block->end - block->begin, backward, fresh,
                                stale,        w->sums.running};
    update(&w->operands, &strip);
}

static void close_block(struct worker *w)
{
    if (w->settings->reproducible)
        sums_close_block(&w->sums);
}

void pass(struct worker *w, update_kernel *update, bool backward)
{
    for (int step = 0; step < w->share.count; step++) {
        update_block(w, update, block_at(&w->share, backward, step), backward, NULL, NULL);
        close_block(w);
        team_test(w->member, CHANNEL_SUMS);
    }
}

/* Makes the input ready for the operator's work at this step. Exported blocks already are. */
static void prepare_ahead(struct worker *w, struct product *product, int step)
{
    const struct share *share = &w->share;
    for (; product->ahead && product->prepared < share->count &&
           product->prepared - share->reach <= step;
         product->prepared++) {
        const int b = block_at(share, product->backward, product->prepared);
        if (!share->edges[b].exports)
            update_block(w, product->prepare, b, product->backward, NULL, NULL);
    }
}

/* Brings a block from the given state to its final value. */
static void finish_block(const struct worker *w, const struct product *product, int b,
                         enum block_state state, double *out)
{
    const struct block *block = &w->share.blocks[b];
    if (state == ABSENT)
        w->a->interior(w->a, block, product->in, out);
    if (state != STORED && block->reads_ghosts)
        w->a->border(w->a, block, product->in, out);
}

static double *store_block(struct worker *w, const struct product *product, int b)
{
    unsigned char *state = &w->share.states[product->slot][b];
    double *out = product->out + w->share.blocks[b].begin;
    finish_block(w, product, b, *state, out);
    *state = STORED;
    return out;
}

/* ---- Shadow work ---- */

static void start_product(struct worker *w, struct product *product)
{
    const struct share *share = &w->share;
    const bool preconditioned = product->source && w->preconditioner;
    product->computed = true;
    product->prepared = 0;
    product->ahead = product->prepare && !preconditioned;
    memset(share->states[product->slot], ABSENT, (size_t)share->count);

    if (preconditioned) {
        team_start(w->member);
        if (product->prepare)
            pass(w, product->prepare, product->backward);
        precondition(w, product->source, product->in);
    }
    for (int b = 0; product->ahead && b < share->count; b++)
        if (share->edges[b].exports)
            update_block(w, product->prepare, b, product->backward, NULL, NULL);
    team_post_halo(w->member, product->in);
    team_start(w->member);
}

static bool all_arrived(struct worker *w)
{
    return team_test(w->member, CHANNEL_SUMS) && team_test(w->member, CHANNEL_HALO);
}

/* Stores up to `quota` blocks whatever happens, and after that for as long as `elastic` and a
 * message is in flight. */
static bool work_in_shadow(struct worker *w, struct product *product, int quota, bool elastic)
{
    const struct share *share = &w->share;
    unsigned char *states = share->states[product->slot];

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (share->edges[b].imports)
            continue;
        if ((all_arrived(w) || !elastic) && --quota < 0)
            break;
        const struct block *block = &share->blocks[b];
        prepare_ahead(w, product, step);
        w->a->interior(w->a, block, product->in, product->out + block->begin);
        states[b] = block->reads_ghosts ? INTERIOR_STORED : STORED;
    }

    w->stopwatch.seconds.halo_wait += team_wait(w->member, CHANNEL_HALO);

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (states[b] == STORED)
            continue;
        if ((all_arrived(w) || !elastic) && --quota < 0)
            return false;
        prepare_ahead(w, product, step);
        store_block(w, product, b);
    }
    return true;
}

static int drawn_quota(const struct worker *w, const struct product *product)
{
    const uint64_t occasion = (uint64_t)w->iteration * PRODUCT_SLOTS + (uint64_t)product->slot;
    const uint64_t draw = scramble(scramble(w->settings->switch_seed + w->share.begin) + occasion);
    return (int)(draw % (2 * (uint64_t)w->share.count + 1));
}

bool shadow(struct worker *w, struct product *product)
{
    struct phases *seconds = &w->stopwatch.seconds;
    const bool timed = method_is_pipelined(w->settings->method), elastic = !w->settings->switch_seed;
    if (timed)
        seconds->shadow -= clock_seconds() - seconds->halo_wait;
    start_product(w, product);
    const bool finished = work_in_shadow(w, product, elastic ? 0 : drawn_quota(w, product), elastic);
    if (timed)
        seconds->shadow += clock_seconds() - seconds->halo_wait;
    return finished;
}

void shadow_in_full(struct worker *w, struct product *product)
{
    start_product(w, product);
    work_in_shadow(w, product, 2 * w->share.count, false);
}

/* ---- Fused work ---- */

static const double *fresh_block(struct worker *w, struct product *product, int step, int b)
{
    const struct share *share = &w->share;
    prepare_ahead(w, product, step);
    if (product->keep || share->stores_products || share->edges[b].imports ||
        share->states[product->slot][b] != ABSENT)
        return store_block(w, product, b);
    finish_block(w, product, b, ABSENT, share->buffers);
    return share->buffers;
}

static double *ring_buffer(const struct share *share, int lead, int step)
{
    return share->buffers + (size_t)(1 + step % (lead + 1)) * share->buffer_length;
}

/* `done` counts the steps for which the product is ready; this keeps it `lead` steps ahead. */
static const double *stale_block(struct worker *w, const struct product *product, int step,
                                 int *done)
{
    const struct share *share = &w->share;
    if (!product->computed)
        return share->zeros;
    const unsigned char *states = share->states[product->slot];
    const int lead = w->preconditioner ? 0 : share->reach; /* no update overwrites M \ source */

    for (; *done < share->count && *done - lead <= step; ++*done) {
        const int b = block_at(share, !product->backward, *done);
        if (states[b] != STORED)
            finish_block(w, product, b, ABSENT, ring_buffer(share, lead, *done));
    }
    const int b = block_at(share, !product->backward, step);
    return states[b] == STORED ? product->out + share->blocks[b].begin
                               : ring_buffer(share, lead, step);
}

void sweep(struct worker *w, update_kernel *update, struct product *fresh, struct product *stale)
{
    const bool backward = fresh ? fresh->backward : !stale->backward;
    for (int step = 0, stale_done = 0; step < w->share.count; step++) {
        const int b = block_at(&w->share, backward, step);
        const double *stale_values = stale ? stale_block(w, stale, step, &stale_done) : NULL;
        const double *fresh_values = fresh ? fresh_block(w, fresh, step, b) : NULL;
        update_block(w, update, b, backward, fresh_values, stale_values);
        close_block(w);
    }
}
