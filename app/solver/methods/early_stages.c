#include "app/solver/methods/early_stages.h"

#include "app/solver/sweep/vectors.h"
#include "kernels/methods/early.h"

static void precondition_units(struct worker *worker, const struct visit *visit, const double *in,
                               double *out)
{
    for (int k = 0; worker->operands.preconditioned && k < visit->count; k++)
        precondition_block(worker, visited_unit(visit, k)->begin, visited_unit(visit, k)->length,
                           in, out);
}

/* Where a kernel cannot apply the operator in its own loop, it finds the product in `out`, or
 * without that in the units' scratch. */
static void multiply_units(const struct worker *worker, const struct visit *visit, const double *in,
                           double *out)
{
    for (int k = 0; !visit->stencil && !visit->sell && k < visit->count; k++) {
        const struct unit *unit = visited_unit(visit, k);
        apply_block(worker->a, &worker->range.blocks[visit->which[k]], in,
                    out ? out + unit->begin : unit->scratch);
    }
}

static void send_input(struct worker *worker, const double *source, double *in)
{
    if (worker->preconditions_apart)
        precondition(worker, source, in);
    send_halo(worker, in);
}

static int update_z(struct worker *worker, const struct visit *visit)
{
    const int words = worker->kernels->early_z(&worker->operands, visit);
    precondition_units(worker, visit, worker->operands.z, worker->operands.n);
    return words;
}

static void send_n(struct worker *worker)
{
    send_input(worker, worker->operands.z, worker->operands.n);
}

static int multiply_n(struct worker *worker, const struct visit *visit)
{
    multiply_units(worker, visit, worker->operands.n, NULL);
    return worker->kernels->early_v(&worker->operands, visit);
}

/* No thread may overwrite z until all others have read their part of it. */
static void release_z(struct worker *worker)
{
    team_arrive(worker->member);
}

static int step(struct worker *worker, const struct visit *visit)
{
    const int words = worker->kernels->early_step(&worker->operands, visit);
    precondition_units(worker, visit, worker->operands.w, worker->operands.m);
    return words;
}

static void send_m(struct worker *worker)
{
    send_input(worker, worker->operands.w, worker->operands.m);
}

static int multiply_m(struct worker *worker, const struct visit *visit)
{
    multiply_units(worker, visit, worker->operands.m, worker->operands.t);
    return worker->kernels->early_t(&worker->operands, visit);
}

/* Four stages reload several rows at a strip's edge, so wide strips pay even beyond the L2 cache.
 */
enum { STRIP_ELEMENTS = 8192 };

static const struct stage STAGES[MOST_STAGES] = {{CHANNEL_HALO, update_z, send_n},
                                                 {CHANNEL_HALO, multiply_n, release_z},
                                                 {CHANNEL_BARRIER, step, send_m},
                                                 {CHANNEL_HALO, multiply_m, NULL}};

void *early_trail_create(struct pool *pool, const struct worker *worker, const void *of_rank)
{
    (void)of_rank;
    return trail_create(
        pool, worker, trail_units_create(pool, worker->a, &worker->range, worker->operands.v),
        (struct trail_request){STAGES, MOST_STAGES, STRIP_ELEMENTS, .leads = true, SHADOW_DOTS});
}
