#include "app/solver/vectors.h"
#include "app/solver/worker.h"

static const double ROOT_EPS = 0x1.6a09e667f3bcdp-27; /* of the unit round-off, 2^-53 */

/* A replacement is worth its cost only if it cuts the bound by this factor. Without the condition,
 * a burst of them comes as the bound of a fresh residual nears the threshold. */
static const double WORTHWHILE_CUT = 10;

/* Van der Vorst and Ye's group update: x moves into the accumulated solution, and the iteration
 * goes on with the residual as its right-hand side, so later rounding errors are of its size. */
static void settle(struct worker *w)
{
    const struct workspace *vectors = w->vectors;
    const struct operands *o = &w->operands;

    /* Other threads may still be reading x; a halo is the cheapest way to wait for them. */
    team_post_halo(w->member, o->r);
    start_messages(w);
    vector_add(w, vectors->settled, 1, o->x, vectors->settled);
    vector_copy(w, o->r, vectors->group_b);
    DOTS(w, {SUM_FRESH_TOTAL, vectors->settled, vectors->settled});
    w->stopwatch.seconds.halo_wait += team_wait(w->member, CHANNEL_HALO);
    vector_clear(w, o->x);
}

void replace_residual(struct worker *w)
{
    const struct operands *o = &w->operands;
    w->replacement.fresh = true;
    w->replacement.count += !w->replacement.starting;
    sums_clear(&w->sums);
    residual_of(w, w->vectors->group_b, o->x, o->r);
    DOTS(w, {SUM_FRESH_XX, o->x, o->x});
    if (w->vectors->settled)
        settle(w);
}

void replace_auxiliaries(struct worker *w)
{
    const struct operands *o = &w->operands;
    precondition(w, o->r, o->k);
    multiply(w, o->k, o->w);
    if (!w->replacement.starting) {
        multiply(w, o->g, o->s);
        precondition(w, o->s, o->l);
        multiply(w, o->l, o->z);
        if (o->norms)
            DOTS(w, {SUM_FRESH_GG, o->g, o->g}, {SUM_FRESH_SS, o->s, o->s},
                 {SUM_FRESH_ZZ, o->z, o->z});
    }
    if (o->norms && o->preconditioned)
        DOTS(w, {SUM_FRESH_KK, o->k, o->k}, {SUM_FRESH_LL, o->l, o->l});
}

void replacement_begin_cycle(struct worker *w)
{
    if (w->vectors->settled) {
        vector_clear(w, w->vectors->settled);
        vector_copy(w, w->vectors->b, w->vectors->group_b);
    }
    w->replacement.starting = true;
    w->replacement.armed = w->settings->replace == REPLACE_PERIODIC;
    replace_residual(w);
}

void replacement_consider(struct worker *w)
{
    struct replacement *it = &w->replacement;
    it->fresh = it->starting = it->due = false;

    if (w->settings->replace == REPLACE_PERIODIC) {
        it->armed = it->armed && w->residual >= ROOT_EPS * w->stopping.cycle_residual;
        it->due = it->armed && (w->iteration + 1) % w->settings->period == 0;
    } else if (w->settings->replace != REPLACE_NONE) {
        const bool below = w->bound.r <= ROOT_EPS * w->residual;
        it->due = it->armed && !below && w->bound.r > WORTHWHILE_CUT * w->bound.r_when_fresh;
        it->armed = below || (it->armed && !it->due);
    }
}

bool replacement_is_due(const struct worker *w)
{
    return w->replacement.due;
}

double *current_solution(struct worker *w)
{
    if (!w->vectors->settled)
        return w->operands.x;
    vector_add(w, w->vectors->settled, 1, w->operands.x, w->vectors->second_spare);
    return w->vectors->second_spare;
}
