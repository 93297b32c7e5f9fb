/* Pipelined conjugate gradients (Ghysels and Vanroose), in BiCGStab's letters. */
#include "app/solver/control/krylov.h"
#include "kernels/methods/cg.h"

static struct product product(const struct worker *worker, int which)
{
    return (struct product){worker->operands.w, worker->operands.m, worker->operands.t,
                            .slot = which};
}

static void rebuild(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    const struct operands *o = &worker->operands;
    replace_auxiliaries(&krylov->replacement, worker);
    DOTS(worker, {CG_RK, o->r, o->k}, {CG_WK, o->w, o->k}, {SUM_RR, o->r, o->r});
}

/* Makes the iteration's one reduction, and computes m = M \ w and t = A m while it is in flight. */
static void reduce_and_multiply(struct krylov *krylov, struct product *t)
{
    struct worker *worker = krylov->worker;
    t->source = worker->operands.w;
    t->in = worker->operands.m;
    t->backward = !t->backward;
    sums_begin(&worker->sums, SUM_XX, last_sum(krylov));
    overlap(worker, t);
    sums_end(&worker->sums);
    record_residual(krylov);
}

/* With a single sweep, a thread makes the next m while others may still read this one. So m (which
 * is w, without a preconditioner) alternates between two vectors. */
static void step(struct worker *worker, struct product *t)
{
    struct operands *o = &worker->operands;
    double *m = o->m;
    sweep(worker, worker->kernels->pipe_cg_step, t, NULL);
    o->m = o->own[NEXT_M];
    o->own[NEXT_M] = m;
    if (!o->preconditioned) {
        o->w = o->m;
        o->own[NEXT_W] = m;
    }
}

static void iterate(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    const double *sum = worker->sums.total;
    struct product t = product(worker, 0);

    krylov_start(krylov);
    rebuild(krylov);
    reduce_and_multiply(krylov, &t);
    o->alpha = quotient(krylov, sum[CG_RK], sum[CG_WK]);

    while (should_continue(krylov)) {
        const double rho = sum[CG_RK];
        step(worker, &t); /* z, l, s, g; x, r, k, w */
        if (krylov->replacement.due) {
            replace_residual(&krylov->replacement, worker);
            rebuild(krylov);
        }
        reduce_and_multiply(krylov, &t);
        o->beta = quotient(krylov, sum[CG_RK], rho);
        o->alpha = quotient(krylov, sum[CG_RK], sum[CG_WK] - o->beta * sum[CG_RK] / o->alpha);
    }
}

static void assign_vectors(struct operands *o, struct vector_storage *storage)
{
    o->p = o->g = next_vector(storage);
    o->s = next_vector(storage);
    o->w = next_vector(storage);
    o->z = next_vector(storage);
    o->t = next_vector(storage);
    o->own[NEXT_M] = next_vector(storage);
    o->own[NEXT_W] = o->preconditioned ? o->w : o->own[NEXT_M];
    o->k = next_vector_if(o->preconditioned, storage, o->r);
    o->l = next_vector_if(o->preconditioned, storage, o->s);
    o->m = next_vector_if(o->preconditioned, storage, o->w);
}

const struct method method_pipe_cg = {
    .name = "pipe-cg",
    .alias = "pipecg",
    .reductions = 1,
    .sweeps = 1,
    .overlaps = true,
    .needs_symmetry = true,
    .has_auxiliaries = true,
    .replace = REPLACE_AUTO,
    .iterate = iterate,
    .assign_vectors = assign_vectors,
    .product = product,
    .bound_gaps = bound_pipelined_gaps,
};
