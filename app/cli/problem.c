#include "app/cli/problem.h"

#include "app/input/input.h"
#include "comm/resources.h"

static bool load_stencil(struct problem *problem, const struct problem_request *request,
                         struct error *error)
{
    const struct communicator *comm = problem->system.matrix.comm;
    const double points =
        (double)request->grid[0] * (double)request->grid[1] * (double)request->grid[2];
    if (points > 0x1p56) /* past any machine, and soon past 64-bit counts */
        return FAIL(
            error, "the problem needs %.3g bytes of memory; use a smaller grid",
            solver_bytes(&problem->config.settings, (struct footprint){.elements = points}));
    struct stencil stencil;
    return test_problem_stencil(request->test_problem, request->grid, request->shift, &stencil,
                                error) &&
           user_matrix_set_stencil(&problem->system.matrix, &stencil,
                                   cartesian_box(stencil.grid, comm->size, comm->rank), error);
}

static bool load_stored(struct problem *problem, const char *path, struct error *error)
{
    struct user_matrix *matrix = &problem->system.matrix;
    struct sparse_matrix whole = {0};
    const double start = clock_seconds();
    const bool ok = matrix->comm->rank == 0 ? input_matrix(&matrix->pool, path, memory_of_process(),
                                                           &whole, &problem->has_rhs, error)
                                            : POOL_ALLOC(&matrix->pool, whole.csr.start, 1) ||
                                                  pool_check(&matrix->pool, error);
    if (!comm_agree(matrix->comm, ok, error))
        return false;
    problem->read_seconds = clock_seconds() - start;
    return user_matrix_set_rows(matrix, (size_t)whole.rows, whole.csr, error);
}

bool problem_load(struct problem *problem, const struct problem_request *request,
                  const struct config *config, const struct machine *machine, struct error *error)
{
    const double start = clock_seconds();
    *problem = (struct problem){
        *config, .system = {&problem->config, machine, .matrix.comm = machine->comm}};
    const bool ok = request->matrix ? load_stored(problem, request->matrix, error)
                                    : load_stencil(problem, request, error);
    problem->system.unreported_seconds = clock_seconds() - start - problem->read_seconds;
    return ok;
}
