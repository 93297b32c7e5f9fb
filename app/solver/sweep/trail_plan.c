#include "app/solver/sweep/trail_plan.h"

struct planner {
    const struct thread_range *range;
    bool backward;
    bool (*is_listed)[TRAIL_STAGES];
    struct trail_plan plan;
};

static bool reads(const struct thread_range *range, int reader, int b)
{
    return range->blocks[reader].first_read <= range->first + b &&
           range->first + b <= range->blocks[reader].last_read;
}

/* Lists a visit after those of the stage before that it depends on. */
// NOLINTNEXTLINE(misc-no-recursion): it goes down by one stage at a time.
static void list_visit(struct planner *planner, enum trail_stage stage, int b)
{
    const struct thread_range *range = planner->range;
    if (planner->is_listed[b][stage])
        return;
    planner->is_listed[b][stage] = true;
    for (int step = -range->reach; stage != FIRST_UPDATE && step <= range->reach; step++) {
        const int other = planner->backward ? b - step : b + step;
        if (other >= 0 && other < range->count &&
            (other == b ||
             (stage == SECOND_UPDATE ? reads(range, other, b) : reads(range, b, other))))
            list_visit(planner, stage - 1, other);
    }
    struct visit_list *list = stage < SECOND_UPDATE ? &planner->plan.first : &planner->plan.second;
    if (stage % 2 == 0 || !needs_halo(range, b))
        list->visits[list->count++] = (struct visit){stage, b, planner->plan.first.count};
}

enum selection { EXPORTED, NEEDING_HALO, ALL };

static void list_visits(struct planner *planner, enum trail_stage stage, enum selection which)
{
    const struct thread_range *range = planner->range;
    for (int step = 0; step < range->count; step++) {
        const int b = block_at(range, planner->backward, step);
        if (which == ALL || (which == EXPORTED ? range->edges[b].exports : needs_halo(range, b)))
            list_visit(planner, stage, b);
    }
}

struct trail_plan trail_plan_create(struct pool *pool, const struct thread_range *range,
                                    bool backward, bool exports_all)
{
    struct planner planner = {range, .backward = backward};
    struct trail_plan *plan = &planner.plan;
    POOL_ALLOC(pool, plan->first.visits, 2 * range->count);
    POOL_ALLOC(pool, plan->second.visits, 2 * range->count);
    if (!POOL_ALLOC(pool, planner.is_listed, range->count))
        return *plan;
    list_visits(&planner, FIRST_UPDATE, exports_all ? ALL : EXPORTED);
    plan->first.before_halo = plan->first.count;
    list_visits(&planner, FIRST_PRODUCT, NEEDING_HALO);
    list_visits(&planner, SECOND_UPDATE, exports_all ? ALL : EXPORTED);
    plan->second.before_halo = plan->second.count;
    plan->near_boundary = plan->first.count;
    list_visits(&planner, SECOND_PRODUCT, ALL);
    return *plan;
}
