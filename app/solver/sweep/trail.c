#include "app/solver/sweep/trail.h"

#include "app/solver/sweep/product.h"
#include "app/solver/sweep/vectors.h"

/* A block that waits longer than this many elements for the second sweep counts as leaving the
 * cache, and as moving so many more words. */
enum { TRAIL_IN_CACHE = 1 << 15, WORDS_OF_A_SECOND_PASS = 9 };

struct trail {
    /* The blocks that wait for the halo come at no fixed time, so they have sums of their own. */
    struct lanes sums[MOST_SECOND_SUMS], boundary_sums[MOST_SECOND_SUMS];
    int sum_count;
    struct trailed_sweep sweeps[2];
    struct trail_plan plans[2];

    /* The first product of a block lies in the place of block `place[b]` of its vector. A place is
     * used again as soon as it is free, so a short trail touches only a few. */
    int *place, *free_places, free_count;

    bool backward, has_begun_sums;
    int first_made, second_made; /* the visits that each sweep has made */
    int lead;       /* the visits that the first sweep stays ahead of what the second needs */
    size_t waiting; /* elements between the first product and the second update */
};

struct trail *trail_create(struct pool *pool, const struct worker *worker,
                           struct trailed_sweep first, struct trailed_sweep second, int first_sums)
{
    struct trail *trail;
    if (!POOL_ALLOC(pool, trail, 1))
        return NULL;
    *trail = (struct trail){.sum_count = first_sums, {first, second}};
    for (int backward = 0; backward < 2; backward++)
        trail->plans[backward] =
            trail_plan_create(pool, &worker->range, backward, worker->preconditions_apart);
    POOL_ALLOC(pool, trail->place, worker->range.count);
    POOL_ALLOC(pool, trail->free_places, worker->range.count);
    return trail;
}

static int take_place(struct trail *trail, const struct block *blocks, int b)
{
    for (int i = trail->free_count; i-- > 0;) {
        const int place = trail->free_places[i];
        if (blocks[place].end - blocks[place].begin >= blocks[b].end - blocks[b].begin) {
            trail->free_places[i] = trail->free_places[--trail->free_count];
            return place;
        }
    }
    return b;
}

/* The kernel computes the product in its own loop if it can, and otherwise finds it in `out`. */
static void provide_product(const struct worker *worker, const double *in, int b, double *out,
                            struct segment *segment)
{
    const struct linear_operator *a = worker->a;
    const struct block *block = &worker->range.blocks[b];
    segment->current = out;
    segment->current_in = segment->previous_in = in;
    segment->current_out = out - block->begin;
    segment->stencil = block->fusable && !worker->preconditioner ? a->fusable_rows : NULL;
    segment->sell = a->sell;
    if (!segment->stencil && !segment->sell)
        apply_block(a, block, in, out);
}

/* The distance to the block that a kernel prefetches. The second sweep's update and product
 * prefetch for those of the first sweep, and the first product for the second update. */
static ptrdiff_t prefetch_distance(const struct worker *worker, enum trail_stage stage, int b)
{
    const struct trail *trail = worker->trail;
    const struct trail_plan *plan = &trail->plans[trail->backward];
    const bool for_second = stage == FIRST_PRODUCT || trail->first_made == plan->first.count;
    const struct visit_list *list = for_second ? &plan->second : &plan->first;
    const int next = for_second ? trail->second_made + (stage != FIRST_PRODUCT) : trail->first_made;
    for (int i = next; !worker->stores_products && i < list->count && i < next + TRAIL_STAGES; i++)
        if (list->visits[i].stage == (for_second ? SECOND_UPDATE : stage - 2))
            return (ptrdiff_t)(worker->range.blocks[list->visits[i].block].begin -
                               worker->range.blocks[b].begin);
    return 0;
}

static void visit_block(struct worker *worker, enum trail_stage stage, int b)
{
    struct trail *trail = worker->trail;
    const struct block *blocks = worker->range.blocks;
    const struct trailed_sweep *sweep = &trail->sweeps[stage / 2];
    struct segment segment = segment_of(worker, b, trail->backward);
    int words = 0;
    segment.ahead = prefetch_distance(worker, stage, b);
    if (stage == FIRST_PRODUCT) {
        trail->place[b] = take_place(trail, blocks, b);
        segment.sums = needs_halo(&worker->range, b) ? trail->boundary_sums : trail->sums;
        provide_product(worker, sweep->in, b, sweep->out + blocks[trail->place[b]].begin, &segment);
        trail->waiting += segment.length;
    } else if (stage == SECOND_UPDATE) {
        segment.previous = trail->sweeps[0].out + blocks[trail->place[b]].begin;
        trail->free_places[trail->free_count++] = trail->place[b];
        words += trail->waiting > TRAIL_IN_CACHE && trail->lead > 0 ? WORDS_OF_A_SECOND_PASS : 0;
        trail->waiting -= segment.length;
    } else if (stage == SECOND_PRODUCT) {
        provide_product(worker, sweep->in, b, sweep->out + segment.begin, &segment);
    }
    words += (stage % 2 ? sweep->with_product : sweep->update)(&worker->operands, &segment);
    if (stage % 2 == 0)
        precondition_block(worker, &segment, sweep->source, sweep->in);
    else
        team_poll(worker->member);
    stopwatch_count(&worker->stopwatch, words, segment.length);
}

static void send_input(struct worker *worker, const struct trailed_sweep *sweep)
{
    if (worker->preconditions_apart)
        precondition(worker, sweep->source, sweep->in);
    send_halo(worker, sweep->in);
}

static void visit_boundary(struct worker *worker, enum trail_stage stage)
{
    await_halo(worker);
    for (int b = 0; b < worker->range.count; b++)
        if (needs_halo(&worker->range, b))
            visit_block(worker, stage, b);
}

static void advance_first(struct worker *worker, int end)
{
    struct trail *trail = worker->trail;
    const struct visit_list *first = &trail->plans[trail->backward].first;
    for (; trail->first_made < end && trail->first_made < first->count; trail->first_made++)
        visit_block(worker, first->visits[trail->first_made].stage,
                    first->visits[trail->first_made].block);
}

static void begin_sums(struct worker *worker)
{
    struct trail *trail = worker->trail;
    if (trail->has_begun_sums)
        return;
    for (int i = 0; i < trail->sum_count; i++) {
        for (int lane = 0; lane < LANES; lane++)
            trail->sums[i].part[lane] += trail->boundary_sums[i].part[lane];
        trail->boundary_sums[i] = (struct lanes){{0}};
    }
    second_sums_begin(&worker->sums, trail->sums, trail->sum_count);
    trail->has_begun_sums = true;
}

/* Makes visits until the channel's operation is complete, or for a drawn number in a test. */
static void advance_while_in_flight(struct worker *worker, enum channel channel, int end)
{
    const struct trail *trail = worker->trail;
    if (worker->switch_seed)
        advance_first(worker, (int)(hash_bits(worker->switch_seed++ + worker->range.begin) %
                                    (uint64_t)(end + 1)));
    while (trail->first_made < end && !team_test(worker->member, channel))
        advance_first(worker, trail->first_made + 1);
}

void trail_lead(struct worker *worker, bool backward)
{
    struct trail *trail = worker->trail;
    const struct trail_plan *plan = &trail->plans[trail->backward = backward];
    const double start = trace_clock(team_lane(worker->member));
    trail->second_made = trail->first_made = trail->free_count = 0;
    trail->waiting = 0;
    trail->has_begun_sums = false;
    start_messages(&worker->sums);
    advance_first(worker, plan->first.before_halo);
    send_input(worker, &trail->sweeps[0]);
    advance_while_in_flight(worker, CHANNEL_SUMS, plan->near_boundary);
    trail->lead = trail->first_made - plan->first.before_halo;
    advance_first(worker, plan->near_boundary);
    advance_while_in_flight(worker, CHANNEL_HALO, plan->first.count);
    visit_boundary(worker, FIRST_PRODUCT);

    /* No thread may overwrite the product's input until all others have read their part of it. */
    team_arrive(worker->member);
    advance_while_in_flight(worker, CHANNEL_BARRIER, plan->first.count);
    advance_while_in_flight(worker, CHANNEL_SUMS, plan->first.count);
    if (trail->first_made - plan->near_boundary > trail->lead)
        trail->lead = trail->first_made - plan->near_boundary;
    trail->lead -= trail->lead / 3; /* The second sweep takes about twice as long on a block. */
    if (trail->first_made == plan->first.count)
        begin_sums(worker);
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, CHANNEL_BARRIER);
}

void trail_finish_first(struct worker *worker)
{
    advance_first(worker, INT32_MAX);
    begin_sums(worker);
}

static void advance_second(struct worker *worker, int begin, int end)
{
    struct trail *trail = worker->trail;
    const struct trail_plan *plan = &trail->plans[trail->backward];
    for (const struct visit *visit = plan->second.visits + begin; visit < plan->second.visits + end;
         visit++) {
        trail->second_made = (int)(visit - plan->second.visits);
        advance_first(worker, visit->after +
                                  trail->lead * (begin > 0 || visit->after > plan->near_boundary));
        if (trail->first_made == plan->first.count)
            begin_sums(worker);
        visit_block(worker, visit->stage, visit->block);
    }
}

void trail_follow(struct worker *worker)
{
    const struct trail *trail = worker->trail;
    const struct visit_list *second = &trail->plans[trail->backward].second;
    const double start = trace_clock(team_lane(worker->member));
    advance_second(worker, 0, second->before_halo);
    send_input(worker, &trail->sweeps[1]);
    advance_second(worker, second->before_halo, second->count);
    trail_finish_first(worker);
    visit_boundary(worker, SECOND_PRODUCT);
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
}

void trail_abandon(struct worker *worker)
{
    begin_sums(worker);
    second_sums_end(&worker->sums, (double[MOST_SECOND_SUMS]){0}, worker->trail->sum_count);
}

void trail_second_product(struct worker *worker)
{
    const struct trailed_sweep *sweep = &worker->trail->sweeps[1];
    precondition(worker, sweep->source, sweep->in);
    send_halo(worker, sweep->in);
    await_halo(worker);
    for (int b = 0; b < worker->range.count; b++)
        visit_block(worker, SECOND_PRODUCT, b);
}
