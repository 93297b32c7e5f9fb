#include "app/solver/accuracy/gap_bound.h"

#include <float.h>
#include <math.h>

static const double EPS = DBL_EPSILON / 2;

struct gap_bound gap_bound_create(const struct linear_operator *a, const struct settings *settings,
                                  double b_norm)
{
    return (struct gap_bound){
        .preconditioned = settings->precond->create && !is_tiled(&a->tiling),
        .grouped = settings->replace == REPLACE_GROUPED,
        .a_norm = a->norm,
        .product_norm = a->row_width * a->norm,
        .b_norm = b_norm,
    };
}

void gap_bound_reset(struct gap_bound *f, const double *sums, bool starting)
{
    struct vector_norms replaced = {
        .x = sqrt(sums[SUM_REPLACED_XX]),
        .r = sqrt(sums[SUM_RR]),
        .g = sqrt(sums[SUM_REPLACED_GG]),
        .s = sqrt(sums[SUM_REPLACED_SS]),
        .z = sqrt(sums[SUM_REPLACED_ZZ]),
    };
    replaced.l = f->preconditioned ? sqrt(sums[SUM_REPLACED_LL]) : replaced.s;
    replaced.k = f->preconditioned ? sqrt(sums[SUM_REPLACED_KK]) : replaced.r;

    if (starting) {
        f->group_b_norm = f->b_norm;
        f->fixed_part = 0;
    }
    f->r = EPS * ((f->product_norm + f->a_norm) * replaced.x + f->group_b_norm);
    f->s = EPS * f->product_norm * replaced.g;
    f->w = EPS * f->product_norm * replaced.k;
    f->z = EPS * f->product_norm * replaced.l;
    if (f->grouped) {
        /* r is the new right-hand side and x is 0, so there is no gap between them. What was lost
         * in forming them stays lost, as does the rounding of x into the accumulated solution,
         * now and when the two are added for good. */
        f->total_norm = sqrt(sums[SUM_REPLACED_TOTAL]);
        f->fixed_part += f->r + 2 * EPS * f->a_norm * f->total_norm;
        f->group_b_norm = replaced.r;
        f->r = EPS * replaced.r;
        replaced.x = 0;
    }
    f->r_after_reset = f->r;
    f->last = replaced;
    f->last_omega = 0;
    f->just_reset = true;
}

void gap_bound_group_update(struct gap_bound *f)
{
    f->total_norm += f->last.x;
    f->fixed_part +=
        EPS * (f->a_norm * f->total_norm + f->product_norm * f->last.x + f->group_b_norm);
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
    return now;
}

static void close_step(struct gap_bound *f, struct vector_norms now, double omega)
{
    if (isnan(f->r))
        f->r = INFINITY;
    f->last = now;
    f->last_omega = omega;
    f->just_reset = false;
}

/* Where s and y are real products, rounding errors only add up. */
void bound_classic_gaps(struct gap_bound *f, const double *sums, struct coefficients used)
{
    const struct vector_norms now = norms_of_iteration(f, sums);
    const double alpha = fabs(used.alpha), omega = fabs(used.omega);
    const double a = f->a_norm, step = alpha * now.g + omega * sqrt(sums[SUM_UU]);
    const double x_error = 2 * now.x + 3 * step;
    const double r_error = f->last.r + now.q + (2 * a + f->product_norm) * step;
    f->r += EPS * (a * x_error + r_error);
    close_step(f, now, omega);
}

/* CG is the case omega = 0, in which q, u and y are the next r, k and w. */
void bound_pipelined_gaps(struct gap_bound *f, const double *sums, struct coefficients used)
{
    const double alpha = fabs(used.alpha), beta = fabs(used.beta), omega = fabs(used.omega);
    struct vector_norms now = norms_of_iteration(f, sums);
    if (!f->preconditioned) {
        now.k = f->last.r;
        now.l = now.s;
        now.m = now.w;
        now.n = now.z;
    }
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
    close_step(f, now, omega);
}
