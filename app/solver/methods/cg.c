/* Classic conjugate gradients, in BiCGStab's letters, with two blocking reductions. */
#include "kernels/methods/cg.h"
#include "app/solver/control/krylov.h"

static struct product product(const struct worker *worker, int which)
{
    return (struct product){.in = worker->operands.g,
                            .out = worker->operands.s,
                            .slot = which,
                            .prepare = worker->kernels->cg_direction};
}

/* Computes k = M \ r, and makes the closing reduction. The sweep has summed (r, r), unless r was
 * recomputed since. */
static double close_iteration(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    const struct operands *o = &worker->operands;
    if (krylov->replacement.recomputed)
        DOTS(worker, {SUM_RR, o->r, o->r});
    precondition(worker, o->r, o->k);
    if (o->preconditioned)
        DOTS(worker, {CG_RK, o->r, o->k});
    sums_reduce(&worker->sums, REDUCE_BLOCKING, SUM_XX, last_sum(krylov));
    record_residual(krylov);
    return worker->sums.total[o->preconditioned ? CG_RK : SUM_RR];
}

static void iterate(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    struct product s = product(worker, 0);

    krylov_start(krylov);
    double rho = close_iteration(krylov);

    while (should_continue(krylov)) {
        product_start(worker, &s); /* g = k + beta g, s = A g */
        sweep(worker, worker->kernels->cg_sigma, &s, NULL);
        sums_reduce(&worker->sums, REDUCE_BLOCKING, CG_GS, CG_GS);
        o->alpha = quotient(krylov, rho, worker->sums.total[CG_GS]);

        sweep(worker, worker->kernels->cg_step, NULL, &s); /* x, r */
        if (krylov->replacement.due)
            replace_residual(&krylov->replacement, worker);
        const double rho_old = rho;
        rho = close_iteration(krylov);
        o->beta = quotient(krylov, rho, rho_old);
    }
}

static void assign_vectors(struct operands *o, struct vector_storage *storage)
{
    o->p = o->g = next_vector(storage);
    o->s = next_vector(storage);
    o->k = next_vector_if(o->preconditioned, storage, o->r);
}

const struct method method_cg = {
    .name = "cg",
    .reductions = 2,
    .sweeps = 2,
    .needs_symmetry = true,
    .iterate = iterate,
    .assign_vectors = assign_vectors,
    .product = product,
    .bound_gaps = bound_classic_gaps,
};
