#include "app/solver/trail/trail_plan.h"

#include <math.h>
#include <stdlib.h>

/* A visit has up to LONGEST_VISIT elements. Where the units have no layers, the stages advance by
 * STEP elements at a time. No strip has fewer rows than NARROWEST_STRIP. */
enum { LONGEST_VISIT = 10240, STEP = 4096, NARROWEST_STRIP = 8 };

/* Messages are tested between visits, so a small share has short ones. */
static size_t longest_visit(const struct trail_units *table)
{
    const size_t part = table->elements / 16;
    return part < SHORT_BLOCK ? SHORT_BLOCK : part < LONGEST_VISIT ? part : LONGEST_VISIT;
}

struct planner {
    const struct trail_units *table;
    struct plan_request request;
    struct trail_plan plan;
    bool (*is_ordered)[MOST_STAGES];
    int ordered;         /* the length of the plan's order */
    int boundary_stages; /* that the next visits need */
};

static void add_unit(struct planner *planner, int stage, int u)
{
    if (planner->table->links[u].depth <= BOUNDARY || planner->is_ordered[u][stage])
        return;
    planner->is_ordered[u][stage] = true;
    planner->plan.order[planner->ordered++] = u;
}

static int compare_indices(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

/* Lists visits to the units added from `first` on, each after those that it depends on. */
// NOLINTNEXTLINE(misc-no-recursion): it goes down by one stage at a time.
static void list_visits(struct planner *planner, int stage, int first)
{
    struct trail_plan *plan = &planner->plan;
    const int end = planner->ordered, sweep = stage / STAGES_PER_SWEEP;
    qsort(plan->order + first, (size_t)(end - first), sizeof *plan->order, compare_indices);
    for (int next = first; first < end; first = next) {
        const int needed = planner->ordered;
        size_t elements = 0;
        for (; next < end && elements < longest_visit(planner->table); next++) {
            elements += planner->table->units[plan->order[next]].length;
            if (stage > 0)
                FOR_EACH_LINKED (other, planner->table, plan->order[next])
                    add_unit(planner, stage - 1, other);
        }
        if (stage > 0)
            list_visits(planner, stage - 1, needed);
        const struct planned_visit visit = {stage,
                                            first,
                                            next - first,
                                            elements,
                                            plan->counts[FIRST_SWEEP],
                                            planner->boundary_stages};
        plan->visits[sweep][plan->counts[sweep]++] = visit;
    }
}

static void list_depths(struct planner *planner, int stage, int least, int most)
{
    const int first = planner->ordered;
    for (int u = 0; u < planner->table->count; u++)
        if (planner->table->links[u].depth >= least && planner->table->links[u].depth <= most)
            add_unit(planner, stage, u);
    list_visits(planner, stage, first);
}

/* Lists a stage wherever it does not depend on the boundary's later stages. In 3D a visit is one
 * layer of a strip, and otherwise a few consecutive units. */
static void list_interior(struct planner *planner, int stage)
{
    const struct trail_units *table = planner->table;
    const int length = (int)table->units[table->count / 2].length;
    const int run = (int)fmin((double)longest_visit(table), STEP);
    const int layer = table->layer > 1 ? table->layer : 1 + (run - 1) / length;
    const int widest = (int)fmax(NARROWEST_STRIP, (double)planner->request.strip_elements / length);
    const int layers = (table->count + layer - 1) / layer,
              strips = table->layer > 1 ? (layer + widest - 1) / widest : 1;
    for (int step = 0; step < strips * layers; step++) {
        const int index = planner->request.backward ? strips * layers - 1 - step : step;
        const int first = planner->ordered, start = index % layers * layer;
        for (int u = start + (int)range_start(layer, strips, index / layers);
             u < start + range_start(layer, strips, index / layers + 1) && u < table->count; u++)
            if (table->links[u].depth >= stage)
                add_unit(planner, stage, u);
        list_visits(planner, stage, first);
    }
}

static void list_stage_by_stage(struct planner *planner)
{
    struct trail_plan *plan = &planner->plan;
    for (int stage = 0; stage < planner->request.stages; planner->boundary_stages = ++stage) {
        list_depths(planner, stage, BOUNDARY, DEEP);
        plan->boundary_after[stage] = plan->counts[stage / STAGES_PER_SWEEP];
    }
    plan->before_second_sweep = plan->counts[FIRST_SWEEP];
}

/* Stage s on a unit depends on the boundary's stages 1 to s - depth. */
static void list_trailing(struct planner *planner)
{
    struct trail_plan *plan = &planner->plan;
    const int last = planner->request.stages - 1;
    planner->boundary_stages = 1;
    list_depths(planner, 0, BOUNDARY, BOUNDARY + 1);
    plan->boundary_after[1] = plan->counts[FIRST_SWEEP];
    if (last == MOST_STAGES - 1)
        list_depths(planner, 1, BOUNDARY, BOUNDARY + 1);
    plan->before_second_sweep = plan->counts[FIRST_SWEEP];

    if (planner->table->count > 0)
        list_interior(planner, last);
    for (int stage = last - 1; stage >= 0; stage--)
        list_depths(planner, stage, stage, DEEP);

    planner->boundary_stages = last;
    list_depths(planner, last, BOUNDARY, DEEP);
    plan->boundary_after[last] = plan->counts[SECOND_SWEEP];
}

struct trail_plan trail_plan_create(struct pool *pool, const struct trail_units *table,
                                    struct plan_request request)
{
    struct planner planner = {table, .request = request};
    struct trail_plan *plan = &planner.plan;
    POOL_ALLOC(pool, plan->order, request.stages * table->count);
    for (int sweep = 0; sweep < SWEEPS; sweep++)
        plan->visits[sweep] = pool_alloc_sparse(
            pool, (size_t)STAGES_PER_SWEEP * (size_t)table->count, sizeof(struct planned_visit));
    if (!POOL_ALLOC(pool, planner.is_ordered, table->count))
        return *plan;
    if (request.stage_by_stage)
        list_stage_by_stage(&planner);
    else
        list_trailing(&planner);
    return *plan;
}

struct boundary_plan boundary_plan_create(struct pool *pool, const struct trail_units *table)
{
    struct boundary_plan plan = {
        pool_alloc_sparse(pool, (size_t)table->count, sizeof(int)),
        pool_alloc_sparse(pool, (size_t)table->count, sizeof(struct planned_visit)), 0};
    for (int u = 0, ordered = 0; plan.visits && u < table->count; u++) {
        if (table->links[u].depth != BOUNDARY)
            continue;
        if (plan.count == 0 || plan.visits[plan.count - 1].elements >= longest_visit(table))
            plan.visits[plan.count++] = (struct planned_visit){.first = ordered};
        plan.visits[plan.count - 1].count++;
        plan.visits[plan.count - 1].elements += table->units[u].length;
        plan.order[ordered++] = u;
    }
    return plan;
}
