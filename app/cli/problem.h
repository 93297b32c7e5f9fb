/* A linear system, dealt out to the ranks and scaled for the solver. */
#ifndef PIPESTAB_PROBLEM_H
#define PIPESTAB_PROBLEM_H

#include "app/operator/test_problems.h"
#include "app/solver/spec/method.h"

struct problem_request {
    enum test_problem test_problem;
    int64_t grid[3];
    double shift;
    const char *matrix, *rhs, *guess; /* paths, or NULL; a matrix replaces the test problem */
};

/* A and b are scaled by powers of two, so that no norm overflows or underflows. */
struct problem {
    const struct world *world;
    struct pool pool;
    struct linear_operator *a;
    double *rhs, *guess;   /* as solver_solve takes them */
    int solution_exponent; /* the caller's x is the solver's times 2 to this power */
    int process_grid[3];
    double read_seconds; /* to read and assemble a matrix, on rank 0 */
};

/* Collective. Refuses, before it allocates, what would not fit in memory with these settings.
 * Destroy the problem whether or not this succeeds. */
bool problem_create(struct problem *problem, const struct world *world,
                    const struct problem_request *request, const struct settings *settings,
                    int threads, const struct kernels *kernels, struct error *error);
void problem_destroy(struct problem *problem);

/* Collective. Fails if the solver's x leaves the range of a double in the caller's scaling. */
bool problem_check_range(const struct problem *problem, const double *x, struct error *error);

/* Collective. The relative distance of x from the known solution; NaN if none is known. */
double problem_error(const struct problem *problem, const double *x);

#endif
