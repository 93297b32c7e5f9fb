/* Pipelined BiCGStab: Algorithm 2 of Cools, arXiv 1809.01948. kernels.h has the glossary. */
#include "app/solver/control/last_iteration.h"
#include "kernels/methods/pipelined.h"

static struct product product(const struct worker *worker, int which)
{
    const struct operands *o = &worker->operands;
    return which == 0 ? (struct product){o->w, o->m, o->t, o->v, .slot = 0}
                      : (struct product){o->z, o->n, o->v, o->t, .slot = 1, .backward = true};
}

/* The closing dots, for vectors that were recomputed after the sweep had summed them. As g already
 * holds g - omega l, so do the s, l and z that are built on it, and omega and v drop out. */
static void rebuild(struct krylov *krylov, struct product *v)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    replace_auxiliaries(&krylov->replacement, worker);
    DOTS(worker, {PIPE_R0R, o->r0, o->r}, {PIPE_R0W, o->r0, o->w}, {PIPE_R0S, o->r0, o->s},
         {SUM_RR, o->r, o->r});
    o->omega = 0;
    product_forget(v);
}

/* The first half of an iteration does not need m, whose vector is free while its product is
 * postponed. Returns whether the solve has ended there. */
static bool try_half_step(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    const struct operands *o = &worker->operands;
    vector_add(worker, o->w, o->beta, o->s, o->m);
    vector_add(worker, o->m, -o->beta * o->omega, o->z, o->m);
    if (!ends_halfway(krylov, o->m, o->m))
        return false;
    vector_add(worker, o->k, o->beta, o->g, o->m);
    vector_add(worker, o->x, o->alpha, o->m, o->x);
    return true;
}

static void iterate(struct krylov *krylov)
{
    struct worker *worker = krylov->worker;
    struct operands *o = &worker->operands;
    const double *sum = worker->sums.total;
    struct product t = product(worker, 0), v = product(worker, 1);

    krylov_start(krylov);
    rebuild(krylov, &v);
    sums_begin(&worker->sums, PIPE_R0R, last_sum(krylov));
    overlap(worker, &t);
    sums_end(&worker->sums);
    record_residual(krylov);
    o->alpha = quotient(krylov, sum[PIPE_R0R], sum[PIPE_R0W]);

    while (should_continue(krylov)) {
        const double rho = sum[PIPE_R0R];
        if (t.state == PRODUCT_POSTPONED && try_half_step(krylov))
            continue;

        sweep(worker, worker->kernels->pipe_first, &t, &v); /* s, l, z; q, y */
        sums_begin(&worker->sums, SUM_QY, SUM_MM);
        overlap_unless_last(krylov, &v); /* n = M \ z, v = A n */
        sums_end(&worker->sums);
        krylov->omega = o->omega = choose_omega(krylov);
        const bool is_last = predicts_convergence(krylov, &v);

        sweep(worker, worker->kernels->pipe_second, &v, &t); /* g, u; x, r, k, w */
        if (is_last) {
            record_last_iteration(krylov, krylov->coming_residual);
            continue;
        }
        if (krylov->replacement.due) {
            replace_residual(&krylov->replacement, worker);
            rebuild(krylov, &v);
        }
        sums_begin(&worker->sums, PIPE_R0R, last_sum(krylov));
        overlap_unless_last(krylov, &t); /* m = M \ w, t = A m */
        sums_end(&worker->sums);

        record_residual(krylov);
        o->beta = quotient(krylov, o->alpha, krylov->omega) * quotient(krylov, sum[PIPE_R0R], rho);
        o->alpha = quotient(krylov, sum[PIPE_R0R],
                            sum[PIPE_R0W] + o->beta * (sum[PIPE_R0S] - o->omega * sum[PIPE_R0Z]));
    }
}

static void assign_vectors(struct operands *o, struct vector_storage *storage)
{
    o->p = o->g = next_vector(storage);
    o->s = next_vector(storage);
    o->r0 = next_vector(storage);
    o->w = next_vector(storage);
    o->z = next_vector(storage);
    o->t = next_vector(storage);
    o->v = next_vector(storage);
    o->k = next_vector_if(o->preconditioned, storage, o->r);
    o->l = next_vector_if(o->preconditioned, storage, o->s);
    o->m = next_vector_if(o->preconditioned, storage, o->w);
    o->n = next_vector_if(o->preconditioned, storage, o->z);
}

const struct method method_pipe_bicgstab = {
    .name = "pipe-bicgstab",
    .alias = "pipebcgs",
    .reductions = 2,
    .sweeps = 2,
    .overlaps = true,
    .has_auxiliaries = true,
    .replace = REPLACE_AUTO,
    .iterate = iterate,
    .assign_vectors = assign_vectors,
    .product = product,
    .bound_gaps = bound_pipelined_gaps,
};
