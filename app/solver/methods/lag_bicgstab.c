/* Lagged BiCGStab: one sweep and one reduction an iteration, in flight during the whole next sweep.
 * It is not the paper's method. docs/methods.md derives it, and kernels/lagged.h has the sweep. */
#include "app/solver/control/cycle.h"
#include "app/solver/sweep/slab.h"
#include "kernels/lagged.h"

#include <math.h>

/* m[j] = (f_j, r) and n[j] = (f_j, p), and the omega that would have been best for their sweep. */
struct moments {
    double m[MOMENTS], n[MOMENTS + 1], omega;
    bool cancelled; /* m[0] is mostly rounding error: a breakdown, or an exact solution */
};

/* Any omega but 0 keeps the underlying BiCG going; 0.7 is Sleijpen and van der Vorst's value. */
static struct moments arrived(const double *sum, double last_omega)
{
    struct moments it = {.omega = sum[SUM_QY] / sum[SUM_YY]};
    const double ratio = sqrt(sum[SUM_QQ] / sum[SUM_YY]);
    if (!(fabs(it.omega) >= 1e-8 * ratio))
        it.omega = 0.7 * ratio;
    if (!isnormal(it.omega))
        it.omega = last_omega;
    for (int j = 0; j < MOMENTS; j++) {
        it.m[j] = sum[SUM_M + j];
        it.n[j + 1] = sum[SUM_N + j + 1];
    }
    return it;
}

/* The moments after one more sweep, as far as the next coefficients need them. */
static struct moments carried(struct moments it, struct coefficients sweep)
{
    const double terms =
        fabs(it.m[0]) + fabs(sweep.omega) * (fabs(it.m[1]) + fabs(sweep.alpha * it.n[2]));
    double q[MOMENTS];
    for (int j = 0; j < MOMENTS; j++)
        q[j] = it.m[j] - sweep.alpha * it.n[j + 1];
    for (int j = 0; j < MOMENTS - 1; j++)
        it.m[j] = q[j] - sweep.omega * q[j + 1];
    for (int j = 1; j < MOMENTS - 1; j++)
        it.n[j] = it.m[j] + sweep.beta * (it.n[j] - sweep.omega * it.n[j + 1]);
    it.cancelled = fabs(it.m[0]) < 1e-12 * terms;
    return it;
}

static struct coefficients coefficients_from(struct cycle *c, struct moments it)
{
    const double alpha = quotient(c, it.m[0], it.n[1]),
                 beta = (alpha * it.n[2] - it.m[1]) / it.n[1];
    c->stopping.broken |= it.cancelled || !isfinite(beta);
    return (struct coefficients){alpha, isfinite(beta) ? beta : 0, it.omega};
}

static struct product product(const struct worker *w, int which)
{
    const struct operands *o = &w->operands;
    return (struct product){which ? o->q : o->p, which ? o->u : o->g, o->t,
                            .slot = which,       .once = true,        .hurried = true,
                            .backward = which};
}

static void sweep_with(struct worker *w, struct coefficients it)
{
    w->operands.alpha = it.alpha;
    w->operands.beta = it.beta;
    w->operands.omega = it.omega;
    if (w->slab) {
        slab_sweep(w->slab, w);
        return;
    }
    for (int half = LAG_HALF; half <= LAG_STEP; half++) {
        struct product next = product(w, half);
        shadow(w, &next);
        sweep(w, w->updates[half], &next, NULL);
    }
}

/* p = r and the f_j. A sweep with zero coefficients then changes nothing, and gives the first sums.
 */
static void start(struct cycle *c, struct worker *w)
{
    const struct operands *o = &w->operands;
    begin_cycle(c);
    vector_copy(w, o->r, o->p);
    if (w->slab) {
        slab_draw_shadow(w->slab, c->stopping.shadow_seed);
        slab_send_edges(w->slab, w);
    }
    for (int j = 0; !w->slab && j < MOMENTS; j++)
        multiply_transposed(w, o->f[j], o->t, o->f[j + 1]);
    sweep_with(w, (struct coefficients){0});
    sums_peek(&w->sums, REDUCE_BLOCKING, 0, last_sum(c));
    for (enum sum i = SUM_NN + 1; i < SUM_COUNT; i++)
        sums_discard(&w->sums, i);
    take_stock(c);
}

static void iterate(struct cycle *c)
{
    struct worker *w = c->worker;
    start(c, w);
    struct coefficients last = {0}, next = coefficients_from(c, arrived(w->sums.total, 1));

    while (carry_on(c)) {
        if (c->replacement.due) {
            replace_residual(&c->replacement, w);
            if (w->slab)
                slab_send_edges(w->slab, w);
        }
        sums_begin(&w->sums, 0, last_sum(c)); /* of the last sweep */
        start_messages(&w->sums);
        sweep_with(w, next);
        sums_end(&w->sums);

        take_stock_of(c, last);
        last = next;
        next = coefficients_from(c, carried(arrived(w->sums.total, last.omega), last));
    }
    slab_collect_edges(w);
}

static void lay_out(struct operands *o, struct shelf *shelf)
{
    o->p = take(shelf);
    o->g = take_if(o->preconditioned, shelf, o->p);
    if (o->layered)
        return;
    o->q = take(shelf);
    o->u = take_if(o->preconditioned, shelf, o->q);
    o->t = take(shelf);
    for (int j = 0; j <= MOMENTS; j++)
        o->f[j] = take(shelf);
    o->r0 = o->f[0];
}

const struct method method_lag_bicgstab = {
    .name = "lag-bicgstab",
    .reductions = 1,
    .overlaps = true,
    .lags = true,
    .needs_transposes = true,
    .replace = REPLACE_GROUPED,
    .iterate = iterate,
    .make_slab = slab_create,
    .lay_out = lay_out,
    .product = product,
    .updates = {EVERY_ISA(, lagged_updates)},
    .bound_gaps = bound_classic_gaps,
    .whole = "lag_iteration",
    .sweeps = {{"lag_half", LAG_HALF, 0, -1, "t=g qrt rpt", "rq", "p[g]", 0, false, false},
               {"lag_step", LAG_STEP, 1, -1,
                "t=u xxg xxu ppr rqt prp qt tt rr 0r 1r 2r 3r 1p 2p 3p 4p", "xrp", "q01234[gu]", 0,
                false, true}},
};
