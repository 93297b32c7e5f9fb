#include "app/solver/solve.h"
#include "app/solver/control/krylov.h"

#include <float.h>
#include <math.h>

struct request {
    const struct solver *solver;
    struct task task;
    double start;
    struct result result; /* the first thread fills in what all threads know */
};

static void load_b(struct worker *worker, const struct task *task, double *b)
{
    if (task->rhs) {
        vector_copy(worker, task->rhs, b);
    } else {
        double *ones = worker->operands.r;
        const double entry = 1 / sqrt((double)worker->a->unknowns);
        FOR_EACH_SPAN (span, worker->range)
            for (size_t i = span->begin; i < span->end; i++)
                ones[i] = worker->a->unknown_at(worker->a, i) < 0 ? 0 : entry;
        multiply(worker, ones, b);
    }
    sums_clear(&worker->sums);
}

/* Lets MPI open the connections for the method's kind of reduction, and lines all threads up, so
 * that neither counts towards the solve's time. */
static void warm_up(struct worker *worker, const struct method *method)
{
    sums_reduce(&worker->sums, method->overlaps ? REDUCE_OVERLAPPED : REDUCE_BLOCKING,
                SUM_SCRATCH_A, SUM_SCRATCH_A);
    sums_barrier(&worker->sums);
}

static void solve_on_thread(int index, void *context)
{
    struct request *request = context;
    struct worker *worker = request->solver->workers[index];
    const struct settings *settings = &request->solver->settings;
    const struct workspace *vectors = &request->solver->vectors;
    struct task task = request->task;
    struct krylov krylov = {
        .worker = worker,
        .settings = settings,
        .replacement = {.settings = settings, .vectors = vectors},
        .stopping = {settings, &task, vectors, .now = &krylov.now},
        .monitor = {settings, &task, vectors, &krylov.now,
                    .reports = index == 0 && request->solver->comm->rank == 0},
    };

    if (task.earlier.best_is_last)
        vector_copy(worker, worker->operands.x, vectors->best);
    if (task.guess)
        vector_copy(worker, task.guess, worker->operands.x);
    else
        vector_clear(worker, worker->operands.x);
    load_b(worker, &task, vectors->b);
    task.rhs = vectors->b;
    stopping_begin(&krylov.stopping, worker);
    monitor_begin(&krylov.monitor);
    if ((!request->solver->has_solved && settings->fixed_iterations) || !request->task.rhs)
        warm_up(worker, settings->method);

    struct level_cost *levels = worker->preconditioner ? worker->preconditioner->level_costs : NULL;
    for (int level = 0; levels && !task.earlier.trend.has_started && level < MOST_LEVELS; level++)
        levels[level].compute = levels[level].wait = 0;
    stopwatch_start(&worker->stopwatch);
    const double seconds_before = worker->stopwatch.origin - request->start;
    settings->method->iterate(&krylov);
    const struct stopwatch reading = stopwatch_read(&worker->stopwatch);

    const enum ending ending = krylov.stopping.ending;
    struct iterate last = {0};
    monitor_end(&krylov.monitor, worker);
    if (ending != ENDING_CONVERGED)
        krylov.now = current_iteration_state(&krylov.now, settings->method, worker, REDUCE_UNTIMED);
    if (ending != ENDING_GUESS_OVERFLOWS)
        last = stopping_finish(&krylov.stopping, worker);
    worker->stopwatch = reading;
    if (index > 0)
        return;

    struct result *result = &request->result;
    const struct best_keeper *keeper = &krylov.stopping.keeper;
    result->ending = ending;
    result->iterations = iterations_before(&task) + krylov.now.iteration;
    result->replacements += krylov.replacement.count;
    result->restarts += task.earlier.has_best;
    result->reductions += reading.reductions;
    result->last = last;
    result->best = keeper->best;
    result->has_best = ending != ENDING_GUESS_OVERFLOWS;
    result->best_is_new = result->has_best && keeper->is_new;
    result->best_is_last = keeper->is_last;
    result->trend = krylov.stopping.trend;
    result->trend.iterations = krylov.now.iteration;
    result->seconds_before += seconds_before;
    result->products_stored = worker->stores_products;
}

/* Adds the times and the traffic of all threads of all ranks, in one collective. */
static void add_costs(const struct solver *solver, struct result *result)
{
    struct rank_cost own = {.threads = solver->worker_count};
    for (int t = 0; t < solver->worker_count; t++) {
        const struct worker *worker = solver->workers[t];
        add_phases(&own.seconds, 1 / own.threads, worker->stopwatch.seconds);
        own.slowest = fmax(own.slowest, worker->stopwatch.seconds.total);
        own.words += worker->stopwatch.words;
        const struct preconditioner *m = worker->preconditioner;
        own.has_failed |= m && m->failure && *m->failure;
        own.diagonal_shift = fmax(own.diagonal_shift, m ? m->shift : 0);
    }
    comm_allgather(solver->comm, &own, sizeof own, solver->rank_costs);

    struct phases all = {0};
    double slowest = 0;
    result->diagonal_shift = 0;
    for (const struct rank_cost *rank = solver->rank_costs;
         rank < solver->rank_costs + solver->comm->size; rank++) {
        add_phases(&all, rank->threads, rank->seconds);
        slowest = fmax(slowest, rank->slowest);
        result->bytes_moved += rank->words * sizeof(double);
        result->diagonal_shift = fmax(result->diagonal_shift, rank->diagonal_shift);
        result->ending = rank->has_failed ? ENDING_CALLBACK_FAILED : result->ending;
    }
    add_phases(&result->seconds, all.total > 0 ? slowest / all.total : 0, all);
}

struct result solver_solve(struct solver *solver, struct task task)
{
    struct request request = {solver, task, clock_seconds(), task.earlier};
    team_set_trace(solver->team, task.trace);
    solver_run(solver, solve_on_thread, &request);
    team_set_trace(solver->team, NULL);
    solver->has_solved = true;
    add_costs(solver, &request.result);
    return request.result;
}

/* The first rank takes part in every level, so it supplies the cells and the visits. */
int solver_level_costs(const struct solver *solver, struct level_cost costs[MOST_LEVELS])
{
    const struct preconditioner *first = solver->workers[0]->preconditioner;
    if (!first || !first->level_costs)
        return 0;
    double threads = 0;
    for (int rank = 0; rank < solver->comm->size; rank++)
        threads += solver->rank_costs[rank].threads;
    for (int level = 0; level < MOST_LEVELS; level++) {
        costs[level] = (struct level_cost){0};
        if (solver->comm->rank == 0 && level < first->levels)
            costs[level] = (struct level_cost){first->level_costs[level].cells,
                                               .visits = first->level_costs[level].visits};
        for (int t = 0; t < solver->worker_count; t++) {
            costs[level].compute +=
                solver->workers[t]->preconditioner->level_costs[level].compute / threads;
            costs[level].wait +=
                solver->workers[t]->preconditioner->level_costs[level].wait / threads;
        }
    }
    comm_sum_each(solver->comm, &costs->cells, MOST_LEVELS * (int)(sizeof *costs / sizeof(double)));
    int count = 0;
    while (count < MOST_LEVELS && costs[count].cells > 0)
        count++;
    return count;
}

struct measurement {
    const struct solver *solver;
    struct task task;
    double *x;
    bool randomises; /* each entry of x is first multiplied by a random number from [-1, 1) */
    struct true_residual found;
};

static void measure_on_thread(int index, void *context)
{
    struct measurement *measurement = context;
    struct worker *worker = measurement->solver->workers[index];
    struct task task = measurement->task;
    load_b(worker, &task, measurement->solver->vectors.b);
    task.rhs = measurement->solver->vectors.b;
    double *x = measurement->x;
    if (!x)
        vector_clear(worker, x = worker->operands.x);
    if (measurement->randomises) {
        team_barrier(worker->member); /* Other threads may still be reading r. */
        vector_random(worker, 1, x = worker->operands.r);
        FOR_EACH_SPAN (span, worker->range)
            worker->kernels->multiply(span->end - span->begin, measurement->x + span->begin,
                                      x + span->begin, x + span->begin);
    }
    const struct true_residual found = check_true_residual(worker, &task, 0, x, REDUCE_BLOCKING);
    if (index == 0)
        measurement->found = found;
}

struct true_residual solver_measure(struct solver *solver, struct task task, double *x)
{
    struct measurement measurement = {solver, .task = task};
    measurement.x = x;
    solver_run(solver, measure_on_thread, &measurement);
    return measurement.found;
}

struct residual_norms solver_rounding_floor(struct solver *solver, struct task task, double *x)
{
    struct measurement measurement = {solver, task, .randomises = true};
    measurement.x = x;
    solver_run(solver, measure_on_thread, &measurement);
    const struct residual_norms norms = measurement.found.norms;
    return (struct residual_norms){DBL_EPSILON / 2 * norms.unscaled,
                                   DBL_EPSILON / 2 * norms.scaled};
}
