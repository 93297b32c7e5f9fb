#include "app/solver/vectors.h"
#include "app/solver/worker.h"

#include <math.h>

static bool has_diagnostics(const struct worker *w)
{
    return w->settings->diagnostics && method_is_pipelined(w->settings->method);
}

void monitor_begin(struct worker *w)
{
    w->monitor = (struct monitor){.sampled = -1};
    if (w->speaks && has_diagnostics(w))
        w->monitor.propagation = propagation_create();
}

void monitor_note(struct worker *w, struct coefficients step)
{
    struct propagation *propagation = w->monitor.propagation;
    if (propagation && !w->replacement.starting)
        propagation_add(propagation, step.alpha, step.beta, step.omega);
    if (propagation && w->replacement.fresh)
        propagation_drop_rows(propagation);
}

/* The relative distance between a recursive vector and its true value in the spare vector. */
static double distance_from_spare(struct worker *w, const double *recursive)
{
    double *spare = w->vectors->spare;
    vector_add(w, spare, -1, recursive, spare);
    DOTS(w, {SUM_PROBE_A, spare, spare});
    sums_reduce(w, REDUCE_UNTIMED, SUM_PROBE_A, SUM_PROBE_A);
    return sqrt(w->sums.total[SUM_PROBE_A]) / w->b_norm;
}

static double product_gap(struct worker *w, double *in, const double *recursive)
{
    multiply(w, in, w->vectors->spare);
    return distance_from_spare(w, recursive);
}

static double preconditioner_gap(struct worker *w, const double *in, const double *recursive)
{
    if (!w->preconditioner)
        return 0;
    precondition(w, in, w->vectors->spare);
    return distance_from_spare(w, recursive);
}

static void diagnose(struct worker *w, struct sample *sample)
{
    const struct operands *o = &w->operands;
    double *g = w->vectors->second_spare;
    vector_add(w, o->g, o->omega, o->l, g);
    sample->gaps[GAP_S] = product_gap(w, g, o->s);
    sample->gaps[GAP_W] = product_gap(w, o->k, o->w);
    sample->gaps[GAP_Z] = product_gap(w, o->l, o->z);
    sample->gaps[GAP_K] = preconditioner_gap(w, o->r, o->k);
    sample->gaps[GAP_L] = preconditioner_gap(w, o->s, o->l);
    if (w->monitor.propagation)
        sample->propagation =
            propagation_measure(w->monitor.propagation, o->beta, method_is_cg(w->settings->method));
}

static void take_sample(struct worker *w)
{
    const struct stopwatch reading = stopwatch_read(&w->stopwatch);
    const struct audit audit = audit_solution(w, REDUCE_UNTIMED);
    struct sample sample = {
        .iteration = w->iteration,
        .seconds = reading.seconds.total,
        .recursive_residual = w->residual / w->b_norm,
        .true_residual = audit.true_residual / w->b_norm,
        .residual_gap = audit.gap / w->b_norm,
        .gap_bound = gap_bound_total(&w->bound) / w->b_norm,
        .replaced = w->replacement.count > w->monitor.replacements,
        .gaps = {NAN, NAN, NAN, NAN, NAN},
        .propagation = propagation_unknown(),
    };
    if (has_diagnostics(w))
        diagnose(w, &sample);

    const struct observer *observer = &w->settings->observer;
    if (w->speaks && observer->sample)
        observer->sample(observer->context, &sample);
    w->monitor.sampled = w->iteration;
    w->monitor.replacements = w->replacement.count;
    sums_barrier(w);
    stopwatch_rewind(&w->stopwatch, reading);
}

void monitor_iteration(struct worker *w)
{
    const struct settings *settings = w->settings;
    if (settings->sample_every && w->iteration % settings->sample_every == 0 &&
        w->iteration > w->monitor.sampled)
        take_sample(w);
    if (w->speaks && settings->observer.tick)
        settings->observer.tick(settings->observer.context, w->iteration, w->residual / w->b_norm);
}

void monitor_end(struct worker *w)
{
    if (w->settings->sample_every && w->iteration > w->monitor.sampled)
        take_sample(w);
    propagation_destroy(w->monitor.propagation);
}
