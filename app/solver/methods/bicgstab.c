/* Classic BiCGStab: Algorithm 1 of Cools, arXiv 1809.01948. kernels.h has the glossary. Its
 * three reductions block, and only its halos overlap with computing. */
#include "app/solver/control/last_iteration.h"
#include "kernels/methods/classic.h"

static struct product product(const struct worker *worker, int which)
{
    const struct operands *o = &worker->operands;
    if (which == 0)
        return (struct product){o->p, o->g, o->s, .always_stored = true,
                                .prepare = worker->kernels->classic_direction};
    return (struct product){
        o->r, o->u, o->t, .slot = 1, .backward = true, .prepare = worker->kernels->classic_half};
}

static void sum_residual(struct worker *worker)
{
    const struct operands *o = &worker->operands;
    DOTS(worker, {CLASSIC_R0R, o->r0, o->r}, {SUM_RR, o->r, o->r});
}

static void iterate(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    const double *sum = worker->sums.total;
    struct product s = product(worker, 0), y = product(worker, 1);

    krylov_start(krylov);
    sum_residual(worker);
    sums_reduce(&worker->sums, REDUCE_BLOCKING, CLASSIC_R0R, last_sum(krylov));
    record_residual(krylov);

    while (should_continue(krylov)) {
        const double rho = sum[CLASSIC_R0R];
        s.backward = krylov->now.iteration % 2;
        y.backward = !s.backward;

        product_start(worker, &s); /* p = r + beta (p - omega s), g = M \ p, s = A g */
        sweep(worker, worker->kernels->classic_sigma, &s, NULL);
        sums_reduce(&worker->sums, REDUCE_BLOCKING, CLASSIC_R0S, CLASSIC_R0S);
        o->alpha = quotient(krylov, rho, sum[CLASSIC_R0S]);
        if (expects_to_end_halfway(krylov) && ends_halfway(krylov, o->s, o->u)) {
            vector_add(worker, o->x, o->alpha, o->g, o->x);
            continue;
        }

        product_start(worker, &y); /* q = r - alpha s, u = M \ q, y = A u */
        sweep(worker, worker->kernels->classic_omega, &y, NULL);
        sums_reduce(&worker->sums, REDUCE_BLOCKING, SUM_QY, SUM_XX);
        krylov->omega = o->omega = choose_omega(krylov);

        sweep(worker, worker->kernels->classic_step, NULL, &y); /* x, r */
        if (krylov->replacement.due) {
            replace_residual(&krylov->replacement, worker);
            sum_residual(worker);
        }
        sums_reduce(&worker->sums, REDUCE_BLOCKING, CLASSIC_R0R, last_sum(krylov));

        record_residual(krylov);
        o->beta = quotient(krylov, o->alpha, o->omega) * quotient(krylov, sum[CLASSIC_R0R], rho);
    }
}

static void assign_vectors(struct operands *o, struct vector_storage *storage)
{
    o->g = next_vector(storage);
    o->s = next_vector(storage);
    o->r0 = next_vector(storage);
    o->t = next_vector(storage); /* holds y */
    o->p = next_vector_if(o->preconditioned, storage, o->g);
    o->u = next_vector_if(o->preconditioned, storage, o->r);
}

const struct method method_bicgstab = {
    .name = "bicgstab",
    .alias = "bcgs",
    .reductions = 3,
    .sweeps = 3,
    .iterate = iterate,
    .assign_vectors = assign_vectors,
    .product = product,
    .bound_gaps = bound_classic_gaps,
};
