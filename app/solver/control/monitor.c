#include "app/solver/control/monitor.h"

#include "app/solver/accuracy/true_residual.h"
#include "app/solver/sweep/overlap.h"
#include "app/solver/sweep/vectors.h"

#include <math.h>

const char *const gap_names[GAP_COUNT] = {"s", "w", "z", "k", "l"};

static bool has_diagnostics(const struct monitor *monitor)
{
    return monitor->settings->diagnostics && monitor->settings->method->has_auxiliaries;
}

void monitor_begin(struct monitor *monitor)
{
    monitor->sampled = monitor->task->earlier.has_best ? monitor->now->iteration : -1;
    if (monitor->reports && has_diagnostics(monitor))
        monitor->propagation = propagation_create(&monitor->pool);
}

void monitor_note(struct monitor *monitor, struct coefficients step,
                  const struct replacement *replacement)
{
    monitor->replaced |= replacement->recomputed && !replacement->starting;
    if (monitor->propagation && !replacement->starting)
        propagation_add(monitor->propagation, step.alpha, step.beta, step.omega);
    if (monitor->propagation && replacement->recomputed)
        propagation_drop_rows(monitor->propagation);
}

/* The relative distance of a recursive vector from A in, or else from M \ in. */
static double gap_of(const struct monitor *monitor, struct worker *worker, const double *recursive,
                     bool is_product, double *in)
{
    double *real = monitor->vectors->spare[1];
    if (is_product)
        multiply(worker, in, real);
    else if (worker->operands.preconditioned)
        precondition(worker, in, real);
    else
        return 0;
    vector_add(worker, real, -1, recursive, real);
    DOTS(worker, {SUM_SCRATCH_A, real, real});
    sums_reduce(&worker->sums, REDUCE_UNTIMED, SUM_SCRATCH_A, SUM_SCRATCH_A);
    return sqrt(worker->sums.total[SUM_SCRATCH_A]) / monitor->now->b_norm;
}

static void diagnose(const struct monitor *monitor, struct worker *worker, struct sample *sample)
{
    const struct operands *o = &worker->operands;
    double *g = monitor->vectors->spare[0];
    vector_add(worker, o->g, o->omega, o->l, g);
    sample->gaps[GAP_S] = gap_of(monitor, worker, o->s, true, g);
    sample->gaps[GAP_W] = gap_of(monitor, worker, o->w, true, o->k);
    sample->gaps[GAP_Z] = gap_of(monitor, worker, o->z, true, o->l);
    sample->gaps[GAP_K] = gap_of(monitor, worker, o->k, false, o->r);
    sample->gaps[GAP_L] = gap_of(monitor, worker, o->l, false, o->s);
    if (monitor->propagation)
        sample->propagation = propagation_measure(monitor->propagation, o->beta,
                                                  monitor->settings->method->needs_symmetry);
}

static void take_sample(struct monitor *monitor, struct worker *worker)
{
    const struct stopwatch reading = stopwatch_read(&worker->stopwatch);
    const struct iteration_state present = current_iteration_state(monitor->now,
                                                                   monitor->settings->method,
                                                                   worker, REDUCE_UNTIMED),
                                 *now = &present;
    const struct true_residual checked =
        check_true_residual(worker, monitor->task, now->b_norm,
                            current_solution(monitor->vectors, worker), REDUCE_UNTIMED);
    const struct result *earlier = &monitor->task->earlier;
    struct sample sample = {
        .iteration = iterations_before(monitor->task) + now->iteration,
        .seconds = earlier->seconds.total + reading.seconds.total,
        .recursive_residual = now->residual / now->b_norm,
        .true_residual = checked.relative,
        .residual_gap = checked.gap / now->b_norm,
        .gap_bound = gap_bound_total(&now->bound) / now->b_norm,
        .replaced = monitor->replaced,
        .gaps = {NAN, NAN, NAN, NAN, NAN},
        .propagation = propagation_unknown(),
    };
    if (has_diagnostics(monitor))
        diagnose(monitor, worker, &sample);

    const struct observer *observer = &monitor->task->observer;
    if (monitor->reports && observer->sample)
        observer->sample(observer->context, &sample);
    monitor->sampled = now->iteration;
    monitor->replaced = false;
    sums_barrier(&worker->sums);
    stopwatch_rewind(&worker->stopwatch, reading);
}

void monitor_iteration(struct monitor *monitor, struct worker *worker)
{
    const struct settings *settings = monitor->settings;
    const int64_t iteration = monitor->now->iteration;
    if (settings->sample_every && iteration % settings->sample_every == 0 &&
        iteration > monitor->sampled)
        take_sample(monitor, worker);
    const struct observer *observer = &monitor->task->observer;
    if (monitor->reports && observer->iteration_done)
        observer->iteration_done(observer->context, iterations_before(monitor->task) + iteration,
                                 monitor->now->residual / monitor->now->b_norm);
}

void monitor_end(struct monitor *monitor, struct worker *worker)
{
    if (monitor->settings->sample_every && monitor->now->iteration > monitor->sampled)
        take_sample(monitor, worker);
    pool_release(&monitor->pool);
}
