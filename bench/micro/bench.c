#include "bench/micro/bench.h"

#include "app/cli/process.h"
#include "app/operator/csr_operator.h"
#include "app/operator/sparse_matrix.h"
#include "app/operator/test_problems.h"
#include "app/preconditioner/preconds.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solve.h"
#include "app/solver/sweep/vectors.h"
#include "bench/micro/sweeps.h"
#include "comm/capacity.h"

#include <stdio.h>
#include <string.h>

static struct world world;

/* Setting up takes longer than most timings, so the last solver is kept while it fits the case. */
static struct {
    char key[128];
    struct pool pool;
    struct kernels kernels;
    const struct limit_kernels *limit;
    struct binding *binding;
    struct linear_operator *a;
    struct solver *solver;
    struct error error;
} rig;

static bool is(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

static void take_down(void)
{
    solver_destroy(rig.solver);
    binding_destroy(rig.binding);
    pool_release(&rig.pool);
    memset(&rig, 0, sizeof rig);
}

void bench_start(void)
{
    process_start(&world);
}

void bench_stop(void)
{
    take_down();
    process_stop(&world);
}

int bench_cores(void)
{
    take_down();
    rig.binding = binding_create(&world, &rig.pool, 0, false, false, &rig.error);
    return rig.binding ? rig.binding->plan.thread_count : 1;
}

const char *bench_sweep(int method, int index)
{
    return methods[method] && index < MAX_SWEEPS ? methods[method]->sweeps[index].name : NULL;
}

bool bench_applies(const struct bench_case *it)
{
    const struct sweep_recipe *recipe;
    return !is(it->variant, "recomputed") || !sweeps_named(it->kernel, &recipe, &(int){0})->lags;
}

const char *bench_whole(int method)
{
    return methods[method]->whole;
}

const char *bench_isa(int index)
{
    return index < ISA_COUNT && isa_runs_here(index) ? isa_name(index) : NULL;
}

static struct linear_operator *stored_copy(struct linear_operator *stencil, struct cut cut)
{
    struct triplet *entries =
        pool_take_untouched(&rig.pool, stencil->length * MAX_STENCIL_POINTS, sizeof *entries);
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
    if (!sparse_matrix_assemble(&rig.pool, &matrix, (int32_t)stencil->unknowns, entries, count, 0,
                                &rig.error))
        return NULL;
    static int64_t split[2];
    split[1] = matrix.rows;
    const struct rows rows = {split, (size_t)matrix.rows, matrix.csr};
    struct matrix_facts facts;
    if (!facts_find(&world, &rows, &facts, &rig.error))
        return NULL;
    return csr_operator_create(&world, &rig.pool, &rows, NULL, facts, cut, &rig.kernels,
                               &rig.error);
}

static void choose_kernels(const char *name)
{
    int isa = 0;
    while (isa < ISA_COUNT - 1 && !is(isa_name(isa), name))
        isa++;
    rig.kernels = kernels_for(isa);
    rig.limit = (const struct limit_kernels *[]){EVERY_ISA(&, limit)}[isa];
}

static bool set_up(const struct bench_case *it, const struct method *method)
{
    const bool hands_off = is(it->kernel, "hand_off"), recomputes = is(it->variant, "recomputed");
    const bool layered = method->make_slab && is(it->kernel, method->whole) &&
                         is(it->precond, "none") && !is(it->variant, "unfused");
    char key[sizeof rig.key];
    snprintf(key, sizeof key, "%s %d %d %d %s %s %s %d %d", method->name, layered, hands_off,
             recomputes, it->stencil, it->precond, it->isa, it->threads, it->side);
    if (is(key, rig.key))
        return rig.solver != NULL;
    take_down();
    memcpy(rig.key, key, sizeof key);
    choose_kernels(it->isa);

    struct settings settings = settings_default();
    settings.method = method;
    settings.replace = REPLACE_NONE;
    settings.max_iterations = 2;
    settings.products = recomputes ? PRODUCTS_RECOMPUTE : PRODUCTS_STORE;
    settings.progress = hands_off ? PROGRESS_THREAD : PROGRESS_NONE;
    settings.latency = hands_off ? 1e-12 : 0; /* any latency gives one rank a thread */
    for (const struct precond *const *m = preconds; *m; m++)
        settings.precond = is((*m)->name, it->precond) ? *m : settings.precond;

    const enum test_problem problem = is(it->stencil, "9-point")   ? TP4
                                      : is(it->stencil, "7-point") ? TP5
                                                                   : TP1;
    const int64_t grid[3] = {it->side, it->side, problem == TP5 ? it->side : 1};
    struct cut cut = solver_cut(&world, &settings, it->threads);
    cut.layered *= layered;
    struct stencil stencil;
    if (!test_problem_stencil(problem, grid, 0, &stencil, &rig.error) ||
        !memory_check(&world, solver_bytes(&settings, stencil_footprint(&stencil, cut)),
                      &rig.error))
        return false;
    rig.binding = binding_create(&world, &rig.pool, it->threads, hands_off, true, &rig.error);
    rig.a = stencil_operator_create(&stencil, cut, &rig.kernels, &rig.pool);
    if (rig.a && is(it->stencil, "csr"))
        rig.a = stored_copy(rig.a, cut);
    if (pool_check(&rig.pool, &rig.error))
        rig.solver = solver_create(&world, rig.a, &settings, rig.binding, &rig.error);
    return rig.solver &&
           solver_solve(rig.solver, (struct task){0}, &(struct result){0}, &rig.error);
}

struct timing {
    const struct bench_case *it;
    const char *variant;
    long repeats;
    double seconds, flops; /* of one repeat, as the first thread finds them */
};

/* Does one repeat, and returns its flops on all threads. */
static double run_other(struct worker *w, const char *kernel)
{
    const double product_flops = (2 * w->a->row_width - 1) * (double)w->a->unknowns;
    double flops = 0;
    if (is(kernel, "product")) {
        multiply(w, w->operands.r, w->operands.u);
        flops = product_flops;
    } else if (is(kernel, "icc")) {
        precondition(w, w->operands.r, w->operands.k);
        flops = product_flops;
    } else if (is(kernel, "peak")) {
        flops = rig.limit->multiply_add(100000) * rig.solver->worker_count;
    }
    sums_reduce(&w->sums, REDUCE_OVERLAPPED, SUM_PROBE_A, SUM_PROBE_B);
    return flops;
}

static void time_case(struct worker *w, int index, void *context)
{
    struct timing *timing = context;
    const struct sweep_recipe *recipes;
    int count;
    struct stage stage = {w, &rig.solver->vectors,
                          .method = sweeps_named(timing->it->kernel, &recipes, &count)};
    const bool limit = is(timing->variant, "limit"), unfused = is(timing->variant, "unfused");
    double flops = 0;
    if (stage.method)
        sweep_prepare(&stage);
    for (int s = 0; !limit && s < count; s++)
        flops += sweep_unfused(&stage, &recipes[s], true) * (double)w->a->unknowns;

    for (long repeat = -1; repeat < timing->repeats; repeat++) {
        if (repeat == 0)
            stopwatch_start(&w->stopwatch);
        if (!stage.method)
            flops = run_other(w, timing->it->kernel);
        for (int s = 0; s < count; s++) {
            if (limit)
                sweep_limit(&stage, &recipes[s], rig.limit);
            else if (unfused)
                sweep_unfused(&stage, &recipes[s], false);
            else
                sweep_fused(&stage, &recipes[s]);
        }
    }
    if (index == 0) {
        timing->seconds = stopwatch_read(&w->stopwatch).seconds.total / (double)timing->repeats;
        timing->flops = flops;
    }
}

const char *bench_run(const struct bench_case *it, long repeats, struct bench_result *result)
{
    int count;
    const struct sweep_recipe *recipe;
    const struct method *method = sweeps_named(it->kernel, &recipe, &count);
    if (!set_up(it, method ? method : settings_default().method))
        return rig.error.message;

    struct timing timing = {it, it->variant, repeats, 0, 0};
    if (!solver_run(rig.solver, time_case, &timing, &rig.error))
        return rig.error.message;
    *result = (struct bench_result){timing.seconds, (double)rig.a->unknowns, .flops = timing.flops};
    for (int t = 0; t < rig.solver->worker_count; t++)
        result->bytes += rig.solver->workers[t]->stopwatch.words * sizeof(double) / (double)repeats;

    if (method && !is(it->variant, "limit")) {
        timing.variant = "limit";
        if (!solver_run(rig.solver, time_case, &timing, &rig.error))
            return rig.error.message;
        result->limit_seconds = timing.seconds;
    }
    return NULL;
}
