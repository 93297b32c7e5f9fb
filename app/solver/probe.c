#include "app/solver/probe.h"

#include "app/solver/sweep/vectors.h"

enum { ROUNDS = 9, REDUCTIONS = 50, FEWEST_ELEMENTS = 1 << 20, STRETCH = 256 };

struct trials {
    const struct solver *solver;
    int rounds, reductions, passes;
    /* These are seconds, as the first thread finds them. */
    double reduction[ROUNDS], pass[ROUNDS], single[ROUNDS * REDUCTIONS];
};

/* An AXPY on each pair of vectors, a stretch of each at a time, so that all streams flow at once.
 */
static void pass_over(struct worker *worker, struct vector_storage storage)
{
    FOR_EACH_SPAN (span, worker->range)
        for (size_t at = span->begin; at < span->end; at += STRETCH) {
            const size_t length = span->end - at < STRETCH ? span->end - at : STRETCH;
            for (int pair = 0; pair < storage.count / 2; pair++) {
                double *y = storage.memory + (size_t)(2 * pair) * storage.stride + LANES + at;
                worker->kernels->add_scaled(length, y, 0, y + storage.stride, y);
                stopwatch_count(&worker->stopwatch, 3, length);
            }
        }
}

static void run_trials(int index, void *context)
{
    struct trials *trials = context;
    struct worker *worker = trials->solver->workers[index];
    for (int round = 0; round < trials->rounds; round++) {
        sums_barrier(&worker->sums);
        const double start = clock_seconds();
        for (int i = 0; i < trials->reductions; i++) {
            const double before = clock_seconds();
            sums_reduce(&worker->sums, REDUCE_BLOCKING, SUM_SCRATCH_A, SUM_SCRATCH_B);
            if (index == 0)
                trials->single[round * trials->reductions + i] = clock_seconds() - before;
        }
        stopwatch_start(&worker->stopwatch);
        for (int i = 0; i < trials->passes; i++)
            pass_over(worker, trials->solver->vectors.storage);
        const double alone = stopwatch_read(&worker->stopwatch).seconds.total;
        if (index == 0) {
            trials->reduction[round] = (worker->stopwatch.origin - start) / trials->reductions;
            trials->pass[round] = alone;
        }
    }
}

void probe_measure(struct solver *solver, struct probe *probe)
{
    const struct communicator *comm = solver->comm;
    const int64_t threads = (int64_t)comm_sum(comm, solver->worker_count);
    struct trials trials = {solver, ROUNDS, REDUCTIONS,
                            .passes =
                                (int)(FEWEST_ELEMENTS / (solver->a->unknowns / threads + 64)) + 1};
    if (comm->simulated) /* where every repeat is the same */
        trials.rounds = trials.passes = 1;
    solver_run(solver, run_trials, &trials);
    sort_times(trials.reduction, (size_t)trials.rounds);
    sort_times(trials.pass, (size_t)trials.rounds);
    const size_t count = (size_t)trials.rounds * (size_t)trials.reductions;
    /* Ranks that are out of step take turns at a long and a short wait, so their mean counts. */
    comm_sum_each(comm, trials.single, (int)count);
    sort_times(trials.single, count);
    probe->reduction_p50_seconds = trials.single[count / 2] / comm->size;
    probe->reduction_p99_seconds = trials.single[count * 99 / 100] / comm->size;
    double words = 0;
    for (int t = 0; t < solver->worker_count; t++)
        words += solver->workers[t]->stopwatch.words;
    probe->reduction_seconds = comm_max(comm, trials.reduction[trials.rounds / 2]);
    probe->bytes_per_second =
        sizeof(double) * comm_sum(comm, words) / comm_max(comm, trials.pass[trials.rounds / 2]);
}
