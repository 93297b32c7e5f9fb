#include "app/solver/vectors.h"
#include "app/solver/worker.h"

#include <string.h>

enum block_state { ABSENT, INTERIOR_STORED, STORED };

/* The block that a sweep in this direction visits at this step. */
static int block_at(const struct share *share, bool backward, int step)
{
    return backward ? share->count - 1 - step : step;
}

static struct strip strip_of(struct worker *w, int b, bool backward)
{
    const struct block *block = &w->share.blocks[b];
    return (struct strip){block->begin, block->end - block->begin, backward,
                          .sums = w->sums.running};
}

static void update_block(struct worker *w, update_kernel *update, int b, bool backward)
{
    const struct strip strip = strip_of(w, b, backward);
    stopwatch_count(&w->stopwatch, update(&w->operands, &strip), strip.length);
}

static void close_block(struct worker *w)
{
    if (w->settings->reproducible)
        sums_close_block(&w->sums);
}

void pass(struct worker *w, update_kernel *update, bool backward)
{
    for (int step = 0; step < w->share.count; step++) {
        update_block(w, update, block_at(&w->share, backward, step), backward);
        close_block(w);
        team_test(w->member, CHANNEL_SUMS);
    }
}

/* The step that visits the furthest block that this step's rows read. */
static int horizon(const struct share *share, bool backward, int step)
{
    const struct block *block = &share->blocks[block_at(share, backward, step)];
    const int furthest =
        block_at(share, backward, (backward ? block->first_read : block->last_read) - share->first);
    return furthest < share->count ? furthest : share->count - 1;
}

/* Applies `prepare` at the steps before `end`. Exported blocks have had it already. */
static void prepare_until(struct worker *w, struct product *product, int end)
{
    for (; product->ahead && product->prepared < end; product->prepared++) {
        const int b = block_at(&w->share, product->backward, product->prepared);
        if (!w->share.edges[b].exports)
            update_block(w, product->prepare, b, product->backward);
    }
}

static void prepare_for(struct worker *w, struct product *product, int step)
{
    prepare_until(w, product, horizon(&w->share, product->backward, step) + 1);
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

static double *home_of(const struct share *share, const struct product *product, int b)
{
    return product->partner && share->traded[b] ? product->partner : product->out;
}

static double *store_block(struct worker *w, const struct product *product, int b)
{
    unsigned char *state = &w->share.states[product->slot][b];
    double *out = home_of(&w->share, product, b) + w->share.blocks[b].begin;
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
        start_messages(w);
        if (product->prepare)
            pass(w, product->prepare, product->backward);
        precondition(w, product->source, product->in);
    }
    for (int b = 0; product->ahead && b < share->count; b++)
        if (share->edges[b].exports)
            update_block(w, product->prepare, b, product->backward);
    team_post_halo(w->member, product->in);
    start_messages(w);
    if (w->a->matrix_bytes > 0 && share->count > 0)
        stopwatch_count(&w->stopwatch, w->a->matrix_bytes / sizeof(double) / (double)w->a->length,
                        share->end - share->begin);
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
        prepare_for(w, product, step);
        w->a->interior(w->a, block, product->in, home_of(share, product, b) + block->begin);
        stopwatch_count(&w->stopwatch, 2, block->end - block->begin);
        states[b] = block->reads_ghosts ? INTERIOR_STORED : STORED;
    }

    w->stopwatch.seconds.halo_wait += team_wait(w->member, CHANNEL_HALO);

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (states[b] == STORED)
            continue;
        if ((all_arrived(w) || !elastic) && --quota < 0)
            return false;
        prepare_for(w, product, step);
        if (states[b] == ABSENT)
            stopwatch_count(&w->stopwatch, 2, share->blocks[b].end - share->blocks[b].begin);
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
    const bool timed = method_is_pipelined(w->settings->method),
               elastic = !w->settings->switch_seed;
    if (timed)
        seconds->shadow -= clock_seconds() - seconds->halo_wait - seconds->reduction_wait;
    start_product(w, product);
    const bool finished =
        work_in_shadow(w, product, elastic ? 0 : drawn_quota(w, product), elastic);
    if (timed)
        seconds->shadow += clock_seconds() - seconds->halo_wait - seconds->reduction_wait;
    return finished;
}

void shadow_in_full(struct worker *w, struct product *product)
{
    start_product(w, product);
    work_in_shadow(w, product, 2 * w->share.count, false);
}

/* ---- Fused work ---- */

struct sweep {
    struct product *fresh, *stale;
    bool backward;
    int stale_done; /* the steps whose stale product is ready */
};

static enum block_state state_of(const struct share *share, const struct product *product, int b)
{
    return share->states[product->slot][b];
}

static bool must_store(const struct worker *w, const struct product *product, int b)
{
    return product->keep || w->product_choice.stores || w->share.edges[b].imports;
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
    if (fresh && must_store(w, fresh, b)) {
        /* Always the first of the two vectors, so that successive blocks form one stream. */
        if (fresh->partner)
            share->traded[b] = fresh->partner < fresh->out;
        strip->fresh_out = home_of(share, fresh, b);
        share->states[fresh->slot][b] = STORED;
    }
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
        const bool in_loop = feed_from_stencil(w, &it, b, far, &strip);
        lead_until(w, &it, far + 1);
        if (fresh && !in_loop)
            strip.fresh = fresh_block(w, fresh, b);
        const int product_words = (fresh && state_of(share, fresh, b) == STORED) +
                                  (stale && state_of(share, stale, b) == STORED);
        stopwatch_count(&w->stopwatch, update(&w->operands, &strip) + product_words, strip.length);
        close_block(w);
    }
}
