#include "app/solver/sweep/sweep.h"
#include "app/solver/sweep/vectors.h"

struct sweep {
    update_kernel *update;
    struct product *current, *previous;
    bool backward;
    int previous_done; /* the number of steps whose previous product is ready */
};

static bool must_store(const struct worker *worker, const struct product *product, int b)
{
    return !product->once && (product->always_stored || worker->stores_products ||
                              worker->range.edges[b].is_boundary);
}

static bool needs_recomputing(const struct thread_range *range, const struct product *previous,
                              int b)
{
    return previous && previous->state != PRODUCT_ZERO && state_of(range, previous, b) != STORED;
}

static double *ring_buffer(const struct thread_range *range, int step)
{
    return range->buffers + (size_t)(1 + step % (range->reach + 1)) * range->buffer_length;
}

/* Does the work that must run ahead of the update, for the steps before `end`: it prepares the
 * current product's input, and recomputes the previous product. */
static void lead_until(struct worker *worker, struct sweep *state, int end)
{
    if (state->current)
        prepare_until(worker, state->current, end);
    for (; state->previous_done < end; state->previous_done++) {
        const int b = block_at(&worker->range, state->backward, state->previous_done);
        if (needs_recomputing(&worker->range, state->previous, b))
            finish_block(worker, state->previous, b, ABSENT,
                         ring_buffer(&worker->range, state->previous_done));
    }
}

/* Lets the loop over `segment` do the work ahead for step `far`, if the loop is able to. */
static void lead_in_loop(const struct worker *worker, struct sweep *state, int far,
                         struct segment *segment)
{
    const struct thread_range *range = &worker->range;
    const struct stencil_rows *rows = worker->a->fusable_rows;
    const int b = block_at(range, state->backward, far);
    const struct block *block = &range->blocks[b];
    const ptrdiff_t ahead = (ptrdiff_t)block->begin - (ptrdiff_t)segment->begin;
    /* A corner reaches one element further than the next row, so that row is too near. */
    const ptrdiff_t too_near = rows->shape == STENCIL_9_POINT ? rows->north : 0;
    if ((ahead >= -too_near && ahead <= too_near) || block->end - block->begin != segment->length)
        return;

    if (state->current && state->current->ahead && state->current->prepared == far &&
        !range->edges[b].exports) {
        state->current->prepared++;
    } else if (state->previous_done == far && block->fusable &&
               needs_recomputing(range, state->previous, b)) {
        segment->previous_out = ring_buffer(range, state->previous_done++);
    } else {
        return;
    }
    segment->ahead = ahead;
}

static void store_from_loop(struct worker *worker, const struct product *current, int b,
                            struct segment *segment)
{
    if (!must_store(worker, current, b))
        return;
    /* Always the first of the two vectors, so that successive blocks form one stream. */
    if (current->partner)
        worker->range.swapped[b] = current->partner < current->out;
    segment->current_out = storage_of(&worker->range, current, b);
    worker->range.states[current->slot][b] = STORED;
}

/* The fastest form runs the stencil inside the update's loop, so that all of the sweep's streams
 * from memory flow at once. Returns whether this block allows that. */
static bool fuse_stencil(struct worker *worker, struct sweep *state, int b, int far,
                         struct segment *segment)
{
    const struct thread_range *range = &worker->range;
    struct product *current = state->current;
    if (worker->preconditioner || !range->blocks[b].fusable ||
        (current && state_of(range, current, b) != ABSENT))
        return false;
    if (!range->edges[b].is_boundary)
        lead_in_loop(worker, state, far, segment);
    if (!current && !segment->ahead)
        return false;

    segment->stencil = worker->a->fusable_rows;
    segment->current_in = (current ? current : state->previous)->in;
    segment->previous_in = (state->previous ? state->previous : current)->in;
    if (current)
        store_from_loop(worker, current, b, segment);
    return true;
}

static bool fuse_sell(struct worker *worker, const struct product *current, int b,
                      struct segment *segment)
{
    if (!worker->a->sell || !current || state_of(&worker->range, current, b) != ABSENT)
        return false;
    segment->sell = worker->a->sell;
    segment->current_in = current->in;
    store_from_loop(worker, current, b, segment);
    return true;
}

/* In the general form, the operator leaves a block in cache and the update reads it there. */
static const double *current_block(struct worker *worker, const struct product *product, int b)
{
    const struct thread_range *range = &worker->range;
    if (must_store(worker, product, b) || state_of(range, product, b) != ABSENT)
        return store_block(worker, product, b);
    finish_block(worker, product, b, ABSENT, range->buffers);
    return range->buffers;
}

/* Returns where the previous product is, or will be by the time the update reads it. */
static const double *previous_block(const struct thread_range *range, const struct product *product,
                                    int step, int b)
{
    if (needs_recomputing(range, product, b))
        return ring_buffer(range, step);
    return product->state != PRODUCT_ZERO ? storage_of(range, product, b) + range->blocks[b].begin
                                          : range->zeros;
}

static void sweep_block(struct worker *worker, struct sweep *state, int step)
{
    const struct thread_range *range = &worker->range;
    const struct product *current = state->current, *previous = state->previous;
    const int b = block_at(range, state->backward, step),
              far = furthest_step_read(range, state->backward, step);
    struct segment segment = segment_of(worker, b, state->backward);
    if (previous)
        segment.previous = previous_block(range, previous, step, b);

    lead_until(worker, state, far);
    const bool in_loop =
        fuse_stencil(worker, state, b, far, &segment) || fuse_sell(worker, current, b, &segment);
    lead_until(worker, state, far + 1);
    if (current && !in_loop)
        segment.current = current_block(worker, current, b);

    const int product_words = (current && state_of(range, current, b) == STORED) +
                              (previous && state_of(range, previous, b) == STORED);
    stopwatch_count(&worker->stopwatch, state->update(&worker->operands, &segment) + product_words,
                    segment.length);
    sums_close_block(&worker->sums);
    team_poll(worker->member);
}

/* If the halo is still in flight after the interior blocks, start on the boundary blocks' terms
 * that do not need it. */
static void work_until_halo_arrives(struct worker *worker, struct product *product)
{
    const struct thread_range *range = &worker->range;
    for (int step = 0; step < range->count; step++) {
        const int b = block_at(range, product->backward, step);
        if (!range->blocks[b].reads_ghosts || range->edges[b].imports ||
            state_of(range, product, b) != ABSENT)
            continue;
        if (team_test(worker->member, CHANNEL_HALO))
            break;
        store_interior(worker, product, step);
    }
    await_halo(worker);
}

static void sweep_blocks(struct worker *worker, struct sweep *state, bool boundary)
{
    for (int step = 0; step < worker->range.count; step++)
        if (worker->range.edges[block_at(&worker->range, state->backward, step)].is_boundary ==
            boundary)
            sweep_block(worker, state, step);
}

void sweep(struct worker *worker, update_kernel *update, struct product *current,
           struct product *previous)
{
    if (current && current->state == PRODUCT_POSTPONED)
        product_start(worker, current);
    struct sweep state = {update, current, previous,
                          current ? current->backward : !previous->backward, 0};
    const double start = trace_clock(team_lane(worker->member));
    sweep_blocks(worker, &state, false);
    if (current) {
        work_until_halo_arrives(worker, current);
        current->state = PRODUCT_SWEPT;
    }
    sweep_blocks(worker, &state, true);
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
}
