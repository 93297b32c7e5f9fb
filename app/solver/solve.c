#include "app/solver/solve.h"

#include "app/solver/control/cycle.h"

#include <math.h>

struct request {
    const struct solver *solver;
    struct task task;
    double start;
    struct result *result; /* the first thread fills in what all threads know */
};

/* Returns the norm of b, or 1 if that is zero. */
static double load_system(struct worker *w, const struct request *request)
{
    const struct workspace *vectors = &request->solver->vectors;
    double *b = vectors->b, *x = w->operands.x, *ones = w->operands.r;
    if (request->task.rhs) {
        vector_copy(w, request->task.rhs, b);
    } else {
        const double entry = 1 / sqrt((double)w->a->unknowns);
        for (size_t i = w->share.begin; i < w->share.end; i++)
            ones[i] = w->a->unknown_at(w->a, i) < 0 ? 0 : entry;
        multiply(w, ones, b);
    }

    /* The method's own kind of reduction, so that MPI opens its connections off the clock. */
    const bool overlaps = request->solver->settings.method->overlaps;
    sums_clear(&w->sums);
    DOTS(w, {SUM_PROBE_A, b, b});
    sums_reduce(&w->sums, overlaps ? REDUCE_OVERLAPPED : REDUCE_BLOCKING, SUM_PROBE_A, SUM_PROBE_A);
    const double b_norm = sqrt(w->sums.total[SUM_PROBE_A]);

    if (request->task.guess && b_norm > 0)
        vector_copy(w, request->task.guess, x);
    else
        vector_clear(w, x);
    return b_norm > 0 ? b_norm : 1;
}

static void solve(struct worker *w, int index, void *context)
{
    const struct request *request = context;
    const struct settings *settings = &request->solver->settings;
    const struct workspace *vectors = &request->solver->vectors;
    struct cycle c = {
        .worker = w,
        .settings = settings,
        .now.b_norm = load_system(w, request),
        .replacement = {.settings = settings, .vectors = vectors},
        .stopping = {.settings = settings, .vectors = vectors, .now = &c.now},
        .monitor = {settings, vectors, &c.now,
                    .speaks = index == 0 && request->solver->world->rank == 0},
    };
    c.now.bound = gap_bound_create(w->a, settings, c.now.b_norm);
    stopping_begin_solve(&c.stopping, w);
    monitor_begin(&c.monitor);

    sums_barrier(&w->sums);
    stopwatch_start(&w->stopwatch);
    const double seconds_before = w->stopwatch.origin - request->start;
    do
        settings->method->iterate(&c);
    while (stopping_restarts(&c.stopping, w));
    const struct stopwatch reading = stopwatch_read(&w->stopwatch);

    monitor_end(&c.monitor, w);
    c.now = standing_at_present(&c.now, settings->method, w, REDUCE_UNTIMED);
    stopping_finish(&c.stopping, w);
    double weighted[2];
    audit_weighted(w, vectors->b, request->task.weights,
                   c.stopping.audit.true_residual / c.now.b_norm, weighted);
    w->stopwatch = reading;
    if (index == 0)
        *request->result = (struct result){
            .status = c.stopping.status,
            .iterations = c.now.iteration,
            .replacements = c.replacement.count,
            .restarts = c.stopping.restarts,
            .reductions = reading.reductions,
            .true_residual = c.stopping.audit.true_residual / c.now.b_norm,
            .recursive_residual = c.now.residual / c.now.b_norm,
            .weighted = {weighted[0], weighted[1]},
            .dismissed = c.stopping.dismissed,
            .stalled = c.stopping.stalled,
            .seconds_before = seconds_before,
            .products_stored = w->product_choice.stores,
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
        sum[SHADOW] += own->seconds.shadow;
        sum[WORDS] += own->words;
    }
    slowest = world_max(solver->world, slowest);
    world_sum_to_root(solver->world, sum, COSTS);
    world_broadcast(solver->world, sum, sizeof sum);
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
