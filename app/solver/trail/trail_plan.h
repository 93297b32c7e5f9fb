/* The order in which a thread visits its units in each stage of a trailing sweep.
 *
 * A stage on a unit needs the stage before on that unit and on all that are linked to it. A plan
 * meets these dependencies with the shortest distance between the stages, in strips that are narrow
 * enough for a few of their layers to stay in the cache.
 *
 * The boundary is not listed, as each of its stages waits for other threads or ranks. The plan
 * begins with what those stages need, and ends with what depends on them. So they can take place at
 * any time in between, while the interior hides their messages. */
#ifndef PIPESTAB_TRAIL_PLAN_H
#define PIPESTAB_TRAIL_PLAN_H

#include "app/solver/trail/trail_units.h"

/* Stage s belongs to sweep s / STAGES_PER_SWEEP. */
enum { FIRST_SWEEP, SECOND_SWEEP, SWEEPS, STAGES_PER_SWEEP = 2, MOST_STAGES = 4 };

struct planned_visit {
    int stage;
    int first, count; /* its units, in the plan's order */
    size_t elements;
    int after_visits; /* of the first sweep, which must have been made before */
    int after_boundary_stages;
};

struct trail_plan {
    int *order;
    struct planned_visit *visits[SWEEPS];
    int counts[SWEEPS];
    int boundary_after[MOST_STAGES]; /* the visits of its own sweep that each stage needs */
    /* The second sweep needs so many visits of the first before it can begin on the boundary. */
    int before_second_sweep;
};

struct plan_request {
    int stages;
    int strip_elements; /* in one layer of a strip */
    bool backward;
    bool stage_by_stage; /* each stage ends before the next begins, as most preconditioners need */
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct trail_plan trail_plan_create(struct pool *pool, const struct trail_units *table,
                                    struct plan_request request);

/* The same for the boundary, whose visits serve every stage. */
struct boundary_plan {
    int *order;
    struct planned_visit *visits;
    int count;
};
struct boundary_plan boundary_plan_create(struct pool *pool, const struct trail_units *table);

#endif
