#include "app/solver/sweep/product.h"
#include "app/solver/sweep/vectors.h"

#include <string.h>

struct segment segment_of(struct worker *worker, int b, bool backward)
{
    const struct block *block = &worker->range.blocks[b];
    return (struct segment){block->begin, block->end - block->begin, backward,
                            .sums = worker->sums.running};
}

static void update_block(struct worker *worker, update_kernel *update, int b, bool backward)
{
    const struct segment segment = segment_of(worker, b, backward);
    stopwatch_count(&worker->stopwatch, update(&worker->operands, &segment), segment.length);
}

void pass(struct worker *worker, update_kernel *update, bool backward)
{
    const double start = trace_clock(team_lane(worker->member));
    for (int boundary = 0; boundary < 2; boundary++)
        for (int step = 0; step < worker->range.count; step++) {
            const int b = block_at(&worker->range, backward, step);
            if (worker->range.edges[b].is_boundary != boundary)
                continue;
            update_block(worker, update, b, backward);
            sums_close_block(&worker->sums);
            team_poll(worker->member);
        }
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
}

static void prepare_block(struct worker *worker, const struct product *product, int b)
{
    const struct segment segment = segment_of(worker, b, product->backward);
    update_block(worker, product->prepare, b, product->backward);
    if (product->source)
        precondition_block(worker, segment.begin, segment.length, product->source, product->in);
}

void product_start(struct worker *worker, struct product *product)
{
    const struct thread_range *range = &worker->range;
    const bool preconditioned = product->source && worker->preconditioner &&
                                (worker->preconditions_apart || !product->prepare);
    product->state = PRODUCT_STARTED;
    product->prepared = 0;
    product->ahead = product->prepare && !preconditioned;
    memset(range->states[product->slot], ABSENT, (size_t)range->count);
    if (preconditioned) {
        start_messages(&worker->sums);
        if (product->prepare)
            pass(worker, product->prepare, product->backward);
        precondition(worker, product->source, product->in);
    }
    for (int b = 0; product->ahead && b < range->count; b++)
        if (range->edges[b].exports)
            prepare_block(worker, product, b);
    send_halo(worker, product->in);
}

void product_leave_out(struct worker *worker, struct product *product)
{
    product->state = PRODUCT_STARTED;
    memset(worker->range.states[product->slot], STORED, (size_t)worker->range.count);
}

int furthest_step_read(const struct thread_range *range, bool backward, int step)
{
    const struct block *block = &range->blocks[block_at(range, backward, step)];
    const int furthest =
        block_at(range, backward, (backward ? block->first_read : block->last_read) - range->first);
    return furthest < range->count ? furthest : range->count - 1;
}

void prepare_until(struct worker *worker, struct product *product, int end)
{
    for (; product->ahead && product->prepared < end; product->prepared++) {
        const int b = block_at(&worker->range, product->backward, product->prepared);
        if (!worker->range.edges[b].exports)
            prepare_block(worker, product, b);
    }
}

void finish_block(const struct worker *worker, const struct product *product, int b,
                  enum block_state state, double *out)
{
    const struct block *block = &worker->range.blocks[b];
    if (state == ABSENT)
        worker->a->apply_interior(worker->a, block, product->in, out);
    if (state != STORED && block->reads_ghosts)
        worker->a->apply_boundary(worker->a, block, product->in, out);
}

void store_interior(struct worker *worker, struct product *product, int step)
{
    const struct thread_range *range = &worker->range;
    const int b = block_at(range, product->backward, step);
    const struct block *block = &range->blocks[b];
    prepare_until(worker, product, furthest_step_read(range, product->backward, step) + 1);
    worker->a->apply_interior(worker->a, block, product->in,
                              storage_of(range, product, b) + block->begin);
    stopwatch_count(&worker->stopwatch, 2, block->end - block->begin);
    range->states[product->slot][b] = block->reads_ghosts ? INTERIOR_STORED : STORED;
}

double *store_block(struct worker *worker, const struct product *product, int b)
{
    unsigned char *state = &worker->range.states[product->slot][b];
    double *out = storage_of(&worker->range, product, b) + worker->range.blocks[b].begin;
    finish_block(worker, product, b, *state, out);
    *state = STORED;
    return out;
}
