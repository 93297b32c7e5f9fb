/* The calls that give a solver its matrix. Input that fails the checks leaves the previous matrix
 * in place. */
#include "app/api/library.h"
#include "app/matrix/kinds.h"

#include <inttypes.h>

/* Makes the replacement the solver's matrix if it passed its checks, and otherwise frees it. */
static int replace_matrix(pipestab *solver, struct user_matrix *replacement, bool ok, double start)
{
    if (!ok) {
        user_matrix_release(replacement);
        return library_fail(solver, BAD_INPUT);
    }
    system_invalidate(&solver->system, CHANGE_PATTERN);
    solver->system.matrix = *replacement;
    solver->system.unreported_seconds += clock_seconds() - start;
    return SOLVED;
}

static bool take_values(pipestab *solver, struct user_matrix *matrix, const double *values,
                        fenv_t *host)
{
    solver->comm.host_environment = host;
    struct binding *threads =
        matrix->format == FORMAT_COEFFICIENTS ? system_threads(&solver->system) : NULL;
    const bool ok = matrix->kind->update_values(matrix, values, threads, &solver->message);
    solver->comm.host_environment = NULL;
    return ok;
}

static bool read_box(int rank, const int64_t *grid, const int64_t *first, const int64_t *size,
                     struct box *box, struct error *error)
{
    if (!grid || !first || !size)
        return FAIL(error, "rank %d: grid, first or size is NULL", rank);
    for (int axis = 0; axis < 3; axis++) {
        if (grid[axis] < 1 || first[axis] < 0 || size[axis] < 0 ||
            size[axis] > grid[axis] - first[axis])
            return FAIL(error,
                        "rank %d: along axis %d, %" PRId64 " points from %" PRId64
                        " do not lie in a grid of %" PRId64,
                        rank, axis, size[axis], first[axis], grid[axis]);
        box->first[axis] = first[axis];
        box->size[axis] = size[axis];
    }
    return (double)grid[0] * (double)grid[1] * (double)grid[2] < 0x1p53 ||
           FAIL(error, "the grid is too large");
}

/* `is_valid` says whether this rank's own arguments have passed their checks. */
static bool agree_on_grid(pipestab *solver, bool is_valid, const int64_t *grid,
                          const struct box *box)
{
    if (!comm_agree(&solver->comm, is_valid, &solver->message) || !is_valid)
        return false;
    double numbers[6];
    for (int axis = 0; axis < 3; axis++) {
        numbers[axis] = (double)grid[axis];
        numbers[3 + axis] = box->periodic[axis] && grid[axis] > 1;
    }
    return comm_all_equal(&solver->comm, numbers, 6) ||
           FAIL(&solver->message,
                "the ranks give different grids or weights, or different periodic axes");
}

int pipestab_set_csr(pipestab *solver, int64_t local_rows, const int64_t *row_start,
                     const int64_t *global_columns, const double *values)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    struct user_matrix matrix = {&solver->comm, .changes = true};
    const bool ok =
        row_matrix_create(&matrix, local_rows, row_start, global_columns, values, &solver->message);
    return replace_matrix(solver, &matrix, ok, start);
}

int pipestab_set_stencil(pipestab *solver, const int64_t grid[3], const int64_t first[3],
                         const int64_t size[3], const double weights[27])
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    struct user_matrix matrix = {&solver->comm, .changes = true};
    struct box box = {0};
    const bool is_valid = read_box(solver->comm.rank, grid, first, size, &box, &solver->message);
    const bool ok = agree_on_grid(solver, is_valid, grid, &box) &&
                    stencil_matrix_create(&matrix, grid, box, &solver->message) &&
                    take_values(solver, &matrix, weights, &host);
    return replace_matrix(solver, &matrix, ok, start);
}

int pipestab_set_coefficients(pipestab *solver, const int64_t grid[3], const int64_t first[3],
                              const int64_t size[3], const int periodic[3], int points,
                              const double *coefficients)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    struct error *error = &solver->message;
    struct user_matrix matrix = {&solver->comm, .changes = true};
    struct box box = {0};
    for (int axis = 0; periodic && axis < 3; axis++)
        box.periodic[axis] = periodic[axis] != 0;
    const bool is_valid =
        read_box(solver->comm.rank, grid, first, size, &box, error) &&
        (points == 7 || points == 27 || ((points == 5 || points == 9) && grid[2] == 1) ||
         FAIL(error, "points is %d, and must be 7 or 27, or 5 or 9 on a grid of one plane",
              points));
    const bool ok = agree_on_grid(solver, is_valid, grid, &box) &&
                    (comm_all_equal(&solver->comm, &(double){points >= 9}, 1) ||
                     FAIL(error, "the ranks give different numbers of points")) &&
                    coefficient_matrix_create(&matrix, grid, box, points, error) &&
                    take_values(solver, &matrix, coefficients, &host);
    return replace_matrix(solver, &matrix, ok, start);
}

int pipestab_update_values(pipestab *solver, const double *values)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    if (!(library_has_matrix(solver) ? take_values(solver, &solver->system.matrix, values, &host)
                                     : FAIL(&solver->message, "there is no matrix to update")))
        return library_fail(solver, BAD_INPUT);
    system_invalidate(&solver->system, CHANGE_VALUES);
    solver->system.unreported_seconds += clock_seconds() - start;
    return SOLVED;
}
