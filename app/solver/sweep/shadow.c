#include "app/solver/sweep/shadow.h"

#include "app/solver/sweep/vectors.h"

#include <string.h>

static void prepare_for(struct worker *w, struct product *product, int step)
{
    prepare_until(w, product, horizon(&w->share, product->backward, step) + 1);
}

static void start_product(struct worker *w, struct product *product)
{
    const struct share *share = &w->share;
    const bool preconditioned = product->source && w->preconditioner;
    product->computed = true;
    product->prepared = 0;
    product->ahead = product->prepare && !preconditioned;
    memset(share->states[product->slot], ABSENT, (size_t)share->count);

    if (preconditioned) {
        start_messages(&w->sums);
        if (product->prepare)
            pass(w, product->prepare, product->backward);
        precondition(w, product->source, product->in);
    }
    for (int b = 0; product->ahead && b < share->count; b++)
        if (share->edges[b].exports)
            update_block(w, product->prepare, b, product->backward);
    send_halo(w, product->in);
}

/* When shadow work stops. */
struct stint {
    int quota;       /* blocks that are stored whatever happens */
    bool elastic;    /* after those, for as long as a message is in flight */
    bool under_sums; /* a reduction counts as one */
};

static bool goes_on(struct worker *w, struct stint *stint)
{
    const bool arrived = (!stint->under_sums || team_test(w->member, CHANNEL_SUMS)) &&
                         team_test(w->member, CHANNEL_HALO);
    return (!arrived && stint->elastic) || --stint->quota >= 0;
}

/* A product inside the next sweep's loop costs less than reading its stored result, so to store it
 * under a reduction would be worse than to wait. Under a halo, which is short, the few blocks
 * stay in cache. */
static bool pays(struct worker *w, struct stint stint, int b)
{
    return !stint.under_sums || stint.quota > 0 || w->preconditioner ||
           !(w->share.blocks[b].plain || w->a->slices) || !team_test(w->member, CHANNEL_HALO);
}

static bool work_in_shadow(struct worker *w, struct product *product, struct stint stint)
{
    const struct share *share = &w->share;
    unsigned char *states = share->states[product->slot];

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (share->edges[b].imports || !pays(w, stint, b))
            continue;
        if (!goes_on(w, &stint))
            break;
        const struct block *block = &share->blocks[b];
        prepare_for(w, product, step);
        w->a->interior(w->a, block, product->in, home_of(share, product, b) + block->begin);
        stopwatch_count(&w->stopwatch, 2, block->end - block->begin);
        states[b] = block->reads_ghosts ? INTERIOR_STORED : STORED;
    }

    await_halo(w);

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (states[b] == STORED || !pays(w, stint, b))
            continue;
        if (!goes_on(w, &stint))
            return false;
        prepare_for(w, product, step);
        if (states[b] == ABSENT)
            stopwatch_count(&w->stopwatch, 2, share->blocks[b].end - share->blocks[b].begin);
        store_block(w, product, b);
    }
    return true;
}

static int drawn_quota(struct worker *w)
{
    return (int)(scramble(w->switch_seed++ + w->share.begin) % (2 * (uint64_t)w->share.count + 1));
}

bool shadow(struct worker *w, struct product *product)
{
    struct phases *seconds = &w->stopwatch.seconds;
    const bool timed = w->sums.in_flight && !product->hurried, elastic = !w->switch_seed;
    if (timed)
        seconds->shadow -= clock_seconds() - seconds->halo_wait - seconds->reduction_wait;
    start_product(w, product);
    const bool finished =
        work_in_shadow(w, product, (struct stint){elastic ? 0 : drawn_quota(w), elastic, timed});
    if (timed)
        seconds->shadow += clock_seconds() - seconds->halo_wait - seconds->reduction_wait;
    return finished;
}

void shadow_in_full(struct worker *w, struct product *product)
{
    start_product(w, product);
    work_in_shadow(w, product, (struct stint){2 * w->share.count, false, w->sums.in_flight});
}

void multiply(struct worker *w, double *in, double *out)
{
    struct product product = {.slot = PRODUCT_SLOTS - 1};
    product.in = in;
    product.out = out;
    shadow_in_full(w, &product);
}
