/* Pipelined BiCGStab: Algorithm 2 of Cools, arXiv 1809.01948. kernels.h has the glossary. */
#include "app/solver/cycle.h"
#include "app/solver/deferral.h"

struct product pipe_bicgstab_t(const struct worker *w)
{
    const struct operands *o = &w->operands;
    return (struct product){o->w, o->m, w->vectors->t, w->vectors->v, .slot = 0};
}

struct product pipe_bicgstab_v(const struct worker *w)
{
    const struct operands *o = &w->operands;
    return (struct product){o->z, o->n, w->vectors->v, w->vectors->t, .slot = 1, .backward = true};
}

/* The closing dots, for vectors that were recomputed after the sweep had summed them. As g already
 * holds g - omega l, so do the s, l and z that are built on it, and omega and v drop out. */
static void rebuild(struct worker *w, struct product *v)
{
    struct operands *o = &w->operands;
    replace_auxiliaries(w);
    DOTS(w, {SUM_RHO, o->r0, o->r}, {SUM_SIGMA, o->r0, o->w}, {SUM_R0S, o->r0, o->s},
         {SUM_RR, o->r, o->r});
    o->omega = 0;
    product_forget(v);
}

void pipe_bicgstab(struct worker *w)
{
    struct operands *o = &w->operands;
    const double *sum = w->sums.total;
    struct product t = pipe_bicgstab_t(w), v = pipe_bicgstab_v(w);

    begin_cycle(w);
    rebuild(w, &v);
    sums_begin(w, SUM_RHO, last_sum(w));
    shadow(w, &t);
    sums_end(w);
    take_stock(w);
    o->alpha = quotient(w, sum[SUM_RHO], sum[SUM_SIGMA]);

    while (carry_on(w)) {
        const double rho = sum[SUM_RHO];

        sweep(w, w->kernels->pipe_first, &t, &v); /* s, l, z; q, y */
        sums_begin(w, SUM_QY, SUM_MM);
        shadow_and_defer(w, &v); /* n = M \ z, v = A n */
        sums_end(w);
        w->omega = o->omega = choose_omega(w);

        sweep(w, w->kernels->pipe_second, &v, &t); /* g, u; x, r, k, w */
        if (replacement_is_due(w)) {
            catch_up(w);
            replace_residual(w);
            rebuild(w, &v);
        }
        sums_begin(w, SUM_RHO, last_sum(w));
        shadow(w, &t); /* m = M \ w, t = A m */
        catch_up(w);
        sums_end(w);

        take_stock(w);
        o->beta = quotient(w, o->alpha, w->omega) * quotient(w, sum[SUM_RHO], rho);
        o->alpha = quotient(w, sum[SUM_RHO],
                            sum[SUM_SIGMA] + o->beta * (sum[SUM_R0S] - o->omega * sum[SUM_R0Z]));
    }
}
