#include "app/solver/sweep/sweep.h"

struct sweep {
    struct product *current, *previous;
    bool backward;
    int previous_done; /* the steps whose stale product is ready */
};

static bool must_store(const struct worker *worker, const struct product *product, int b)
{
    return !product->once && (product->always_stored || worker->product_choice.stores ||
                              worker->share.edges[b].imports);
}

static bool needs_recomputing(const struct share *share, const struct product *previous, int b)
{
    return previous && previous->computed && state_of(share, previous, b) != STORED;
}

static double *ring_buffer(const struct share *share, int step)
{
    return share->buffers + (size_t)(1 + step % (share->reach + 1)) * share->buffer_length;
}

/* The leading work of the steps before `end`: what must run ahead of the update. */
static void lead_until(struct worker *worker, struct sweep *state, int end)
{
    if (state->current)
        prepare_until(worker, state->current, end);
    for (; state->previous_done < end; state->previous_done++) {
        const int b = block_at(&worker->share, state->backward, state->previous_done);
        if (needs_recomputing(&worker->share, state->previous, b))
            finish_block(worker, state->previous, b, ABSENT,
                         ring_buffer(&worker->share, state->previous_done));
    }
}

/* Hands the leading work of step `far` to the loop over `segment`, if there is any that it can do.
 */
static void lead_in_loop(const struct share *share, struct sweep *state, int far,
                         struct segment *segment)
{
    const int b = block_at(share, state->backward, far);
    const struct block *block = &share->blocks[b];
    if (block->begin == segment->begin || block->end - block->begin != segment->length)
        return;

    if (state->current && state->current->ahead && state->current->prepared == far &&
        !share->edges[b].exports) {
        state->current->prepared++;
    } else if (state->previous_done == far && block->plain &&
               needs_recomputing(share, state->previous, b)) {
        segment->previous_out = ring_buffer(share, state->previous_done++);
    } else {
        return;
    }
    segment->ahead = (ptrdiff_t)block->begin - (ptrdiff_t)segment->begin;
}

static void store_from_loop(struct worker *worker, const struct product *current, int b,
                            struct segment *segment)
{
    if (!must_store(worker, current, b))
        return;
    /* Always the first of the two vectors, so that successive blocks form one stream. */
    if (current->partner)
        worker->share.swapped[b] = current->partner < current->out;
    segment->current_out = storage_of(&worker->share, current, b);
    worker->share.states[current->slot][b] = STORED;
}

/* The fastest way: the stencil runs inside the update's loop, so that all the sweep's streams from
 * memory flow at once. Returns whether this block allows it. */
static bool fuse_stencil(struct worker *worker, struct sweep *state, int b, int far,
                         struct segment *segment)
{
    const struct share *share = &worker->share;
    struct product *current = state->current;
    if (worker->preconditioner || !share->blocks[b].plain ||
        (current && state_of(share, current, b) != ABSENT))
        return false;
    if (!share->edges[b].imports)
        lead_in_loop(share, state, far, segment);
    if (!current && !segment->ahead)
        return false;

    segment->stencil = worker->a->plain_rows;
    segment->current_in = (current ? current : state->previous)->in;
    segment->previous_in = (state->previous ? state->previous : current)->in;
    if (current)
        store_from_loop(worker, current, b, segment);
    return true;
}

static bool fuse_slices(struct worker *worker, const struct product *current, int b,
                        struct segment *segment)
{
    if (!worker->a->slices || !current || state_of(&worker->share, current, b) != ABSENT)
        return false;
    segment->slices = worker->a->slices;
    segment->current_in = current->in;
    store_from_loop(worker, current, b, segment);
    return true;
}

/* The general way: the operator leaves a block in cache for the update to take. */
static const double *current_block(struct worker *worker, const struct product *product, int b)
{
    const struct share *share = &worker->share;
    if (must_store(worker, product, b) || state_of(share, product, b) != ABSENT)
        return store_block(worker, product, b);
    finish_block(worker, product, b, ABSENT, share->buffers);
    return share->buffers;
}

/* Where the stale product is, or will be by the time the update reads it. */
static const double *previous_block(const struct share *share, const struct product *product,
                                    int step, int b)
{
    if (needs_recomputing(share, product, b))
        return ring_buffer(share, step);
    return product->computed ? storage_of(share, product, b) + share->blocks[b].begin
                             : share->zeros;
}

void sweep(struct worker *worker, update_kernel *update, struct product *current,
           struct product *previous)
{
    const struct share *share = &worker->share;
    struct sweep state = {current, previous, current ? current->backward : !previous->backward, 0};

    for (int step = 0; step < share->count; step++) {
        const int b = block_at(share, state.backward, step),
                  far = furthest_step_read(share, state.backward, step);
        struct segment segment = segment_of(worker, b, state.backward);
        if (previous)
            segment.previous = previous_block(share, previous, step, b);
        lead_until(worker, &state, far);
        const bool in_loop = fuse_stencil(worker, &state, b, far, &segment) ||
                             fuse_slices(worker, current, b, &segment);
        lead_until(worker, &state, far + 1);
        if (current && !in_loop)
            segment.current = current_block(worker, current, b);
        const int product_words = (current && state_of(share, current, b) == STORED) +
                                  (previous && state_of(share, previous, b) == STORED);
        stopwatch_count(&worker->stopwatch, update(&worker->operands, &segment) + product_words,
                        segment.length);
        sums_close_block(&worker->sums);
        if (worker->sums.in_flight)
            team_poll(worker->member);
    }
}
