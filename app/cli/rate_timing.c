#include "app/cli/rate_timing.h"

#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"

#include <math.h>

/* Two rates can be compared only with several samples of each. */
enum { ITERATIONS_PER_SOLVE = 50, FEWEST_SAMPLES = 6 };

/* One vector must be as large as a core's share of the cache, and a solve has about ten. */
double rate_unknowns_per_core(const struct machine *machine)
{
    const double cache_bytes = comm_max(machine->comm, machine->binding->cache_bytes);
    return exp2(fmax(20, ceil(log2(fmax(1, cache_bytes) / sizeof(double)))));
}

int rate_cores(const struct machine *machine)
{
    const bool has_own_core = machine->binding->plan.comm_placement == COMM_THREAD_OWN_CORE;
    const int progress_ranks = machine->all_ranks - machine->comm->size;
    return machine->all_threads + (int)comm_sum(machine->comm, has_own_core) + progress_ranks;
}

static void add_solve(struct rate *rate, const struct result *result, double seconds)
{
    rate->solves++;
    rate->seconds += seconds;
    rate->bytes_moved += result->bytes_moved;
    rate->iterations = result->iterations;
    rate->true_residual = result->last.norms.unscaled;
}

/* An error anywhere in the recurrences makes the recursive residual differ from the true one. */
static bool residuals_agree(const struct outcome *outcome)
{
    const struct iterate *last = &outcome->result.last;
    return outcome->result.iterations == ITERATIONS_PER_SOLVE &&
           fabs(last->norms.unscaled - last->recursive_residual) <= 1e-3 * last->norms.unscaled;
}

static void add_details(struct rate_details *details, const struct linear_system *system,
                        double per_second)
{
    json_append(details->samples, json_real(per_second));
    for (int rank = 0; rank < system->matrix.comm->size; rank++)
        add_phases(&details->by_rank[rank], 1, system->by_rank[rank]);
}

bool rate_iterations(const struct machine *machine, const struct config *config, double unknowns,
                     double seconds, struct rate *rate, struct rate_details *details,
                     struct error *error)
{
    const int64_t side = llround(sqrt(unknowns));
    const struct problem_request request = {
        TP2, {side, side, 1}, .shift = test_problem_defaults(TP2).shift};
    const double work = (double)(side * side) * ITERATIONS_PER_SOLVE;
    struct config fixed = *config;
    fixed.fixed_iterations = true;
    fixed.max_iterations = ITERATIONS_PER_SOLVE;
    *rate = (struct rate){.grid = {side, side, 1}};

    struct problem problem;
    struct outcome outcome;
    /* The first solve is a warm-up. */
    bool ok = problem_load(&problem, &request, &fixed, machine, error) &&
              system_solve(&problem.system, (struct solve_request){0}, &outcome, error);
    while (ok && (rate->seconds < seconds || (details && rate->solves < FEWEST_SAMPLES))) {
        ok = system_solve(&problem.system, (struct solve_request){0}, &outcome, error);
        if (!ok)
            break;
        const double took = comm_max(machine->comm, outcome.result.seconds.total);
        add_solve(rate, &outcome.result, took);
        rate->has_wrong_residual |= !residuals_agree(&outcome);
        if (details)
            add_details(details, &problem.system, work / took);
    }
    rate->per_second = work * (double)rate->solves / rate->seconds;
    if (ok && details)
        probe_measure(problem.system.setup.solver, &details->probe);
    system_close(&problem.system);
    return ok;
}

bool rate_multigrid(const struct machine *machine, const struct config *config, double unknowns,
                    double seconds, struct rate *rate, struct error *error)
{
    const int64_t side = llround(cbrt(unknowns));
    const struct problem_request request = {LOGNORMAL, {side, side, side}, .random_rhs = true};
    struct config whole = *config;
    whole.method = &method_pipe_bicgstab;
    whole.precond = &precond_mg;
    whole.tolerance = 1e-8;
    *rate = (struct rate){.grid = {side, side, side}};

    /* Making the coefficients is off the clock, but counts towards the duration. */
    const double end = clock_seconds() + seconds;
    bool ok;
    do {
        struct problem problem;
        struct outcome outcome;
        struct solve_request vectors = {.has_b = true};
        ok = problem_load(&problem, &request, &whole, machine, error) &&
             (vectors.b = problem_random_rhs(&problem.system.matrix, error)) &&
             system_solve(&problem.system, vectors, &outcome, error);
        if (ok) {
            add_solve(
                rate, &outcome.result,
                comm_max(machine->comm, outcome.setup_seconds + outcome.result.seconds.total));
            rate->has_wrong_residual |= outcome.status != STATUS_CONVERGED;
        }
        system_close(&problem.system);
    } while (ok && comm_max(machine->comm, clock_seconds() - end) < 0);
    rate->per_second = (double)(side * side * side * rate->solves) / rate->seconds;
    return ok;
}
