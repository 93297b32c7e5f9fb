#include "app/solver/trail/trail.h"

#include "app/solver/trail/trail_scratch.h"

#include <math.h>

/* An element that leaves the cache before the second sweep reaches it costs so many more words. */
enum { WORDS_OF_A_SECOND_PASS = 9 };

/* The stage with which the second sweep begins on a unit. */
enum { SECOND_SWEEP_START = STAGES_PER_SWEEP };

/* Where the vectors stream through the cache, a trail that takes more than this share of it costs
 * more than it hides. */
static const double TRAIL_SHARE_OF_CACHE = 0.25;

/* The time that the first sweep takes on a unit, over that of the second, with some to spare. */
static const double FIRST_OVER_SECOND = 0.75;

struct trail {
    /* The boundary is visited at no fixed time, so it has sums of its own. */
    struct lanes first_sums[MOST_SECOND_SUMS], boundary_sums[SWEEPS][SUM_COUNT];
    struct trail_request request;
    struct trail_units table;
    struct trail_plan plans[2]; /* forward and backward */
    struct boundary_plan boundary;
    struct visit visit; /* the arguments of the present visit's kernel */
    struct scratch_stack scratch;
    bool keeps_scratch;  /* Every further iteration would assign the same scratch. */
    double most_waiting; /* elements between the two sweeps */

    /* The present iteration. */
    const struct trail_plan *plan;
    int made[SWEEPS];                          /* visits */
    int boundary_stages, open_boundary_stages; /* that are made, and that may be made */
    bool has_begun_sums;
    double waiting;    /* the elements that the first sweep has reached, and the second has not */
    double final_lead; /* the elements on which the second sweep is to end alone */

    /* The last iteration. */
    double sums_wait_seconds; /* that it waited for the first sweep's sums */
    double elements_per_second;
};

struct trail *trail_create(struct pool *pool, const struct worker *worker, struct trail_units table,
                           struct trail_request request)
{
    struct trail *trail;
    if (!POOL_ALLOC(pool, trail, 1))
        return NULL;
    *trail = (struct trail){
        .request = request,
        .table = table,
        .boundary = boundary_plan_create(pool, &table),
        .visit = {.units = table.units,
                  .stencil = worker->operands.tiled ? worker->a->fusable_rows : NULL,
                  .layer = table.layer,
                  .sell = worker->a->sell,
                  .stores_products = worker->stores_products,
                  .prefetches = !fits_in_cache(worker)},
        .most_waiting =
            fits_in_cache(worker) ? INFINITY : TRAIL_SHARE_OF_CACHE * worker->cache_elements,
    };
    for (int backward = 0; backward <= request.leads; backward++)
        trail->plans[backward] =
            trail_plan_create(pool, &table,
                              (struct plan_request){request.stage_count, request.strip_elements,
                                                    backward, worker->preconditions_apart});
    if (POOL_ALLOC(pool, trail->scratch.items, table.count))
        scratch_reset(&trail->scratch, &table);
    return trail;
}

double trail_bytes(const struct tiling *tiling)
{
    const double rows = (double)(tiling->size[0] + 4L * tiling->threads[0]) *
                        (double)(tiling->size[1] + 4L * tiling->threads[1]);
    return rows * (sizeof(struct unit) + sizeof(struct unit_links) + sizeof(struct free_scratch) +
                   (2 * MOST_STAGES + 4) * sizeof(int));
}

/* ---- Visits ---- */

static struct lanes *sums_of(struct trail *trail, struct worker *worker, int sweep)
{
    return sweep == FIRST_SWEEP && trail->request.leads ? trail->first_sums : worker->sums.running;
}

static void visit_units(struct trail *trail, struct worker *worker,
                        const struct planned_visit *planned, const int *order, struct lanes *sums)
{
    const struct stage *stage = &trail->request.stages[planned->stage];
    if (!stage->visit)
        return;
    trail->visit.which = order + planned->first;
    trail->visit.count = planned->count;
    trail->visit.sums = sums;
    const bool has_left_cache =
        planned->stage == SECOND_SWEEP_START && trail->waiting > worker->cache_elements;
    stopwatch_count(&worker->stopwatch,
                    stage->visit(worker, &trail->visit) + has_left_cache * WORDS_OF_A_SECOND_PASS,
                    planned->elements);
    team_poll(worker->member);
}

/* Makes the boundary's next stage. */
static void visit_boundary(struct trail *trail, struct worker *worker)
{
    const int stage = trail->boundary_stages++;
    const struct stage *rule = &trail->request.stages[stage];
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, rule->awaits);
    for (int i = 0; i < trail->boundary.count; i++) {
        trail->boundary.visits[i].stage = stage;
        visit_units(trail, worker, &trail->boundary.visits[i], trail->boundary.order,
                    trail->boundary_sums[stage / STAGES_PER_SWEEP]);
    }
    if (rule->send)
        rule->send(worker);
}

static void add_boundary_sums(struct trail *trail, struct worker *worker, int sweep)
{
    struct lanes *sums = sums_of(trail, worker, sweep), *more = trail->boundary_sums[sweep];
    const int count = sums == trail->first_sums ? trail->request.first_sums : SUM_COUNT;
    for (int i = 0; trail->boundary.count > 0 && i < count; i++) {
        for (int lane = 0; lane < LANES; lane++)
            sums[i].part[lane] += more[i].part[lane];
        more[i] = (struct lanes){{0}};
    }
}

static void begin_sums(struct trail *trail, struct worker *worker)
{
    if (trail->has_begun_sums)
        return;
    trail->has_begun_sums = true;
    add_boundary_sums(trail, worker, FIRST_SWEEP);
    if (trail->request.leads)
        second_sums_begin(&worker->sums, trail->first_sums, trail->request.first_sums);
}

/* With a seed, which only tests set, a message seems to arrive a random number of visits late. */
static bool has_arrived(struct worker *worker, enum channel channel)
{
    return (!worker->switch_seed || draw_switch(worker, 8) == 0) &&
           team_test(worker->member, channel);
}

/* Makes the boundary's next stages and begins the first sweep's sums, if that needs no waiting. */
static void send_what_is_ready(struct trail *trail, struct worker *worker)
{
    const struct trail_plan *plan = trail->plan;
    for (int stage = trail->boundary_stages;
         stage < trail->open_boundary_stages &&
         trail->made[stage / STAGES_PER_SWEEP] >= plan->boundary_after[stage] &&
         has_arrived(worker, trail->request.stages[stage].awaits);
         stage++)
        visit_boundary(trail, worker);
    if (trail->made[FIRST_SWEEP] == plan->counts[FIRST_SWEEP] &&
        trail->boundary_stages >= STAGES_PER_SWEEP)
        begin_sums(trail, worker);
}

static void finish_boundary(struct trail *trail, struct worker *worker, int stages)
{
    while (trail->boundary_stages < stages) {
        visit_boundary(trail, worker);
        send_what_is_ready(trail, worker);
    }
}

/* The distance from a unit to where its sweep's first stage goes next. */
static ptrdiff_t distance_to_next(const struct trail *trail, int sweep, int u)
{
    const struct trail_plan *plan = trail->plan;
    const struct unit *units = trail->table.units;
    for (int i = trail->made[sweep]; i < plan->counts[sweep]; i++)
        if (plan->visits[sweep][i].stage % STAGES_PER_SWEEP == 0)
            return (ptrdiff_t)units[plan->order[plan->visits[sweep][i].first]].begin -
                   (ptrdiff_t)units[u].begin;
    return 0;
}

static void make_next_visit(struct trail *trail, struct worker *worker, int sweep)
{
    const struct planned_visit *next = &trail->plan->visits[sweep][trail->made[sweep]];
    const int *which = trail->plan->order + next->first;
    finish_boundary(trail, worker, next->after_boundary_stages);
    trail->made[sweep]++;
    if (next->stage == 0) {
        trail->waiting += (double)next->elements;
        if (!trail->keeps_scratch)
            scratch_take(&trail->scratch, trail->table.units, which, next->count);
    }
    if (trail->visit.prefetches && trail->request.leads)
        trail->visit.ahead = distance_to_next(trail, sweep, *which);
    visit_units(trail, worker, next, trail->plan->order, sums_of(trail, worker, sweep));
    if (next->stage == SECOND_SWEEP_START) {
        trail->waiting -= (double)next->elements;
        if (!trail->keeps_scratch)
            scratch_give_back(&trail->scratch, trail->table.units, which, next->count);
    }
    send_what_is_ready(trail, worker);
}

static void advance_first(struct trail *trail, struct worker *worker, int visits)
{
    while (trail->made[FIRST_SWEEP] < visits)
        make_next_visit(trail, worker, FIRST_SWEEP);
}

/* ---- An iteration ---- */

/* The cache does not limit what the second sweep needs for its start, as that must wait anyway. */
static bool may_lead_further(const struct trail *trail)
{
    const struct trail_plan *plan = trail->plan;
    const int made = trail->made[FIRST_SWEEP];
    return trail->request.leads && !trail->has_begun_sums &&
           (trail->waiting < trail->most_waiting || made == plan->counts[FIRST_SWEEP] ||
            made < plan->visits[SECOND_SWEEP]->after_visits);
}

void trail_lead(struct trail *trail, struct worker *worker, bool backward)
{
    const struct trail_plan *plan = trail->plan = &trail->plans[backward];
    const double start = trace_clock(team_lane(worker->member));
    const double computing = trail->request.leads ? computing_clock(worker) : 0;
    trail->made[FIRST_SWEEP] = trail->made[SECOND_SWEEP] = trail->boundary_stages = 0;
    trail->open_boundary_stages = STAGES_PER_SWEEP;
    trail->waiting = 0;
    trail->has_begun_sums = false;
    start_messages(&worker->sums);
    advance_first(trail, worker, plan->boundary_after[0]);
    finish_boundary(trail, worker, 1);

    while (may_lead_further(trail) && !has_arrived(worker, CHANNEL_SUMS)) {
        if (trail->made[FIRST_SWEEP] < plan->counts[FIRST_SWEEP])
            make_next_visit(trail, worker, FIRST_SWEEP);
        else
            trail_finish_first(trail, worker);
    }

    /* The second sweep must end alone for as long as a reduction takes. That is the time that the
     * first has just run alone, plus the last wait for the first sweep's sums. */
    trail->final_lead =
        fmin(trail->most_waiting, FIRST_OVER_SECOND * trail->waiting +
                                      trail->sums_wait_seconds * trail->elements_per_second);
    if (trail->request.leads)
        worker->stopwatch.seconds.overlap += computing_clock(worker) - computing;
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
}

void trail_finish_first(struct trail *trail, struct worker *worker)
{
    advance_first(trail, worker, trail->plan->counts[FIRST_SWEEP]);
    finish_boundary(trail, worker, STAGES_PER_SWEEP);
    begin_sums(trail, worker);
}

void trail_follow(struct trail *trail, struct worker *worker)
{
    const struct trail_plan *plan = trail->plan;
    const double start = clock_seconds();
    advance_first(trail, worker, plan->before_second_sweep);
    trail->open_boundary_stages = trail->request.stage_count;
    send_what_is_ready(trail, worker);
    double left = (double)trail->table.elements;
    while (trail->made[SECOND_SWEEP] < plan->counts[SECOND_SWEEP]) {
        const struct planned_visit *next = &plan->visits[SECOND_SWEEP][trail->made[SECOND_SWEEP]];
        advance_first(trail, worker,
                      left < trail->final_lead ? plan->counts[FIRST_SWEEP] : next->after_visits);
        left -= next->stage == SECOND_SWEEP_START ? (double)next->elements : 0;
        make_next_visit(trail, worker, SECOND_SWEEP);
    }
    trail_finish_first(trail, worker);
    finish_boundary(trail, worker, trail->request.stage_count);
    add_boundary_sums(trail, worker, SECOND_SWEEP);
    trail->keeps_scratch = !trail->request.leads;
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
    trail->elements_per_second = (double)worker->range.length / fmax(clock_seconds() - start, 1e-9);
}

void trail_end_sums(struct trail *trail, struct worker *worker, double *totals)
{
    trail->sums_wait_seconds = second_sums_end(&worker->sums, totals, trail->request.first_sums);
}

void trail_abandon(struct trail *trail, struct worker *worker)
{
    advance_first(trail, worker, trail->plan->boundary_after[1]);
    finish_boundary(trail, worker, STAGES_PER_SWEEP);
    begin_sums(trail, worker);
    scratch_reset(&trail->scratch, &trail->table);
    second_sums_end(&worker->sums, (double[MOST_SECOND_SUMS]){0}, trail->request.first_sums);
}

void trail_last_stage(struct trail *trail, struct worker *worker)
{
    const int last = trail->request.stage_count - 1;
    const struct trail_plan *plan = &trail->plans[0];
    for (int i = 0; i < plan->counts[SECOND_SWEEP]; i++) {
        const struct planned_visit *next = &plan->visits[SECOND_SWEEP][i];
        if (next->stage == last)
            visit_units(trail, worker, next, plan->order, worker->sums.running);
    }
    trail->boundary_stages = last;
    visit_boundary(trail, worker);
    add_boundary_sums(trail, worker, SECOND_SWEEP);
}
