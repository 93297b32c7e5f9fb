#include "app/solver/probe.h"

#include "app/solver/sweep/vectors.h"

enum { ROUNDS = 9, REDUCTIONS = 20, FEWEST_PLACES = 1 << 20, STRETCH = 256 };

struct trials {
    const struct solver *solver;
    int rounds, reductions, passes;
    double reduction[ROUNDS], pass[ROUNDS]; /* seconds, as the first thread finds them */
};

/* An AXPY on each pair of vectors, a stretch of each at a time, so that all streams flow at once.
 */
static void pass_over(struct worker *w, struct shelf shelf)
{
    for (size_t at = w->share.begin; at < w->share.end; at += STRETCH) {
        const size_t length = w->share.end - at < STRETCH ? w->share.end - at : STRETCH;
        for (int pair = 0; pair < shelf.count / 2; pair++) {
            double *y = shelf.memory + (size_t)(2 * pair) * shelf.stride + LANES + at;
            w->a->kernels->add_scaled(length, y, 0, y + shelf.stride, y);
            stopwatch_count(&w->stopwatch, 3, length);
        }
    }
}

static void run_trials(struct worker *w, int index, void *context)
{
    struct trials *it = context;
    for (int round = 0; round < it->rounds; round++) {
        sums_barrier(&w->sums);
        const double start = clock_seconds();
        for (int i = 0; i < it->reductions; i++)
            sums_reduce(&w->sums, REDUCE_BLOCKING, SUM_PROBE_A, SUM_PROBE_B);
        stopwatch_start(&w->stopwatch);
        for (int i = 0; i < it->passes; i++)
            pass_over(w, it->solver->vectors.shelf);
        const double alone = stopwatch_read(&w->stopwatch).seconds.total;
        if (index == 0) {
            it->reduction[round] = (w->stopwatch.origin - start) / it->reductions;
            it->pass[round] = alone;
        }
    }
}

bool probe_measure(struct solver *solver, struct probe *probe, struct error *error)
{
    const struct world *world = solver->world;
    const int64_t threads = (int64_t)world_sum(world, solver->worker_count);
    struct trials it = {solver, ROUNDS, REDUCTIONS,
                        .passes = (int)(FEWEST_PLACES / (solver->a->unknowns / threads + 64)) + 1};
    if (world->simulated) /* where every repeat is the same */
        it.rounds = it.passes = 1;
    if (!solver_run(solver, run_trials, &it, error))
        return false;
    sort_times(it.reduction, (size_t)it.rounds);
    sort_times(it.pass, (size_t)it.rounds);
    double words = 0;
    for (int t = 0; t < solver->worker_count; t++)
        words += solver->workers[t]->stopwatch.words;
    probe->reduction_seconds = world_max(world, it.reduction[it.rounds / 2]);
    probe->bytes_per_second =
        sizeof(double) * world_sum(world, words) / world_max(world, it.pass[it.rounds / 2]);
    return true;
}
