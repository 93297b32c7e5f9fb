#include "app/solver/solve.h"

#include "app/solver/control/krylov.h"

#include <math.h>

struct request {
    const struct solver *solver;
    struct task task;
    double start;
    struct result *result; /* the first thread fills in what all threads know */
};

/* Returns the norm of b, or 1 if that is zero. */
static double load_system(struct worker *worker, const struct request *request)
{
    const struct workspace *vectors = &request->solver->vectors;
    double *b = vectors->b, *x = worker->operands.x, *ones = worker->operands.r;
    if (request->task.rhs) {
        vector_copy(worker, request->task.rhs, b);
    } else {
        const double entry = 1 / sqrt((double)worker->a->unknowns);
        for (size_t i = worker->share.begin; i < worker->share.end; i++)
            ones[i] = worker->a->unknown_at(worker->a, i) < 0 ? 0 : entry;
        multiply(worker, ones, b);
    }

    /* The method's own kind of reduction, so that MPI opens its connections off the clock. */
    const bool overlaps = request->solver->settings.method->overlaps;
    sums_clear(&worker->sums);
    DOTS(worker, {SUM_SCRATCH_A, b, b});
    sums_reduce(&worker->sums, overlaps ? REDUCE_OVERLAPPED : REDUCE_BLOCKING, SUM_SCRATCH_A,
                SUM_SCRATCH_A);
    const double b_norm = sqrt(worker->sums.total[SUM_SCRATCH_A]);

    if (request->task.guess && b_norm > 0)
        vector_copy(worker, request->task.guess, x);
    else
        vector_clear(worker, x);
    return b_norm > 0 ? b_norm : 1;
}

static void solve(struct worker *worker, int index, void *context)
{
    const struct request *request = context;
    const struct settings *settings = &request->solver->settings;
    const struct workspace *vectors = &request->solver->vectors;
    struct krylov c = {
        .worker = worker,
        .settings = settings,
        .now.b_norm = load_system(worker, request),
        .replacement = {.settings = settings, .vectors = vectors},
        .stopping = {.settings = settings, .vectors = vectors, .now = &c.now},
        .monitor = {settings, vectors, &c.now,
                    .reports = index == 0 && request->solver->comm->rank == 0},
    };
    c.now.bound = gap_bound_create(worker->a, settings, c.now.b_norm);
    stopping_begin_solve(&c.stopping, worker);
    monitor_begin(&c.monitor);

    sums_barrier(&worker->sums);
    stopwatch_start(&worker->stopwatch);
    const double seconds_before = worker->stopwatch.origin - request->start;
    do
        settings->method->iterate(&c);
    while (stopping_restarts(&c.stopping, worker));
    const struct stopwatch reading = stopwatch_read(&worker->stopwatch);

    monitor_end(&c.monitor, worker);
    c.now = current_iteration_state(&c.now, settings->method, worker, REDUCE_UNTIMED);
    stopping_finish(&c.stopping, worker);
    double weighted[2];
    check_weighted_residuals(worker, vectors->b, request->task.weights,
                             c.stopping.checked.true_residual / c.now.b_norm, weighted);
    worker->stopwatch = reading;
    if (index == 0)
        *request->result = (struct result){
            .status = c.stopping.status,
            .iterations = c.now.iteration,
            .replacements = c.replacement.count,
            .restarts = c.stopping.restarts,
            .reductions = reading.reductions,
            .true_residual = c.stopping.checked.true_residual / c.now.b_norm,
            .recursive_residual = c.now.residual / c.now.b_norm,
            .weighted = {weighted[0], weighted[1]},
            .stopped_by_user = c.stopping.stopped_by_user,
            .stalled = c.stopping.stalled,
            .seconds_before = seconds_before,
            .products_stored = worker->product_choice.stores,
        };
}

static void add_costs(const struct solver *solver, struct result *result)
{
    enum { TOTAL, HALO, REDUCTION, SHADOW, WORDS, COSTS };
    double sum[COSTS] = {0}, slowest = 0;
    for (int t = 0; t < solver->worker_count; t++) {
        const struct stopwatch *own = &solver->workers[t]->stopwatch;
        slowest = fmax(slowest, own->seconds.total);
        sum[TOTAL] += own->seconds.total;
        sum[HALO] += own->seconds.halo_wait;
        sum[REDUCTION] += own->seconds.reduction_wait;
        sum[SHADOW] += own->seconds.overlap;
        sum[WORDS] += own->words;
    }
    slowest = comm_max(solver->comm, slowest);
    comm_sum_to_root(solver->comm, sum, COSTS);
    comm_broadcast(solver->comm, sum, sizeof sum);
    const double scale = sum[TOTAL] > 0 ? slowest / sum[TOTAL] : 0;
    result->seconds =
        (struct phases){slowest, scale * sum[HALO], scale * sum[REDUCTION], scale * sum[SHADOW]};
    result->bytes_moved = sum[WORDS] * sizeof(double);
}

bool solver_solve(struct solver *solver, struct task task, struct result *result,
                  struct error *error)
{
    if (!solver_run(solver, solve, &(struct request){solver, task, clock_seconds(), result}, error))
        return false;
    add_costs(solver, result);
    return true;
}
