#include "app/solver/overlap.h"

#include "app/solver/cycle.h"
#include "comm/memory.h"
#include "comm/world.h"

#include <math.h>
#include <stdlib.h>

enum trial { REDUCTION, WORK, BOTH, WHOLE_ITERATION, TRIAL_COUNT };
enum { WARM_UP = 3 };

struct trials {
    const struct solver *solver;
    int repeats;
    double (*medians)[TRIAL_COUNT]; /* one row per thread */
};

/* Half an iteration, or those parts of it that the trial asks for. */
static void half_iteration(struct worker *w, enum trial trial, bool second, struct product *fresh,
                           struct product *stale)
{
    const struct kernels *kernel = w->kernels;
    const bool reduces = trial == REDUCTION || trial == BOTH;
    if (reduces)
        sums_begin(w, second ? SUM_RHO : SUM_QY, second ? SUM_NN : SUM_MM);
    if (trial == REDUCTION) {
        start_messages(w);
    } else {
        shadow_in_full(w, fresh);
        pass(w, second ? kernel->pipe_solution : kernel->pipe_direction, true);
    }
    if (reduces)
        sums_end(w);
    if (trial == WHOLE_ITERATION)
        sweep(w, second ? kernel->pipe_first : kernel->pipe_second, fresh, stale);
}

static int by_value(const void *a, const void *b)
{
    const double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

static void run_trials(struct worker *w, void *context)
{
    const struct trials *trials = context;
    struct operands *o = &w->operands;
    struct product t = pipe_bicgstab_t(w), v = pipe_bicgstab_v(w);
    const size_t repeats = (size_t)trials->repeats;
    double *seconds = allocate(TRIAL_COUNT * repeats, sizeof *seconds);

    /* With zero coefficients the kernels do all their work, and the vectors stay bounded. */
    o->alpha = o->beta = o->omega = 0;
    o->deferred = true;
    for (int round = -WARM_UP; round < trials->repeats; round++)
        for (enum trial trial = 0; trial < TRIAL_COUNT; trial++) {
            /* The first go puts this trial's own data in the cache. */
            for (int go = 0; go < 2; go++) {
                sums_barrier(w);
                const double start = clock_seconds();
                half_iteration(w, trial, false, &v, &t);
                half_iteration(w, trial, true, &t, &v);
                seconds[trial * repeats + (size_t)(round < 0 ? 0 : round)] =
                    (clock_seconds() - start) / 2;
            }
        }
    o->deferred = false;

    int index = 0;
    while (trials->solver->workers[index] != w)
        index++;
    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++) {
        qsort(seconds + trial * repeats, repeats, sizeof *seconds, by_value);
        trials->medians[index][trial] = seconds[trial * repeats + repeats / 2];
    }
    free(seconds);
}

struct overlap overlap_measure(struct solver *solver, int repeats)
{
    solver_solve(solver, NULL, NULL); /* fills the vectors with a real iteration's values */
    struct trials trials = {solver, repeats,
                            allocate((size_t)solver->worker_count, sizeof *trials.medians)};
    solver_run(solver, run_trials, &trials);

    double slowest[TRIAL_COUNT] = {0};
    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++) {
        for (int t = 0; t < solver->worker_count; t++)
            slowest[trial] = fmax(slowest[trial], trials.medians[t][trial]);
        slowest[trial] = world_max(slowest[trial]);
    }
    free(trials.medians);

    struct overlap it = {
        .reduction = slowest[REDUCTION], .work = slowest[WORK], .both = slowest[BOTH]};
    const double hidden = (it.reduction + it.work - it.both) / fmin(it.reduction, it.work);
    it.percent = 100 * fmax(0, fmin(1, hidden));
    it.shadow_share = it.work / slowest[WHOLE_ITERATION];
    return it;
}
