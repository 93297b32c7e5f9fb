#include "app/cli/problem.h"

#include "app/cli/vector_files.h"
#include "app/input/market_reader.h"
#include "app/operator/csr_operator.h"
#include "app/solver/solver.h"
#include "comm/capacity.h"
#include "comm/clock.h"

#include <float.h>
#include <math.h>
#include <string.h>

struct build {
    const struct world *world;
    const struct problem_request *request;
    const struct settings *settings;
    const struct kernels *kernels;
    struct cut cut;
    int matrix_exponent;
};

static bool fits(const struct build *build, struct footprint footprint, struct error *error)
{
    const int given_vectors = (build->request->rhs != NULL) + (build->request->guess != NULL);
    return memory_check(build->world,
                        solver_bytes(build->settings, footprint) +
                            given_vectors * footprint.places * sizeof(double),
                        error);
}

static bool build_stencil(struct problem *problem, const struct build *build, struct error *error)
{
    const struct problem_request *request = build->request;
    const double points =
        (double)request->grid[0] * (double)request->grid[1] * (double)request->grid[2];
    if (points > 0x1p56) /* past any machine, and soon past 64-bit counts */
        return FAIL(error, "the problem needs %.3g bytes of memory; use a smaller grid",
                    solver_bytes(build->settings, (struct footprint){.places = points}));

    struct stencil stencil;
    if (!test_problem_stencil(request->test_problem, request->grid, request->shift, &stencil,
                              error) ||
        !fits(build, stencil_footprint(&stencil, build->cut), error))
        return false;
    problem->a = stencil_operator_create(&stencil, build->cut, build->kernels, &problem->pool);
    const struct box box = stencil_layout(&stencil, build->cut).box;
    memcpy(problem->process_grid, box.ranks, sizeof box.ranks);
    return world_has_memory(build->world, &problem->pool, error);
}

static bool build_stored(struct problem *problem, struct build *build, struct pool *scratch,
                         struct error *error)
{
    struct sparse_matrix matrix = {0};
    struct matrix_facts facts = {0};
    const bool root = build->cut.rank == 0;
    const double start = clock_seconds();
    if (!world_agree(build->world,
                     !root || market_read_matrix(scratch, build->request->matrix,
                                                 memory_of_process(), &matrix, error),
                     error))
        return false;
    problem->read_seconds = clock_seconds() - start;
    if (root)
        facts = sparse_matrix_normalise(&matrix, scratch);
    world_broadcast(build->world, &facts, sizeof facts);
    build->matrix_exponent = facts.exponent;

    struct row_split *split;
    TAKE(scratch, split, build->cut.ranks + 1);
    if (!world_has_memory(build->world, scratch, error))
        return false;
    csr_split(build->world, &matrix, build->cut, split);
    if (fits(build, csr_footprint(split, build->cut), error))
        problem->a = csr_operator_create(build->world, &problem->pool, &matrix, facts, split,
                                         build->cut, build->kernels, error);
    return problem->a != NULL;
}

static double largest_entry(const struct problem *problem, const double *values)
{
    const struct linear_operator *a = problem->a;
    double largest = 0;
    for (size_t i = 0; i < a->length; i++)
        largest = fabs(values[i]) > largest ? fabs(values[i]) : largest;
    return world_max(problem->world, largest);
}

static void scale(const struct linear_operator *a, double *values, int exponent)
{
    for (size_t i = 0; i < a->length; i++)
        values[i] = ldexp(values[i], exponent);
}

static bool read_vectors(struct problem *problem, const struct build *build, struct error *error)
{
    if (build->request->rhs) {
        problem->rhs =
            vector_file_read(build->world, &problem->pool, build->request->rhs, problem->a, error);
        if (!problem->rhs)
            return false;
        int exponent;
        frexp(largest_entry(problem, problem->rhs), &exponent);
        scale(problem->a, problem->rhs, -exponent);
        problem->solution_exponent = exponent - build->matrix_exponent;
    }
    if (build->request->guess) {
        problem->guess = vector_file_read(build->world, &problem->pool, build->request->guess,
                                          problem->a, error);
        if (!problem->guess)
            return false;
        scale(problem->a, problem->guess, -problem->solution_exponent);
    }
    return true;
}

bool problem_create(struct problem *problem, const struct world *world,
                    const struct problem_request *request, const struct settings *settings,
                    int threads, const struct kernels *kernels, struct error *error)
{
    struct build build = {world, request, settings, kernels,
                          .cut = solver_cut(world, settings, threads)};
    *problem = (struct problem){.world = world, .process_grid = {world->size, 1, 1}};
    struct pool scratch = {0};
    const bool built = request->matrix ? build_stored(problem, &build, &scratch, error)
                                       : build_stencil(problem, &build, error);
    pool_release(&scratch);
    return built && read_vectors(problem, &build, error);
}

void problem_destroy(struct problem *problem)
{
    pool_release(&problem->pool);
}

bool problem_check_range(const struct problem *problem, const double *x, struct error *error)
{
    if (problem->solution_exponent == 0)
        return true;
    bool exact = true;
    for (size_t i = 0; i < problem->a->length; i++)
        exact &= !isfinite(x[i]) || ldexp(ldexp(x[i], problem->solution_exponent),
                                          -problem->solution_exponent) == x[i];
    exact = world_max(problem->world, !exact) == 0;

    /* Entries may underflow, if they are lost in the rounding of the largest one anyway. */
    const double largest = largest_entry(problem, x),
                 scaled = ldexp(largest, problem->solution_exponent);
    return exact || (isfinite(scaled) && scaled >= DBL_MIN / DBL_EPSILON) ||
           FAIL(error,
                "the solution is about 1e%.0f, beyond the range of double precision; rescale the "
                "matrix or the right-hand side",
                log10(largest) + problem->solution_exponent * log10(2));
}

double problem_error(const struct problem *problem, const double *x)
{
    const struct linear_operator *a = problem->a;
    if (problem->rhs)
        return NAN;
    const double exact = 1 / sqrt((double)a->unknowns);
    double squares = 0;
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            squares += (x[i] - exact) * (x[i] - exact);
    return sqrt(world_sum(problem->world, squares));
}
