#include "app/solver/gap_bound.h"

#include <float.h>
#include <math.h>

static const double EPS = DBL_EPSILON / 2;

struct gap_bound gap_bound_create(const struct linear_operator *a, const struct settings *settings,
                                  double b_norm)
{
    return (struct gap_bound){
        .method = settings->method,
        .preconditioned = settings->precond != PRECOND_NONE,
        .grouped = settings->replace == REPLACE_GROUPED,
        .a_norm = a->norm,
        .product_norm = a->row_width * a->norm,
        .b_norm = b_norm,
    };
}

void gap_bound_reset(struct gap_bound *f, const double *sums, bool starting)
{
    struct vector_norms fresh = {
        .x = sqrt(sums[SUM_FRESH_XX]),
        .r = sqrt(sums[SUM_RR]),
        .g = sqrt(sums[SUM_FRESH_GG]),
        .s = sqrt(sums[SUM_FRESH_SS]),
        .z = sqrt(sums[SUM_FRESH_ZZ]),
    };
    fresh.l = f->preconditioned ? sqrt(sums[SUM_FRESH_LL]) : fresh.s;
    fresh.k = f->preconditioned ? sqrt(sums[SUM_FRESH_KK]) : fresh.r;

    if (starting) {
        f->group_b_norm = f->b_norm;
        f->settled = 0;
    }
    f->r = EPS * ((f->product_norm + f->a_norm) * fresh.x + f->group_b_norm);
    f->s = EPS * f->product_norm * fresh.g;
    f->w = EPS * f->product_norm * fresh.k;
    f->z = EPS * f->product_norm * fresh.l;
    if (f->grouped) {
        /* r is the new right-hand side and x is 0, so there is no gap between them. What was lost
         * in forming them stays lost, as does the rounding of x into the accumulated solution,
         * now and when the two are added for good. */
        f->settled += f->r + 2 * EPS * f->a_norm * sqrt(sums[SUM_FRESH_TOTAL]);
        f->group_b_norm = fresh.r;
        f->r = EPS * fresh.r;
        fresh.x = 0;
    }
    f->r_when_fresh = f->r;
    f->last = fresh;
    f->last_omega = 0;
    f->just_reset = true;
}

static struct vector_norms norms_of_iteration(const struct gap_bound *f, const double *sums)
{
    struct vector_norms now = {
        .x = sqrt(sums[SUM_XX]),
        .r = sqrt(sums[SUM_RR]),
        .g = sqrt(sums[SUM_GG]),
        .s = sqrt(sums[SUM_SS]),
        .l = sqrt(sums[SUM_LL]),
        .z = sqrt(sums[SUM_ZZ]),
        .k = sqrt(sums[SUM_KK]),
        .w = sqrt(sums[SUM_WW]),
        .m = sqrt(sums[SUM_MM]),
        .n = sqrt(sums[SUM_NN]),
        .q = sqrt(sums[SUM_QQ]),
        .y = sqrt(sums[SUM_YY]),
    };
    /* BiCGStab sums x and k as it makes them, an iteration early; a replacement discards that. */
    if (f->just_reset) {
        now.x = fmax(now.x, f->last.x);
        now.k = f->last.k;
    }
    if (!f->preconditioned && method_is_pipelined(f->method)) {
        now.k = f->last.r;
        now.l = now.s;
        now.m = now.w;
        now.n = now.z;
    }
    return now;
}

/* Classic methods only add up their rounding errors. Here n stands for u. */
static void step_classic(struct gap_bound *f, struct vector_norms now, double alpha, double omega)
{
    const double a = f->a_norm, step = alpha * now.g + omega * now.n;
    const double x_error = 2 * now.x + 3 * step;
    const double r_error = f->last.r + now.q + (2 * a + f->product_norm) * step;
    f->r += EPS * (a * x_error + r_error);
}

/* CG is the case omega = 0, in which q, u and y are the next r, k and w. */
static void step_pipelined(struct gap_bound *f, struct vector_norms now, double alpha, double beta,
                           double omega)
{
    const struct vector_norms old = f->last;
    const double a = f->a_norm, product = f->product_norm, beta_omega = beta * f->last_omega;
    const double u = now.k + alpha * now.l;

    const double dg = now.k + 3 * beta * old.g + 4 * beta_omega * old.l;
    const double ds = now.w + 3 * beta * old.s + 4 * beta_omega * old.z;
    const double dl = now.m + 3 * beta * old.l + 4 * beta_omega * old.n;
    const double dz =
        (a + product) * now.m + 3 * beta * old.z + (4 * a + product) * beta_omega * old.n;
    const double dq = old.r + 2 * alpha * now.s;
    const double du = now.k + 2 * alpha * now.l;
    const double dy = now.w + 2 * alpha * now.z;
    const double dx = 2 * now.x + 3 * alpha * now.g + 2 * omega * u;
    const double dr = now.q + 2 * omega * now.y;
    const double dk = (omega > 0 ? u : 0) + omega * (3 * now.m + 4 * alpha * now.n);
    const double dw =
        now.y + omega * ((3 * a + product) * now.m + (4 * a + product) * alpha * now.n);

    f->s = f->w + beta * f->s + beta_omega * f->z + EPS * (a * dg + ds);
    f->z = beta * f->z + EPS * (a * dl + dz);
    f->r += alpha * f->s + omega * f->w + omega * alpha * f->z +
            EPS * (a * dx + dr + dq + omega * (a * du + dy));
    f->w += alpha * f->z + EPS * (a * (dk + du) + dw + dy);
}

void gap_bound_step(struct gap_bound *f, const double *sums, struct coefficients step)
{
    const struct vector_norms now = norms_of_iteration(f, sums);
    if (method_is_pipelined(f->method))
        step_pipelined(f, now, fabs(step.alpha), fabs(step.beta), fabs(step.omega));
    else
        step_classic(f, now, fabs(step.alpha), fabs(step.omega));
    if (isnan(f->r))
        f->r = INFINITY;
    f->last = now;
    f->last_omega = fabs(step.omega);
    f->just_reset = false;
}
