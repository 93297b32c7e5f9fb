#include "app/solver/overlap.h"

#include "app/solver/solve.h"
#include "app/solver/sweep/sweep.h"
#include "kernels/pipelined.h"

#include <math.h>

enum trial { REDUCTION, WORK, BOTH, WHOLE_ITERATION, TRIAL_COUNT };
enum { WARM_UP = 3 };

struct trials {
    const struct method *method;
    int repeats;
    double *seconds; /* by thread, trial and repeat; sorted at the end */
};

/* Half an iteration, or those parts of it that the trial asks for. */
static void half_iteration(struct worker *w, enum trial trial, bool second, struct product *fresh,
                           struct product *stale)
{
    const bool reduces = trial == REDUCTION || trial == BOTH;
    if (reduces)
        sums_begin(&w->sums, second ? SUM_RHO : SUM_QY, second ? SUM_NN : SUM_MM);
    if (trial == REDUCTION) {
        start_messages(&w->sums);
    } else {
        shadow_in_full(w, fresh);
        pass(w, w->updates[second ? PIPE_SOLUTION : PIPE_DIRECTION], true);
    }
    if (reduces)
        sums_end(&w->sums);
    if (trial == WHOLE_ITERATION)
        sweep(w, w->updates[second ? PIPE_FIRST : PIPE_SECOND], fresh, stale);
}

static void run_trials(struct worker *w, int index, void *context)
{
    const struct trials *trials = context;
    struct operands *o = &w->operands;
    struct product t = trials->method->product(w, 0), v = trials->method->product(w, 1);
    const size_t repeats = (size_t)trials->repeats;
    double *seconds = trials->seconds + (size_t)index * TRIAL_COUNT * repeats;

    /* With zero coefficients the kernels do all their work, and the vectors stay bounded. */
    o->alpha = o->beta = o->omega = 0;
    o->deferred = true;
    for (int round = -WARM_UP; round < trials->repeats; round++)
        for (enum trial trial = 0; trial < TRIAL_COUNT; trial++) {
            /* The first go puts this trial's own data in the cache. */
            for (int go = 0; go < 2; go++) {
                sums_barrier(&w->sums);
                const double start = clock_seconds();
                half_iteration(w, trial, false, &v, &t);
                half_iteration(w, trial, true, &t, &v);
                seconds[trial * repeats + (size_t)(round < 0 ? 0 : round)] =
                    (clock_seconds() - start) / 2;
            }
        }
    o->deferred = false;

    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++)
        sort_times(seconds + trial * repeats, repeats);
}

bool overlap_measure(struct solver *solver, int repeats, struct overlap *it, struct error *error)
{
    struct pool scratch = {0};
    struct trials trials = {solver->settings.method, repeats, NULL};
    const size_t rows = (size_t)solver->worker_count * TRIAL_COUNT;
    TAKE(&scratch, trials.seconds, rows * (size_t)repeats);
    const bool ok =
        world_has_memory(solver->world, &scratch, error) &&
        solver_solve(solver, (struct task){0}, &(struct result){0}, error) && /* for real values */
        solver_run(solver, run_trials, &trials, error);

    double slowest[TRIAL_COUNT] = {0};
    for (size_t row = 0; ok && row < rows; row++)
        slowest[row % TRIAL_COUNT] =
            fmax(slowest[row % TRIAL_COUNT],
                 trials.seconds[row * (size_t)repeats + (size_t)repeats / 2]);
    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++)
        slowest[trial] = world_max(solver->world, slowest[trial]);
    pool_release(&scratch);

    *it = (struct overlap){
        .reduction = slowest[REDUCTION], .work = slowest[WORK], .both = slowest[BOTH]};
    const double hidden = (it->reduction + it->work - it->both) / fmin(it->reduction, it->work);
    it->percent = 100 * fmax(0, fmin(1, hidden));
    it->shadow_share = it->work / slowest[WHOLE_ITERATION];
    return ok;
}
