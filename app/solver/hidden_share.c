#include "app/solver/hidden_share.h"

#include "app/solver/solve.h"

#include <math.h>

/* A share means nothing if it lies this far outside 0 to 100%, or if the machine's own scatter
 * would move it as far. */
static const double MOST_ERROR_PERCENT = 50;

static double time_iteration(struct solver *solver, double latency)
{
    team_set_latency(solver->team, latency);
    const struct result result = solver_solve(solver, (struct task){0});
    return result.seconds.total / (double)result.iterations;
}

static double median(double *values, int count)
{
    sort_times(values, (size_t)count);
    return (values[count / 2] + values[(count - 1) / 2]) / 2;
}

/* How many values at each end lie outside the sign test's 98% interval for the median. */
static int outside(int count)
{
    int dropped = 0;
    double term = ldexp(1, -count), tail = term;
    while ((tail += term *= (double)(count - dropped) / (dropped + 1)) <= 0.01)
        dropped++;
    return dropped;
}

void hidden_share_measure(struct solver *solver, double latency, int rounds,
                          struct hidden_share *share)
{
    double with[MOST_ROUNDS], without[MOST_ROUNDS + 1], percent[MOST_ROUNDS];
    /* A solve starts with one more reduction, which counts for much in a short solve. */
    const double reductions =
        solver->settings.method->reductions + 1 / (double)solver->settings.criteria.max_iterations;
    without[0] = time_iteration(solver, 0);
    for (int r = 0; r < rounds; r++) {
        with[r] = time_iteration(solver, latency);
        without[r + 1] = time_iteration(solver, 0);
        const double exposed = with[r] - (without[r] + without[r + 1]) / 2;
        percent[r] = 100 * (1 - exposed / (reductions * latency));
    }
    share->seconds = median(with, rounds);
    share->without_latency = median(without, rounds + 1);
    share->percent = median(percent, rounds);
    share->low = rounds < FEWEST_ROUNDS ? NAN : percent[outside(rounds)];
    share->high = rounds < FEWEST_ROUNDS ? NAN : percent[rounds - 1 - outside(rounds)];
    const double scatter = (without[rounds - rounds / 4] - without[rounds / 4]) / 2;
    if (fabs(share->percent - 50) > 50 + MOST_ERROR_PERCENT ||
        100 * scatter > MOST_ERROR_PERCENT * reductions * latency)
        share->percent = share->low = share->high = NAN;
}
