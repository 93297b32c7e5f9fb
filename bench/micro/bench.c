#include "bench/micro/bench.h"

#include "app/cli/request/process.h"
#include "app/operator/grid/coefficient_operator.h"
#include "app/operator/problems/variable_problems.h"
#include "app/operator/problems/wide_problems.h"
#include "app/operator/sparse/csr_operator.h"
#include "app/operator/sparse/sparse_matrix.h"
#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solve.h"
#include "app/solver/sweep/vectors.h"
#include "bench/micro/smoothing.h"
#include "bench/micro/sweeps.h"
#include "comm/resources.h"

#include <stdio.h>
#include <string.h>

static struct communicator comm;

/* Setting up takes longer than most timings, so the last solver is kept while it fits the case. */
static struct {
    char key[128];
    struct pool pool;
    struct kernels kernels;
    const struct limit_kernels *limit;
    struct binding *binding;
    struct coefficient_field field;
    struct linear_operator *a;
    struct solver *solver;
    struct error error;
} fixture;

static bool is(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

static void destroy_fixture(void)
{
    solver_destroy(fixture.solver);
    binding_destroy(fixture.binding);
    pool_release(&fixture.pool);
    memset(&fixture, 0, sizeof fixture);
}

void bench_start(void)
{
    process_start(&comm);
}

void bench_stop(void)
{
    destroy_fixture();
    process_stop(&comm);
}

int bench_cores(void)
{
    destroy_fixture();
    fixture.binding = binding_create(&comm, &fixture.pool, 0, false, false, &fixture.error);
    return fixture.binding ? fixture.binding->plan.thread_count : 1;
}

const char *bench_sweep(int method, int index)
{
    return recipes[method].method && index < MAX_SWEEPS ? recipes[method].sweeps[index].name : NULL;
}

bool bench_applies(const struct bench_case *test_case)
{
    const struct sweep_recipe *recipe;
    const struct method *method = recipes_named(test_case->kernel, &recipe, &(int){0})->method;
    return !is(test_case->variant, "recomputed") || !(method->lags || method->trails);
}

const char *bench_whole(int method)
{
    return recipes[method].whole;
}

const char *bench_isa(int index)
{
    return index < ISA_COUNT && isa_runs_here(index) ? isa_name(index) : NULL;
}

static struct linear_operator *stored_copy(struct linear_operator *stencil,
                                           struct decomposition decomposition)
{
    struct triplet *entries =
        pool_alloc_untouched(&fixture.pool, stencil->length * MAX_STENCIL_POINTS, sizeof *entries);
    if (!entries)
        return NULL;
    size_t count = 0, columns[MAX_STENCIL_POINTS];
    double values[MAX_STENCIL_POINTS];
    for (size_t i = 0; i < stencil->length; i++)
        for (int e = 0, width = stencil->row(stencil, i, columns, values); e < width; e++)
            entries[count++] =
                (struct triplet){(int32_t)stencil->unknown_at(stencil, i),
                                 (int32_t)stencil->unknown_at(stencil, columns[e]), values[e]};
    struct sparse_matrix matrix;
    if (!sparse_matrix_assemble(&fixture.pool, &matrix, (int32_t)stencil->unknowns, entries, count,
                                0, &fixture.error))
        return NULL;
    static int64_t ranges[2];
    ranges[1] = matrix.rows;
    const struct rows rows = {ranges, (size_t)matrix.rows, matrix.csr};
    struct column_access access;
    double *largest = pool_alloc(&fixture.pool, rows.count, sizeof *largest);
    if (!column_access_create(&comm, &fixture.pool, &rows, &access, &fixture.error))
        return NULL;
    const struct matrix_properties properties = properties_find(&comm, &rows, &access, largest);
    return csr_operator_create(&comm, &fixture.pool, &rows, NULL, properties, decomposition,
                               &fixture.kernels, &fixture.error);
}

static struct linear_operator *varying_operator(enum test_problem problem,
                                                const struct stencil *stencil,
                                                struct decomposition decomposition)
{
    const struct box box = cartesian_box(stencil->grid, 1, 0);
    const size_t points = (size_t)test_problem_points(problem);
    const size_t stride = test_problem_varies(problem) ? points : 0;
    double weights[WIDE_POINTS];
    wide_problem_weights(problem, weights);
    const double *values =
        stride ? variable_problem_coefficients(problem, stencil->grid, &box, &fixture.pool)
               : weights;
    fixture.field = field_create(&fixture.pool, stencil, box);
    if (fixture.pool.exhausted)
        return NULL;
    const struct coefficient_source source = {values, 1, stride, stride * (size_t)box.size[0],
                                              .points = (int)points};
    field_fill(&fixture.field, source, 0, fixture.binding);
    struct linear_operator *a = coefficient_operator_create(
        &comm, &fixture.pool, stencil, &fixture.field, decomposition, &fixture.kernels);
    if (!fixture.pool.exhausted)
        coefficient_operator_update_values(&comm, a);
    return a;
}

static enum test_problem problem_for(const char *stencil)
{
    static const char *const names[TEST_PROBLEM_COUNT] = {
        [TP4] = "9-point",         [TP5] = "7-point", [JUMPS] = "jumps",
        [LOGNORMAL] = "lognormal", [HPCG] = "hpcg",   [BILINEAR] = "bilinear",
        [TRILINEAR] = "trilinear"};
    for (int problem = 0; problem < TEST_PROBLEM_COUNT; problem++)
        if (names[problem] && is(names[problem], stencil))
            return problem;
    return TP1;
}

static void choose_kernels(const char *name)
{
    int isa = 0;
    while (isa < ISA_COUNT - 1 && !is(isa_name(isa), name))
        isa++;
    fixture.kernels = kernels_for(isa);
    fixture.limit = (const struct limit_kernels *[]){EVERY_ISA(&, limit)}[isa];
}

static bool set_up(const struct bench_case *test_case, const struct method_recipes *entry)
{
    const struct method *method = entry ? entry->method : settings_default().method;
    const bool hands_off = is(test_case->kernel, "hand_off"),
               recomputes = is(test_case->variant, "recomputed");
    const bool tiled = entry && method->tile_halo_depth > 0 &&
                       is(test_case->kernel, entry->whole) && is(test_case->precond, "none") &&
                       !is(test_case->variant, "unfused");
    char key[sizeof fixture.key];
    snprintf(key, sizeof key, "%p %d %d %d %s %s %s %d %d", (const void *)method, tiled, hands_off,
             recomputes, test_case->stencil, test_case->precond, test_case->isa, test_case->threads,
             test_case->side);
    if (is(key, fixture.key))
        return fixture.solver != NULL;
    destroy_fixture();
    memcpy(fixture.key, key, sizeof key);
    choose_kernels(test_case->isa);

    struct settings settings = settings_default();
    settings.method = method;
    settings.replace = REPLACE_NONE;
    settings.criteria.max_iterations = 2;
    settings.diagnostics = true; /* This provides the spare vectors that unfused sweeps borrow. */
    settings.products = method->trails ? PRODUCTS_AUTO
                        : recomputes   ? PRODUCTS_RECOMPUTE
                                       : PRODUCTS_STORE;
    settings.progress = hands_off ? PROGRESS_THREAD : PROGRESS_NONE;
    settings.latency = hands_off ? 1e-12 : 0; /* any latency gives one rank a thread */
    for (const struct preconditioner_type *const *m = preconditioner_types; *m; m++)
        settings.precond = is((*m)->name, test_case->precond) ? *m : settings.precond;

    const enum test_problem problem = problem_for(test_case->stencil);
    const struct test_problem_defaults kind = test_problem_defaults(problem);
    const int64_t grid[3] = {test_case->side, test_case->side,
                             kind.axes == 3 ? test_case->side : 1};
    struct decomposition decomposition = solver_decomposition(&comm, &settings, test_case->threads);
    decomposition.tiled *= tiled;
    struct stencil stencil = {kind.shape,
                              {grid[0], grid[1], grid[2]},
                              .varies =
                                  test_problem_varies(problem) || test_problem_is_wide(problem)};
    if ((!stencil.varies && !test_problem_stencil(problem, grid, 0, &stencil, &fixture.error)) ||
        !memory_check(&comm, solver_bytes(&settings, stencil_footprint(&stencil, decomposition)),
                      &fixture.error))
        return false;
    fixture.binding =
        binding_create(&comm, &fixture.pool, test_case->threads, hands_off, true, &fixture.error);
    fixture.a = stencil.varies ? varying_operator(problem, &stencil, decomposition)
                               : stencil_operator_create(&stencil, decomposition, &fixture.kernels,
                                                         &fixture.pool);
    if (fixture.a && is(test_case->stencil, "csr"))
        fixture.a = stored_copy(fixture.a, decomposition);
    if (pool_check(&fixture.pool, &fixture.error))
        fixture.solver =
            solver_create(&comm, fixture.a, &settings, fixture.binding, &fixture.error);
    if (fixture.solver)
        solver_solve(fixture.solver, (struct task){0});
    return fixture.solver != NULL;
}

struct timing {
    const struct bench_case *test_case;
    const char *variant;
    long repeats;
    double seconds, flops; /* of one repeat, as the first thread finds them */
    double limit_words;    /* for each unknown, if the limit of a product or of factors is timed */
};

/* Moves about so many words for each unknown, through the solver's own vectors. */
static void stream_words(struct worker *worker, double words)
{
    const struct vector_storage storage = fixture.solver->vectors.storage;
    for (long left = lround(words); left > 1;) {
        struct streams streams = {
            .written = 1, .count = (int)fmin((double)left - 1, fmin(storage.count, MAX_STREAMS))};
        for (int v = 0; v < streams.count; v++)
            streams.vector[v] = storage.memory + (size_t)v * storage.stride + LANES;
        fixture.limit->stream(&streams,
                              &(struct segment){worker->range.spans->begin, worker->range.length,
                                                .sums = worker->sums.running});
        left -= streams.count + 1;
    }
}

/* Does one repeat, and returns its flops on all threads. */
static double run_other(struct worker *worker, const char *kernel, double limit_words)
{
    const double product_flops = (2 * worker->a->row_width - 1) * (double)worker->a->unknowns;
    double flops = 0;
    if (limit_words > 0) {
        stream_words(worker, limit_words);
    } else if (is(kernel, "product")) {
        multiply(worker, worker->operands.r, worker->operands.t);
        flops = product_flops;
    } else if (is(kernel, "icc") || is(kernel, "ilu")) {
        precondition(worker, worker->operands.r, worker->operands.k);
        flops = product_flops;
    } else if (is(kernel, "peak")) {
        flops = fixture.limit->multiply_add(100000) * fixture.solver->worker_count;
    }
    sums_reduce(&worker->sums, REDUCE_OVERLAPPED, SUM_SCRATCH_A, SUM_SCRATCH_B);
    return flops;
}

static void time_case(int index, void *context)
{
    struct timing *timing = context;
    struct worker *worker = fixture.solver->workers[index];
    const struct sweep_recipe *sweeps;
    int count;
    struct sweep_context bench = {worker, &fixture.solver->vectors,
                                  .recipes =
                                      recipes_named(timing->test_case->kernel, &sweeps, &count)};
    const bool limit = is(timing->variant, "limit"), unfused = is(timing->variant, "unfused");
    double flops = 0;
    if (bench.recipes)
        sweep_prepare(&bench);
    for (int s = 0; !limit && s < count; s++)
        flops += sweep_unfused(&bench, &sweeps[s], true) * (double)worker->a->unknowns;

    for (long repeat = -1; repeat < timing->repeats; repeat++) {
        if (repeat == 0)
            stopwatch_start(&worker->stopwatch);
        if (is(timing->test_case->precond, "mg"))
            smoothing_run(worker, timing->test_case->kernel, limit ? fixture.limit : NULL);
        else if (!bench.recipes)
            flops = run_other(worker, timing->test_case->kernel, timing->limit_words);
        for (int s = 0; s < count; s++) {
            if (limit)
                sweep_limit(&bench, &sweeps[s], fixture.limit);
            else if (unfused)
                sweep_unfused(&bench, &sweeps[s], false);
            else
                sweep_fused(&bench, &sweeps[s]);
        }
    }
    if (index == 0) {
        timing->seconds =
            stopwatch_read(&worker->stopwatch).seconds.total / (double)timing->repeats;
        timing->flops = flops;
    }
}

const char *bench_run(const struct bench_case *test_case, long repeats, struct bench_result *result)
{
    int count;
    const struct sweep_recipe *recipe;
    const struct method_recipes *method = recipes_named(test_case->kernel, &recipe, &count);
    if (!set_up(test_case, method))
        return fixture.error.message;

    struct timing timing = {test_case, test_case->variant, repeats, 0, 0, 0};
    solver_run(fixture.solver, time_case, &timing);
    *result =
        (struct bench_result){timing.seconds, (double)fixture.a->unknowns, .flops = timing.flops};
    for (int t = 0; t < fixture.solver->worker_count; t++)
        result->bytes +=
            fixture.solver->workers[t]->stopwatch.words * sizeof(double) / (double)repeats;

    if (result->bytes > 0 && !is(test_case->variant, "limit")) {
        timing.limit_words = result->bytes / sizeof(double) / result->unknowns;
        timing.variant = "limit";
        solver_run(fixture.solver, time_case, &timing);
        result->limit_seconds = timing.seconds;
    }
    return NULL;
}
