/* One V-cycle of hypre's BoomerAMG. Each rank's first thread calls hypre, while the others wait.
 * A hypre with OpenMP is held to that thread, since more would inherit its single CPU. */
#include "app/operator/sparse/rows.h"
#include "app/preconditioner/hypre_library.h"
#include "app/preconditioner/symmetriser.h"
#include "app/preconditioner/types.h"
#include "comm/threads.h"

#include <stdlib.h>

#ifdef WITH_HYPRE

/* hypre's numbers for Jacobi's smoother, and for symmetric Gauss-Seidel with l1 scaling. */
enum { JACOBI = 7, SYMMETRIC_GAUSS_SEIDEL = 8, COARSEST_LEVEL = 3 };

/* Coarsening the first level aggressively saves more in the set-up than it costs in iterations if
 * the matrix is symmetric, or has rows this long, as a mesh in 3D gives. */
static const double ENTRIES_IN_3D = 10;

static const double DENSE_ROW = 100; /* times the mean number of entries */

/* A rank's threads share this. */
struct hierarchy {
    struct hypre hypre;
    MPI_Comm ranks; /* hypre's own, so that its messages cannot meet the solver's */
    HYPRE_IJMatrix matrix;
    HYPRE_IJVector b, x;
    void *parcsr_matrix, *parcsr_b, *parcsr_x; /* those three in the form that the solver takes */
    HYPRE_Solver solver;
    bool is_symmetric;
    /* With these, hypre gets D A, and M \ r is cycle(D r). They are NULL if D is the identity. */
    const double *row_factors;
    double *scaled_input;
    /* The numbers of each row's entries in this rank's columns and in others, and room for a row.
     */
    HYPRE_Int *own_counts, *other_counts;
    HYPRE_BigInt *columns;
    double *values;
};

struct amg {
    struct preconditioner base;
    struct local_block block;
};

/* Copies a row into h->columns and h->values, and returns its number of entries. hypre needs the
 * diagonal entry first. A diagonal entry of zero is replaced by 1. */
static HYPRE_Int list_row(const struct hierarchy *h, const struct rows *rows, size_t i, int64_t row)
{
    HYPRE_Int count = 1;
    h->columns[0] = (HYPRE_BigInt)row;
    h->values[0] = 0;
    for (int64_t j = rows->csr.start[i]; j < rows->csr.start[i + 1]; j++) {
        const HYPRE_Int at = rows->csr.column[j] == row ? 0 : count;
        h->columns[at] = rows->csr.column[j];
        h->values[at] = rows->csr.value[j];
        count += at > 0 && rows->csr.value[j] != 0;
    }
    for (HYPRE_Int e = 0; h->row_factors && e < count; e++)
        h->values[e] *= h->row_factors[i];
    h->values[0] = h->values[0] != 0 ? h->values[0] : 1;
    return count;
}

/* Returns the vector's ParCSR form. */
static void *create_vector(const struct hierarchy *h, HYPRE_BigInt first, HYPRE_BigInt last,
                           HYPRE_IJVector *vector)
{
    void *parcsr;
    h->hypre.IJVectorCreate(h->ranks, first, last, vector);
    h->hypre.IJVectorSetObjectType(*vector, HYPRE_PARCSR);
    h->hypre.IJVectorInitialize(*vector);
    h->hypre.IJVectorAssemble(*vector);
    h->hypre.IJVectorGetObject(*vector, &parcsr);
    return parcsr;
}

static void pass_matrix(struct hierarchy *h, const struct rows *rows, HYPRE_BigInt first)
{
    const struct hypre *hypre = &h->hypre;
    const HYPRE_BigInt last = first + (HYPRE_BigInt)rows->count - 1;
    for (size_t i = 0; i < rows->count; i++)
        for (HYPRE_Int e = list_row(h, rows, i, first + (int64_t)i); e-- > 0;)
            (h->columns[e] >= first && h->columns[e] <= last ? h->own_counts
                                                             : h->other_counts)[i]++;
    hypre->IJMatrixCreate(h->ranks, first, last, first, last, &h->matrix);
    hypre->IJMatrixSetObjectType(h->matrix, HYPRE_PARCSR);
    hypre->IJMatrixSetDiagOffdSizes(h->matrix, h->own_counts, h->other_counts);
    hypre->IJMatrixInitialize(h->matrix);
    for (HYPRE_BigInt row = first; row <= last; row++) {
        HYPRE_Int count = list_row(h, rows, (size_t)(row - first), row);
        hypre->IJMatrixSetValues(h->matrix, 1, &count, &row, h->columns, h->values);
    }
    hypre->IJMatrixAssemble(h->matrix);
    hypre->IJMatrixGetObject(h->matrix, &h->parcsr_matrix);
    h->parcsr_b = create_vector(h, first, last, &h->b);
    h->parcsr_x = create_vector(h, first, last, &h->x);
}

/* A dense row would interpolate from all points, and fill the coarse matrices. As an unknown of
 * another function it has no strong couplings, and is only smoothed. hypre frees the array. */
static void set_dense_rows_apart(const struct hierarchy *h, const struct linear_operator *a)
{
    HYPRE_Int *functions = calloc(a->rows->count + 1, sizeof *functions);
    for (size_t i = 0; functions && i < a->rows->count; i++)
        functions[i] = h->own_counts[i] + h->other_counts[i] > DENSE_ROW * a->mean_width;
    h->hypre.BoomerAMGSetNumFunctions(h->solver, 2);
    h->hypre.BoomerAMGSetDofFunc(h->solver, functions);
}

/* hypre's default cycle is symmetric if A is. Otherwise hypre can transpose it only with Jacobi's
 * smoother. The coarsest level is smoothed, since elimination would fail on a singular system. */
static bool build(struct hierarchy *h, struct local_block block)
{
    const struct hypre *hypre = &h->hypre;
    const struct rows *rows = block.a->rows;
    const bool had_errors = hypre->GetError() != 0,
               uses_jacobi = block.a->transposed && !block.a->symmetric;
    MPI_Comm_dup(block.comm->all, &h->ranks);
    pass_matrix(h, rows, (HYPRE_BigInt)rows->ranges[block.comm->rank]);
    h->is_symmetric = block.a->symmetric;

    hypre->BoomerAMGCreate(&h->solver);
    hypre->BoomerAMGSetMaxIter(h->solver, 1);
    hypre->BoomerAMGSetTol(h->solver, 0);
    hypre->BoomerAMGSetAggNumLevels(
        h->solver, (h->is_symmetric || block.a->mean_width > ENTRIES_IN_3D) && !uses_jacobi);
    if (block.a->row_width > DENSE_ROW * block.a->mean_width)
        set_dense_rows_apart(h, block.a);
    hypre->BoomerAMGSetMinCoarseSize(h->solver, 2);
    if (uses_jacobi) {
        hypre->BoomerAMGSetRelaxType(h->solver, JACOBI);
        hypre->BoomerAMGSetRelaxWt(h->solver, 0.7);
    }
    hypre->BoomerAMGSetCycleRelaxType(h->solver, uses_jacobi ? JACOBI : SYMMETRIC_GAUSS_SEIDEL,
                                      COARSEST_LEVEL);
    hypre->BoomerAMGSetCycleNumSweeps(h->solver, 4, COARSEST_LEVEL);
    const bool failed =
        hypre->BoomerAMGSetup(h->solver, h->parcsr_matrix, h->parcsr_b, h->parcsr_x) != 0;
    if (!had_errors) /* A host that uses the same hypre shares these error flags. */
        hypre->ClearAllErrors();
    return had_errors || !failed;
}

/* The hierarchy is built from the matrix's first values, and is reused when they change. */
static bool update_values(struct preconditioner *m, struct member *member, struct error *error)
{
    const struct local_block block = ((struct amg *)m)->block;
    struct hierarchy *h = block.shared;
    (void)member;
    if (block.thread > 0)
        return true;
    if (h->solver)
        return !block.a->transposed || h->is_symmetric == block.a->symmetric ||
               FAIL(error, "the cycle's transpose has changed");
    const int host_threads = threads_set_default(1);
    const bool ok = build(h, block);
    threads_set_default(host_threads);
    return ok ||
           FAIL(error, SETTING("precond") " amg: hypre cannot build a hierarchy for this matrix");
}

static void apply_cycle(struct preconditioner *m, struct member *member, bool transposed,
                        const double *in, double *out)
{
    const struct local_block *block = &((struct amg *)m)->block;
    const struct hierarchy *h = block->shared;
    const HYPRE_Int count = (HYPRE_Int)block->a->rows->count;
    m->seconds_waiting = team_barrier(member);
    team_poll(member); /* This starts a reduction that the last thread has only just posted. */
    if (block->thread == 0) {
        const bool had_errors = h->hypre.GetError() != 0;
        const int host_threads = threads_set_default(1);
        if (h->row_factors && !transposed) {
            block->a->kernels->multiply(block->a->length, h->row_factors, in, h->scaled_input);
            in = h->scaled_input;
        }
        h->hypre.IJVectorSetValues(h->b, count, NULL, in);
        h->hypre.ParVectorSetConstantValues(h->parcsr_x, 0);
        (transposed && !h->is_symmetric ? h->hypre.BoomerAMGSolveT : h->hypre.BoomerAMGSolve)(
            h->solver, h->parcsr_matrix, h->parcsr_b, h->parcsr_x);
        h->hypre.IJVectorGetValues(h->x, count, NULL, out);
        if (h->row_factors && transposed)
            block->a->kernels->multiply(block->a->length, h->row_factors, out, out);
        threads_set_default(host_threads);
        if (!had_errors)
            h->hypre.ClearAllErrors();
    }
    m->seconds_waiting += team_barrier(member);
}

static void apply(struct preconditioner *m, struct member *member, const double *in, double *out)
{
    apply_cycle(m, member, false, in, out);
}

static void apply_transposed(struct preconditioner *m, struct member *member, const double *in,
                             double *out)
{
    apply_cycle(m, member, true, in, out);
}

static void destroy(struct preconditioner *m)
{
    const struct local_block block = ((struct amg *)m)->block;
    struct hierarchy *h = block.shared;
    int ended;
    MPI_Finalized(&ended);
    if (block.thread > 0 || !h->solver || ended)
        return;
    h->hypre.BoomerAMGDestroy(h->solver);
    h->hypre.IJVectorDestroy(h->x);
    h->hypre.IJVectorDestroy(h->b);
    h->hypre.IJMatrixDestroy(h->matrix);
    MPI_Comm_free(&h->ranks);
}

static struct preconditioner *create(struct local_block block, struct pool *pool,
                                     struct error *error)
{
    struct hierarchy *h = block.shared;
    struct amg *amg;
    (void)error;
    if (!POOL_ALLOC(pool, amg, 1))
        return NULL;
    /* A cycle reads about twice the matrix, three times over. */
    const double words =
        10 + 6 * block.a->matrix_bytes / sizeof(double) / (double)(block.a->length + 1);
    *amg = (struct amg){{apply, apply_transposed, update_values, destroy, .words = words}, block};
    if (block.thread == 0) {
        const struct scaling scaling = block.options.scaling;
        hypre_load(&h->hypre);
        h->row_factors = scaling.of_columns ? NULL : scaling.factors;
        if (h->row_factors)
            POOL_ALLOC(pool, h->scaled_input, block.a->length);
        POOL_ALLOC(pool, h->own_counts, block.a->rows->count);
        POOL_ALLOC(pool, h->other_counts, block.a->rows->count);
        POOL_ALLOC(pool, h->columns, block.a->row_width + 1);
        POOL_ALLOC(pool, h->values, block.a->row_width + 1);
    }
    return &amg->base;
}

static const char *why_unavailable(void)
{
    return hypre_load(&(struct hypre){0});
}

static bool request(struct user_matrix *matrix, const struct precond_options *options,
                    struct operator_request *request, struct error *error)
{
    (void)matrix, (void)options, (void)error;
    request->form = FORM_ROWS;
    return true;
}

static enum renewal renew(struct assembly *assembly, struct precond_options *options)
{
    (void)assembly, (void)options;
    return RENEWAL_NONE;
}

static const char *note(const struct assembly *assembly, const struct precond_options *options)
{
    (void)options;
    return assembly->threads->plan.thread_count > 1
               ? "amg uses one thread of each rank, so run one rank a core"
               : NULL;
}

/* hypre ends the process when memory runs out, so these figures are generous. */
const struct preconditioner_type precond_amg = {"amg",
                                                .is_multigrid = true,
                                                .calls_mpi = true,
                                                .request = request,
                                                .analyse = symmetriser_analyse,
                                                .renew = renew,
                                                .note = note,
                                                .why_unavailable = why_unavailable,
                                                .seconds_per_element = 50e-9,
                                                .blocking_messages = 30,
                                                .bytes_per_element = 200,
                                                .copies_entries = 6,
                                                .shared_bytes = sizeof(struct hierarchy),
                                                .create = create};

#else

static const char *why_unavailable(void)
{
    return "this build has no hypre; install it as a shared library (libhypre-dev), and build "
           "again";
}

const struct preconditioner_type precond_amg = {"amg", .why_unavailable = why_unavailable};

#endif
