#include "app/cli/request/problem.h"

#include "app/operator/problems/variable_problems.h"
#include "app/operator/problems/wide_problems.h"

#include "app/input/input.h"
#include "app/matrix/kinds.h"
#include "comm/resources.h"

static double estimate_bytes(const struct config *config, struct footprint footprint)
{
    const struct settings settings = config_settings(config, NULL, config->precond);
    return solver_bytes(&settings, footprint);
}

/* The box that the operator will have, so that nothing has to move. */
static struct box own_box(const struct problem_request *request, const struct communicator *comm,
                          struct stencil *stencil)
{
    const int64_t *grid = request->grid;
    *stencil =
        (struct stencil){stencil_shape_for(grid, test_problem_is_wide(request->test_problem)),
                         {grid[0], grid[1], grid[2]},
                         .varies = true};
    return stencil_layout(stencil,
                          (struct decomposition){comm->size, comm->rank,
                                                 .ranks_per_node = comm_ranks_per_node(comm)})
        .box;
}

/* The coefficients come as a library's user would pass them, and making them is off the clock. */
static bool load_coefficients(struct problem *problem, const struct problem_request *request,
                              struct error *error)
{
    struct user_matrix *matrix = &problem->system.matrix;
    const int64_t *grid = request->grid;
    const double start = clock_seconds();
    struct stencil stencil;
    const struct box box = own_box(request, matrix->comm, &stencil);
    const struct footprint footprint =
        stencil_footprint(&stencil, (struct decomposition){.box = &box});
    if (!memory_check(matrix->comm, estimate_bytes(&problem->config, footprint), error))
        return false;

    struct pool scratch = {0};
    const int points = test_problem_points(request->test_problem);
    const double *values =
        variable_problem_coefficients(request->test_problem, grid, &box, &scratch);
    bool ok = comm_agree_on_memory(matrix->comm, &scratch, error);
    problem->read_seconds = clock_seconds() - start;
    ok = ok && coefficient_matrix_create(matrix, grid, box, points, error) &&
         matrix->kind->update_values(matrix, values, system_threads(&problem->system), error);
    const double taken = clock_seconds();
    pool_release(&scratch);
    problem->read_seconds += clock_seconds() - taken;
    return ok;
}

static bool load_stencil(struct problem *problem, const struct problem_request *request,
                         struct error *error)
{
    struct user_matrix *matrix = &problem->system.matrix;
    const double points =
        (double)request->grid[0] * (double)request->grid[1] * (double)request->grid[2];
    if (points > 0x1p56) /* past any machine, and soon past 64-bit counts */
        return FAIL(error, "the problem needs %.3g bytes of memory; use a smaller grid",
                    estimate_bytes(&problem->config, (struct footprint){.elements = points}));
    if (test_problem_varies(request->test_problem))
        return load_coefficients(problem, request, error);
    struct stencil stencil;
    const struct box box = own_box(request, matrix->comm, &stencil);
    if (test_problem_is_wide(request->test_problem)) {
        double weights[WIDE_POINTS];
        wide_problem_weights(request->test_problem, weights);
        return stencil_matrix_create(matrix, request->grid, box, error) &&
               matrix->kind->update_values(matrix, weights, NULL, error);
    }
    if (!test_problem_stencil(request->test_problem, request->grid, request->shift, &stencil,
                              error) ||
        !stencil_matrix_create(matrix, request->grid, box, error))
        return false;
    stencil_matrix_set(matrix, stencil.shape, stencil.weight);
    return true;
}

static bool read_whole(struct problem *problem, const struct problem_request *request,
                       struct sparse_matrix *whole, struct error *error)
{
    struct pool *pool = &problem->system.matrix.pool;
    if (!input_matrix(pool, request->matrix, memory_of_process(), whole, &problem->has_rhs, error))
        return false;
    const bool triangular = sparse_matrix_is_triangular(whole);
    problem->is_triangular = triangular && !request->symmetric;
    return !triangular || !request->symmetric || sparse_matrix_mirror(pool, whole, error);
}

static bool load_stored(struct problem *problem, const struct problem_request *request,
                        struct error *error)
{
    struct user_matrix *matrix = &problem->system.matrix;
    struct sparse_matrix whole = {0};
    const double start = clock_seconds();
    const bool ok = matrix->comm->rank == 0 ? read_whole(problem, request, &whole, error)
                                            : POOL_ALLOC(&matrix->pool, whole.csr.start, 1) ||
                                                  pool_check(&matrix->pool, error);
    if (!comm_agree(matrix->comm, ok, error))
        return false;
    problem->read_seconds = clock_seconds() - start;
    return row_matrix_adopt(matrix, (size_t)whole.rows, whole.csr, error) &&
           (!request->symmetric || matrix->properties.symmetric ||
            FAIL(error, "--symmetric: %s holds both triangles, and they differ", request->matrix));
}

bool problem_load(struct problem *problem, const struct problem_request *request,
                  const struct config *config, const struct machine *machine, struct error *error)
{
    const double start = clock_seconds();
    *problem = (struct problem){
        *config, .system = {&problem->config, machine, .matrix.comm = machine->comm}};
    POOL_ALLOC(&problem->system.matrix.pool, problem->system.by_rank, machine->comm->size);
    const bool ok = request->matrix ? load_stored(problem, request, error)
                                    : load_stencil(problem, request, error);
    problem->system.unreported_seconds = clock_seconds() - start - problem->read_seconds;
    return ok;
}

const double *problem_random_rhs(struct user_matrix *matrix, struct error *error)
{
    if (!memory_check(matrix->comm, (double)matrix->count * sizeof(double), error))
        return NULL;
    double *b = pool_alloc_untouched(&matrix->pool, matrix->count, sizeof *b);
    if (!comm_agree_on_memory(matrix->comm, &matrix->pool, error))
        return NULL;
    for (size_t i = 0; i < matrix->count; i++)
        b[i] = random_rhs_at(matrix->kind->unknown_at(matrix, i));
    return b;
}
