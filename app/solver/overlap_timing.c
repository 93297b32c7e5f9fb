#include "app/solver/overlap_timing.h"

#include "app/solver/solve.h"
#include "app/solver/sweep/sweep.h"
#include "kernels/pipelined.h"

#include <math.h>

enum trial { REDUCTION, WORK, BOTH, WHOLE_ITERATION, TRIAL_COUNT };
enum { WARM_UP = 3 };

struct trials {
    const struct solver *solver;
    int repeats;
    double *seconds; /* by thread, trial and repeat; sorted at the end */
};

/* Half an iteration, or those parts of it that the trial asks for. */
static void half_iteration(struct worker *worker, enum trial trial, bool second,
                           struct product *current, struct product *previous)
{
    const bool reduces = trial == REDUCTION || trial == BOTH;
    if (reduces)
        sums_begin(&worker->sums, second ? SUM_RHO : SUM_QY, second ? SUM_NN : SUM_MM);
    if (trial == REDUCTION)
        start_messages(&worker->sums);
    else
        overlap_in_full(worker, current);
    if (reduces)
        sums_end(&worker->sums);
    if (trial == WHOLE_ITERATION)
        sweep(worker, worker->updates[second ? PIPE_FIRST : PIPE_SECOND], current, previous);
}

static void run_trials(int index, void *context)
{
    const struct trials *trials = context;
    struct worker *worker = trials->solver->workers[index];
    struct operands *o = &worker->operands;
    const struct method *method = trials->solver->settings.method;
    struct product t = method->product(worker, 0), v = method->product(worker, 1);
    const size_t repeats = (size_t)trials->repeats;
    double *seconds = trials->seconds + (size_t)index * TRIAL_COUNT * repeats;

    /* With zero coefficients the kernels do all their work, and the vectors stay bounded. */
    o->alpha = o->beta = o->omega = 0;
    for (int round = -WARM_UP; round < trials->repeats; round++)
        for (enum trial trial = 0; trial < TRIAL_COUNT; trial++) {
            /* The first go puts this trial's own data in the cache. */
            for (int go = 0; go < 2; go++) {
                sums_barrier(&worker->sums);
                const double start = clock_seconds();
                half_iteration(worker, trial, false, &v, &t);
                half_iteration(worker, trial, true, &t, &v);
                seconds[trial * repeats + (size_t)(round < 0 ? 0 : round)] =
                    (clock_seconds() - start) / 2;
            }
        }

    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++)
        sort_times(seconds + trial * repeats, repeats);
}

bool overlap_measure(struct solver *solver, int repeats, struct overlap_timing *timing,
                     struct error *error)
{
    struct pool scratch = {0};
    struct trials trials = {solver, repeats, NULL};
    const size_t rows = (size_t)solver->worker_count * TRIAL_COUNT;
    POOL_ALLOC(&scratch, trials.seconds, rows * (size_t)repeats);
    const bool ok = comm_agree_on_memory(solver->comm, &scratch, error);
    if (ok) {
        solver_solve(solver, (struct task){0}); /* This fills the vectors with real values. */
        solver_run(solver, run_trials, &trials);
    }

    double slowest[TRIAL_COUNT] = {0};
    for (size_t row = 0; ok && row < rows; row++)
        slowest[row % TRIAL_COUNT] =
            fmax(slowest[row % TRIAL_COUNT],
                 trials.seconds[row * (size_t)repeats + (size_t)repeats / 2]);
    for (enum trial trial = 0; trial < TRIAL_COUNT; trial++)
        slowest[trial] = comm_max(solver->comm, slowest[trial]);
    pool_release(&scratch);

    *timing = (struct overlap_timing){
        .reduction = slowest[REDUCTION], .work = slowest[WORK], .both = slowest[BOTH]};
    const double hidden =
        (timing->reduction + timing->work - timing->both) / fmin(timing->reduction, timing->work);
    timing->percent = 100 * fmax(0, fmin(1, hidden));
    timing->overlap_fraction = timing->work / slowest[WHOLE_ITERATION];
    return ok;
}
