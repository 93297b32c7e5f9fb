#include "app/solver/sweep/overlap.h"
#include "app/solver/sweep/vectors.h"

/* As a quota of blocks, this means "until the reduction has arrived". */
enum { WHILE_IN_FLIGHT = -1 };

static bool may_store_another(struct worker *worker, int *quota)
{
    return *quota == WHILE_IN_FLIGHT ? !team_test(worker->member, CHANNEL_SUMS) : (*quota)-- > 0;
}

/* A product inside the next sweep's loop costs less than reading a stored one. To store such a
 * block would be worse than to wait. */
static bool is_worth_storing(const struct worker *worker, int b)
{
    return worker->preconditioner || !(worker->range.blocks[b].fusable || worker->a->sell);
}

static void store_blocks(struct worker *worker, struct product *product, int quota)
{
    const struct thread_range *range = &worker->range;
    const bool selective = quota == WHILE_IN_FLIGHT;
    for (int step = 0; step < range->count; step++) {
        const int b = block_at(range, product->backward, step);
        if (range->edges[b].imports || (selective && !is_worth_storing(worker, b)))
            continue;
        if (!may_store_another(worker, &quota))
            return;
        store_interior(worker, product, step);
    }
    /* Without a preconditioner the halo left with the reduction, and may well arrive after it. The
     * sweep has interior work to do in that time, so do not wait here. */
    if (selective && !worker->preconditioner)
        return;
    for (int step = 0; step < range->count; step++) {
        const int b = block_at(range, product->backward, step);
        if (state_of(range, product, b) == STORED)
            continue;
        if (!may_store_another(worker, &quota))
            return;
        await_halo(worker);
        prepare_until(worker, product, furthest_step_read(range, product->backward, step) + 1);
        if (state_of(range, product, b) == ABSENT)
            stopwatch_count(&worker->stopwatch, 2, range->blocks[b].end - range->blocks[b].begin);
        store_block(worker, product, b);
    }
}

void overlap(struct worker *worker, struct product *product)
{
    const double start = computing_clock(worker);
    product_start(worker, product);
    const double started = trace_clock(team_lane(worker->member));
    store_blocks(worker, product,
                 worker->switch_seed ? draw_switch(worker, 2 * worker->range.count + 1)
                                     : WHILE_IN_FLIGHT);
    trace_add(team_lane(worker->member), TRACE_PRODUCT, 0, started);
    worker->stopwatch.seconds.overlap += computing_clock(worker) - start;
}

void multiply(struct worker *worker, double *in, double *out)
{
    struct product product = {.slot = PRODUCT_SLOTS - 1};
    product.in = in;
    product.out = out;
    product_start(worker, &product);
    store_blocks(worker, &product, 2 * worker->range.count);
    await_halo(worker);
}
