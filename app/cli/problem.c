#include "app/cli/problem.h"

#include "app/input/input.h"
#include "comm/capacity.h"

static bool load_stencil(struct problem *problem, const struct problem_request *request,
                         struct error *error)
{
    const struct world *world = problem->system.given.world;
    const double points =
        (double)request->grid[0] * (double)request->grid[1] * (double)request->grid[2];
    if (points > 0x1p56) /* past any machine, and soon past 64-bit counts */
        return FAIL(error, "the problem needs %.3g bytes of memory; use a smaller grid",
                    solver_bytes(&problem->config.settings, (struct footprint){.places = points}));
    struct stencil stencil;
    return test_problem_stencil(request->test_problem, request->grid, request->shift, &stencil,
                                error) &&
           given_stencil(&problem->system.given, &stencil,
                         cartesian_box(stencil.grid, world->size, world->rank), error);
}

static bool load_stored(struct problem *problem, const char *path, struct error *error)
{
    struct given *given = &problem->system.given;
    struct sparse_matrix matrix = {0};
    const double start = clock_seconds();
    const bool ok = given->world->rank == 0 ? input_matrix(&given->pool, path, memory_of_process(),
                                                           &matrix, &problem->has_rhs, error)
                                            : TAKE(&given->pool, matrix.csr.start, 1) ||
                                                  pool_check(&given->pool, error);
    if (!world_agree(given->world, ok, error))
        return false;
    problem->read_seconds = clock_seconds() - start;
    return given_rows(given, (size_t)matrix.rows, matrix.csr, error);
}

bool problem_load(struct problem *problem, const struct problem_request *request,
                  const struct config *config, const struct machine *machine, struct error *error)
{
    const double start = clock_seconds();
    *problem = (struct problem){
        *config, .system = {machine, &problem->config, .given.world = machine->world}};
    const bool ok = request->matrix ? load_stored(problem, request->matrix, error)
                                    : load_stencil(problem, request, error);
    problem->system.unreported_seconds = clock_seconds() - start - problem->read_seconds;
    return ok;
}
