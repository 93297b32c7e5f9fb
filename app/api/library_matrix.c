/* Checks the user's matrix, and copies it into the form that the linear system needs. Input that
 * fails the checks leaves the previous matrix in place. */
#include "app/api/library.h"

#include "app/operator/sparse/sparse_matrix.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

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

static bool check_values(const pipestab *solver, size_t count, const double *values,
                         struct error *error)
{
    if (count > 0 && !values)
        return FAIL(error, "rank %d: the values are NULL", solver->comm.rank);
    if (isfinite(max_abs(count, values)))
        return true;
    size_t at = 0;
    while (isfinite(values[at]))
        at++;
    return FAIL(error, "rank %d: values[%zu] is not finite", solver->comm.rank, at);
}

/* ---- Rows ---- */

struct user_rows {
    int64_t rows;
    const int64_t *start, *column;
    bool is_sorted; /* each row's columns rise */
};

static bool check_rows(int rank, struct user_rows *from, int64_t total, struct error *error)
{
    if (from->rows < 0 || (from->rows > 0 && (!from->start || from->start[0] != 0)))
        return FAIL(error,
                    "rank %d: local_rows must not be negative, and row_start must begin with 0",
                    rank);
    if (total < 1 || total > INT32_MAX - 64)
        return FAIL(error, "the matrix has %" PRId64 " rows, and may have from 1 to 2^31 - 65",
                    total);
    for (int64_t i = 0; i < from->rows; i++)
        if (from->start[i + 1] < from->start[i] || (from->start[i + 1] > 0 && !from->column))
            return FAIL(error,
                        "rank %d: row_start falls after its row %" PRId64
                        ", or the columns are NULL",
                        rank, i);
    for (int64_t i = 0; i < from->rows; i++)
        for (int64_t j = from->start[i]; j < from->start[i + 1]; j++) {
            if (from->column[j] < 0 || from->column[j] >= total)
                return FAIL(error,
                            "rank %d: column %" PRId64 " in its row %" PRId64
                            " is out of range: it must be from 0 to %" PRId64,
                            rank, from->column[j], i, total - 1);
            from->is_sorted &= j == from->start[i] || from->column[j - 1] < from->column[j];
        }
    return true;
}

/* Sorts each row and merges repeated columns. Each entry's index stands in for its value during
 * the sort, which gives `merged_at`. */
static void sort_and_merge(struct pool *pool, struct user_rows from, struct csr *a,
                           int64_t *merged_at)
{
    for (int64_t i = 0, kept = 0; i < from.rows; a->start[++i] = kept) {
        for (int64_t j = from.start[i]; j < from.start[i + 1]; j++)
            a->value[j] = (double)j;
        sparse_row_sort(pool, a, from.start[i], from.start[i + 1]);
        for (int64_t j = from.start[i]; j < from.start[i + 1]; j++) {
            if (kept == a->start[i] || a->column[kept - 1] != a->column[j])
                a->column[kept++] = a->column[j];
            merged_at[(int64_t)a->value[j]] = kept - 1;
        }
    }
}

static void take_values(struct value_order order, const double *values, size_t entries, double *own)
{
    if (!order.merged_at) {
        scale_values(entries, values, 0, own);
        return;
    }
    memset(own, 0, entries * sizeof *own);
    for (size_t j = 0; j < order.listed; j++)
        own[order.merged_at[j]] += values[j];
}

/* Only huge values can overflow, so only for those are the sums tried out. */
static bool check_sums(int rank, struct value_order order, const double *values,
                       struct error *error)
{
    if (!order.merged_at || isfinite(max_abs(order.listed, values) * (double)order.listed))
        return true;
    struct pool scratch = {0};
    double *sums;
    if (POOL_ALLOC(&scratch, sums, order.listed))
        take_values(order, values, order.listed, sums);
    const bool ok = pool_check(&scratch, error) &&
                    (isfinite(max_abs(order.listed, sums)) ||
                     FAIL(error, "rank %d: a sum of repeated entries is not finite", rank));
    pool_release(&scratch);
    return ok;
}

static bool copy_pattern(struct pool *pool, struct user_rows from, struct value_order *order,
                         struct csr *a, struct error *error)
{
    POOL_ALLOC(pool, a->start, from.rows + 1);
    a->column = pool_alloc_untouched(pool, order->listed, sizeof *a->column);
    a->value = pool_alloc_untouched(pool, order->listed, sizeof *a->value);
    if (!from.is_sorted)
        POOL_ALLOC(pool, order->merged_at, order->listed);
    if (!pool_check(pool, error))
        return false;
    for (size_t j = 0; j < order->listed; j++)
        a->column[j] = (int32_t)from.column[j];
    if (!from.is_sorted)
        sort_and_merge(pool, from, a, order->merged_at);
    else if (from.rows > 0)
        memcpy(a->start, from.start, ((size_t)from.rows + 1) * sizeof *a->start);
    return pool_check(pool, error);
}

int pipestab_set_csr(pipestab *solver, int64_t local_rows, const int64_t *row_start,
                     const int64_t *global_columns, const double *values)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    struct error *error = &solver->message;
    struct user_rows from = {local_rows, row_start, global_columns, true};
    const int64_t total =
        (int64_t)fmin(comm_sum(&solver->comm, fmax(0, (double)local_rows)), 0x1p62);
    const bool ok = check_rows(solver->comm.rank, &from, total, error);
    const size_t listed = ok && local_rows > 0 ? (size_t)row_start[local_rows] : 0;
    if (!comm_agree(&solver->comm, ok && check_values(solver, listed, values, error), error))
        return library_fail(solver, BAD_INPUT);

    struct user_matrix replacement = {&solver->comm, .changes = true};
    struct value_order order = {.listed = listed};
    struct csr a;
    bool taken = comm_agree(&solver->comm,
                            copy_pattern(&replacement.pool, from, &order, &a, error) &&
                                check_sums(solver->comm.rank, order, values, error),
                            error);
    if (taken)
        take_values(order, values, (size_t)a.start[local_rows], a.value);
    taken = taken && user_matrix_set_rows(&replacement, (size_t)local_rows, a, error);
    solver->order = taken ? order : solver->order;
    return replace_matrix(solver, &replacement, taken, start);
}

/* ---- Stencils ---- */

static bool read_weights(const pipestab *solver, const double *w, struct stencil *stencil,
                         struct error *error)
{
    if (!check_values(solver, 27, w, error))
        return false;
    const bool is_3d = stencil->grid[2] > 1,
               corners = w[9] != 0 || w[11] != 0 || w[15] != 0 || w[17] != 0;
    bool fits = w[9] == w[11] && w[15] == w[17] && !(is_3d && corners);
    for (int i = 0; is_3d && i < 9; i++)
        fits &= i == 4 || (w[i] == 0 && w[18 + i] == 0);
    stencil->shape = is_3d ? STENCIL_7_POINT : corners ? STENCIL_9_POINT : STENCIL_5_POINT;
    stencil->weight = (struct stencil_weights){
        w[13], w[12], w[14], w[10], w[16], is_3d ? w[4] : 0, is_3d ? w[22] : 0, w[9], w[15]};
    return fits || FAIL(error, "the fused kernels take 5 or 7 points, or in 2D 9 points with equal "
                               "corners in each row; pass this stencil by pipestab_set_csr");
}

static bool ranks_agree_on(const pipestab *solver, const struct stencil *stencil,
                           struct error *error)
{
    const struct stencil_weights a = stencil->weight;
    enum { COUNT = 15 };
    double ends[2 * COUNT] = {(double)stencil->grid[0],
                              (double)stencil->grid[1],
                              (double)stencil->grid[2],
                              a.centre,
                              a.west,
                              a.east,
                              a.south,
                              a.north,
                              a.below,
                              a.above,
                              a.south_corner,
                              a.north_corner,
                              stencil->periodic[0],
                              stencil->periodic[1],
                              stencil->periodic[2]};
    for (int i = 0; i < COUNT; i++)
        ends[COUNT + i] = -ends[i];
    comm_max_each(&solver->comm, ends, 2 * COUNT);
    for (int i = 0; i < COUNT; i++)
        if (ends[i] != -ends[COUNT + i])
            return FAIL(error,
                        "the ranks give different grids or weights, or different periodic axes");
    return true;
}

static bool read_box(int rank, const int64_t *grid, const int64_t *first, const int64_t *size,
                     struct stencil *stencil, struct box *box, struct error *error)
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
        stencil->grid[axis] = grid[axis];
        box->first[axis] = first[axis];
        box->size[axis] = size[axis];
    }
    return (double)grid[0] * (double)grid[1] * (double)grid[2] < 0x1p53 ||
           FAIL(error, "the grid is too large");
}

static bool check_tiling(const struct user_matrix *matrix, struct error *error)
{
    const struct communicator *comm = matrix->comm;
    const struct box *own = &matrix->boxes[comm->rank];
    const double covered = comm_sum(comm, (double)matrix->count);
    for (const struct box *other = matrix->boxes; other < own; other++) {
        bool overlap = true;
        for (int axis = 0; axis < 3; axis++)
            overlap &= fmax((double)own->first[axis], (double)other->first[axis]) <
                       fmin((double)(own->first[axis] + own->size[axis]),
                            (double)(other->first[axis] + other->size[axis]));
        if (overlap)
            return FAIL(error, "the boxes of ranks %d and %d overlap", (int)(other - matrix->boxes),
                        comm->rank);
    }
    return covered == (double)matrix->unknowns ||
           FAIL(error, "the ranks' boxes hold %.0f of the grid's %" PRId64 " points", covered,
                matrix->unknowns);
}

static int take_stencil(pipestab *solver, const struct stencil *stencil, struct box box,
                        double start)
{
    struct user_matrix replacement = {&solver->comm, .changes = true};
    struct error *error = &solver->message;
    const bool ok = user_matrix_set_stencil(&replacement, stencil, box, error) &&
                    comm_agree(&solver->comm, check_tiling(&replacement, error), error);
    return replace_matrix(solver, &replacement, ok, start);
}

int pipestab_set_stencil(pipestab *solver, const int64_t grid[3], const int64_t first[3],
                         const int64_t size[3], const double weights[27])
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    struct error *error = &solver->message;
    struct stencil stencil = {0};
    struct box box = {0};
    const bool ok = read_box(solver->comm.rank, grid, first, size, &stencil, &box, error) &&
                    read_weights(solver, weights, &stencil, error);
    if (!comm_agree(&solver->comm, ok, error) || !ranks_agree_on(solver, &stencil, error))
        return library_fail(solver, BAD_INPUT);
    return take_stencil(solver, &stencil, box, start);
}

/* ---- Varying coefficients ---- */

static bool read_order(const int *periodic, int points, struct box box, struct stencil *stencil,
                       struct coefficient_source *order, struct error *error)
{
    *order = (struct coefficient_source){NULL, 1, (size_t)points,
                                         (size_t)points * (size_t)box.size[0], .points = points};
    stencil->varies = true;
    stencil->shape = stencil->grid[2] > 1 ? STENCIL_7_POINT : STENCIL_5_POINT;
    for (int axis = 0; periodic && axis < 3; axis++) {
        order->periodic[axis] = periodic[axis] != 0;
        stencil->periodic[axis] = periodic[axis] != 0 && stencil->grid[axis] > 1;
    }
    return points == 7 || (points == 5 && stencil->grid[2] == 1) ||
           FAIL(error, "points is %d, and must be 7, or 5 on a grid of one plane", points);
}

static bool take_coefficients(pipestab *solver, struct user_matrix *matrix, const double *values,
                              fenv_t *host)
{
    solver->comm.host_environment = host;
    const bool ok = user_matrix_set_coefficients(matrix, values, system_threads(&solver->system),
                                                 &solver->message);
    solver->comm.host_environment = NULL;
    return ok;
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
    struct user_matrix replacement = {&solver->comm, .changes = true};
    struct stencil stencil = {0};
    struct box box = {0};
    bool ok = read_box(solver->comm.rank, grid, first, size, &stencil, &box, error) &&
              read_order(periodic, points, box, &stencil, &replacement.coefficient_order, error);
    ok = comm_agree(&solver->comm, ok, error) && ranks_agree_on(solver, &stencil, error) &&
         user_matrix_set_stencil(&replacement, &stencil, box, error) &&
         comm_agree(&solver->comm, check_tiling(&replacement, error), error) &&
         take_coefficients(solver, &replacement, coefficients, &host);
    return replace_matrix(solver, &replacement, ok, start);
}

/* ---- New values ---- */

static int note_new_values(pipestab *solver, double start)
{
    system_invalidate(&solver->system, CHANGE_VALUES);
    solver->system.unreported_seconds += clock_seconds() - start;
    return SOLVED;
}

int pipestab_update_values(pipestab *solver, const double *values)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    const double start = clock_seconds();
    struct error *error = &solver->message;
    struct user_matrix *matrix = &solver->system.matrix;
    if (matrix->boxes && matrix->stencil.varies)
        return take_coefficients(solver, matrix, values, &host) ? note_new_values(solver, start)
                                                                : library_fail(solver, BAD_INPUT);
    struct stencil stencil = matrix->stencil;
    const bool ok = !library_has_matrix(solver) ? FAIL(error, "there is no matrix to update")
                    : matrix->boxes
                        ? read_weights(solver, values, &stencil, error)
                        : check_values(solver, solver->order.listed, values, error) &&
                              check_sums(solver->comm.rank, solver->order, values, error);
    if (!comm_agree(&solver->comm, ok, error) ||
        (matrix->boxes && !ranks_agree_on(solver, &stencil, error)))
        return library_fail(solver, BAD_INPUT);

    if (matrix->boxes && stencil.shape != matrix->stencil.shape)
        return take_stencil(solver, &stencil, matrix->boxes[solver->comm.rank], start);
    if (matrix->boxes) {
        user_matrix_update_weights(matrix, stencil.weight);
    } else {
        take_values(solver->order, values, rows_entries(&matrix->rows), matrix->rows.csr.value);
        user_matrix_update_values(matrix);
    }
    return note_new_values(solver, start);
}
