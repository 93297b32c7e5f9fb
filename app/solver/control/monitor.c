#include "app/solver/control/monitor.h"

#include "app/solver/accuracy/audit.h"
#include "app/solver/sweep/shadow.h"
#include "app/solver/sweep/vectors.h"

#include <math.h>

const char *const gap_names[GAP_COUNT] = {"s", "w", "z", "k", "l"};

static bool has_diagnostics(const struct monitor *it)
{
    return it->settings->diagnostics && it->settings->method->has_auxiliaries;
}

void monitor_begin(struct monitor *it)
{
    it->sampled = -1;
    if (it->speaks && has_diagnostics(it))
        it->propagation = propagation_create(&it->pool);
}

void monitor_note(struct monitor *it, struct coefficients step,
                  const struct replacement *replacement)
{
    it->replaced |= replacement->fresh && !replacement->starting;
    if (it->propagation && !replacement->starting)
        propagation_add(it->propagation, step.alpha, step.beta, step.omega);
    if (it->propagation && replacement->fresh)
        propagation_drop_rows(it->propagation);
}

/* The relative distance of a recursive vector from A in, or else from M \ in. */
static double gap_of(const struct monitor *it, struct worker *w, const double *recursive,
                     bool is_product, double *in)
{
    double *real = it->vectors->spare[1];
    if (is_product)
        multiply(w, in, real);
    else if (w->preconditioner)
        precondition(w, in, real);
    else
        return 0;
    vector_add(w, real, -1, recursive, real);
    DOTS(w, {SUM_PROBE_A, real, real});
    sums_reduce(&w->sums, REDUCE_UNTIMED, SUM_PROBE_A, SUM_PROBE_A);
    return sqrt(w->sums.total[SUM_PROBE_A]) / it->now->b_norm;
}

static void diagnose(const struct monitor *it, struct worker *w, struct sample *sample)
{
    const struct operands *o = &w->operands;
    double *g = it->vectors->spare[0];
    vector_add(w, o->g, o->omega, o->l, g);
    sample->gaps[GAP_S] = gap_of(it, w, o->s, true, g);
    sample->gaps[GAP_W] = gap_of(it, w, o->w, true, o->k);
    sample->gaps[GAP_Z] = gap_of(it, w, o->z, true, o->l);
    sample->gaps[GAP_K] = gap_of(it, w, o->k, false, o->r);
    sample->gaps[GAP_L] = gap_of(it, w, o->l, false, o->s);
    if (it->propagation)
        sample->propagation =
            propagation_measure(it->propagation, o->beta, it->settings->method->needs_symmetry);
}

static void take_sample(struct monitor *it, struct worker *w)
{
    const struct stopwatch reading = stopwatch_read(&w->stopwatch);
    const struct standing present =
                              standing_at_present(it->now, it->settings->method, w, REDUCE_UNTIMED),
                          *now = &present;
    const struct audit audit =
        audit_solution(w, it->vectors->b, current_solution(it->vectors, w), REDUCE_UNTIMED);
    struct sample sample = {
        .iteration = now->iteration,
        .seconds = reading.seconds.total,
        .recursive_residual = now->residual / now->b_norm,
        .true_residual = audit.true_residual / now->b_norm,
        .residual_gap = audit.gap / now->b_norm,
        .gap_bound = gap_bound_total(&now->bound) / now->b_norm,
        .replaced = it->replaced,
        .gaps = {NAN, NAN, NAN, NAN, NAN},
        .propagation = propagation_unknown(),
    };
    if (has_diagnostics(it))
        diagnose(it, w, &sample);

    const struct observer *observer = &it->settings->observer;
    if (it->speaks && observer->sample)
        observer->sample(observer->context, &sample);
    it->sampled = now->iteration;
    it->replaced = false;
    sums_barrier(&w->sums);
    stopwatch_rewind(&w->stopwatch, reading);
}

void monitor_iteration(struct monitor *it, struct worker *w)
{
    const struct settings *settings = it->settings;
    const int64_t iteration = it->now->iteration;
    if (settings->sample_every && iteration % settings->sample_every == 0 &&
        iteration > it->sampled)
        take_sample(it, w);
    if (it->speaks && settings->observer.tick)
        settings->observer.tick(settings->observer.context, iteration,
                                it->now->residual / it->now->b_norm);
}

void monitor_end(struct monitor *it, struct worker *w)
{
    if (it->settings->sample_every && it->now->iteration > it->sampled)
        take_sample(it, w);
    pool_release(&it->pool);
}
