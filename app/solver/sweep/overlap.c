#include "app/solver/sweep/overlap.h"

#include "app/solver/sweep/vectors.h"

#include <string.h>

static void prepare_for(struct worker *worker, struct product *product, int step)
{
    prepare_until(worker, product, furthest_step_read(&worker->share, product->backward, step) + 1);
}

static void start_product(struct worker *worker, struct product *product)
{
    const struct share *share = &worker->share;
    const bool preconditioned = product->source && worker->preconditioner;
    product->computed = true;
    product->prepared = 0;
    product->ahead = product->prepare && !preconditioned;
    memset(share->states[product->slot], ABSENT, (size_t)share->count);

    if (preconditioned) {
        start_messages(&worker->sums);
        if (product->prepare)
            pass(worker, product->prepare, product->backward);
        precondition(worker, product->source, product->in);
    }
    for (int b = 0; product->ahead && b < share->count; b++)
        if (share->edges[b].exports)
            update_block(worker, product->prepare, b, product->backward);
    send_halo(worker, product->in);
}

/* When shadow work stops. */
struct overlap_limit {
    int quota;       /* blocks that are stored whatever happens */
    bool elastic;    /* after those, for as long as a message is in flight */
    bool under_sums; /* a reduction counts as one */
};

static bool goes_on(struct worker *worker, struct overlap_limit *limit)
{
    const bool arrived = (!limit->under_sums || team_test(worker->member, CHANNEL_SUMS)) &&
                         team_test(worker->member, CHANNEL_HALO);
    return (!arrived && limit->elastic) || --limit->quota >= 0;
}

/* A product inside the next sweep's loop costs less than reading its stored result, so to store it
 * under a reduction would be worse than to wait. Under a halo, which is short, the few blocks
 * stay in cache. */
static bool pays(struct worker *worker, struct overlap_limit limit, int b)
{
    return !limit.under_sums || limit.quota > 0 || worker->preconditioner ||
           !(worker->share.blocks[b].plain || worker->a->slices) ||
           !team_test(worker->member, CHANNEL_HALO);
}

static bool store_blocks(struct worker *worker, struct product *product, struct overlap_limit limit)
{
    const struct share *share = &worker->share;
    unsigned char *states = share->states[product->slot];

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (share->edges[b].imports || !pays(worker, limit, b))
            continue;
        if (!goes_on(worker, &limit))
            break;
        const struct block *block = &share->blocks[b];
        prepare_for(worker, product, step);
        worker->a->apply_interior(worker->a, block, product->in,
                                  storage_of(share, product, b) + block->begin);
        stopwatch_count(&worker->stopwatch, 2, block->end - block->begin);
        states[b] = block->reads_ghosts ? INTERIOR_STORED : STORED;
    }

    await_halo(worker);

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, product->backward, step);
        if (states[b] == STORED || !pays(worker, limit, b))
            continue;
        if (!goes_on(worker, &limit))
            return false;
        prepare_for(worker, product, step);
        if (states[b] == ABSENT)
            stopwatch_count(&worker->stopwatch, 2, share->blocks[b].end - share->blocks[b].begin);
        store_block(worker, product, b);
    }
    return true;
}

static int random_quota(struct worker *worker)
{
    return (int)(hash_bits(worker->switch_seed++ + worker->share.begin) %
                 (2 * (uint64_t)worker->share.count + 1));
}

bool overlap(struct worker *worker, struct product *product)
{
    struct phases *seconds = &worker->stopwatch.seconds;
    const bool timed = worker->sums.in_flight && !product->halo_only,
               elastic = !worker->switch_seed;
    if (timed)
        seconds->overlap -= clock_seconds() - seconds->halo_wait - seconds->reduction_wait;
    start_product(worker, product);
    const bool finished =
        store_blocks(worker, product,
                     (struct overlap_limit){elastic ? 0 : random_quota(worker), elastic, timed});
    if (timed)
        seconds->overlap += clock_seconds() - seconds->halo_wait - seconds->reduction_wait;
    return finished;
}

void overlap_in_full(struct worker *worker, struct product *product)
{
    start_product(worker, product);
    store_blocks(worker, product,
                 (struct overlap_limit){2 * worker->share.count, false, worker->sums.in_flight});
}

void multiply(struct worker *worker, double *in, double *out)
{
    struct product product = {.slot = PRODUCT_SLOTS - 1};
    product.in = in;
    product.out = out;
    overlap_in_full(worker, &product);
}
