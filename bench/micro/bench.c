#include "bench/micro/bench.h"

#include "app/problem/csr_operator.h"
#include "app/problem/problem.h"
#include "app/solver/vectors.h"
#include "bench/micro/sweeps.h"
#include "comm/memory.h"
#include "comm/world.h"

#include <stdio.h>
#include <string.h>

/* Setting up takes longer than most timings, so the last solver is kept while it fits the case. */
static struct {
    char key[128];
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
    if (rig.a)
        rig.a->destroy(rig.a);
    binding_destroy(rig.binding);
    memset(&rig, 0, sizeof rig);
}

void bench_start(void)
{
    world_start();
}

void bench_stop(void)
{
    take_down();
    world_stop();
}

int bench_cores(void)
{
    struct binding *binding = binding_create(0, false, false);
    const int cores = binding->plan.thread_count;
    binding_destroy(binding);
    return cores;
}

const char *bench_isa(int index)
{
    return index < isa_count() && isa_runs_here(index) ? isa_name(index) : NULL;
}

static struct linear_operator *stored_copy(struct linear_operator *stencil, struct cut cut)
{
    struct triplet *entries = resize(NULL, stencil->length * MAX_STENCIL_POINTS, sizeof *entries);
    size_t count = 0, columns[MAX_STENCIL_POINTS];
    double values[MAX_STENCIL_POINTS];
    for (size_t i = 0; i < stencil->length; i++)
        for (int e = 0, width = stencil->row(stencil, i, columns, values); e < width; e++)
            entries[count++] =
                (struct triplet){(int32_t)stencil->unknown_at(stencil, i),
                                 (int32_t)stencil->unknown_at(stencil, columns[e]), values[e]};
    struct sparse_matrix matrix;
    sparse_matrix_assemble(&matrix, (int32_t)stencil->unknowns, entries, count, 0, &rig.error);
    stencil->destroy(stencil);
    free(entries);

    const struct matrix_facts facts = sparse_matrix_normalise(&matrix);
    struct row_split *split = csr_split(&matrix, cut);
    struct linear_operator *a = csr_operator_create(&matrix, facts, split, cut, &rig.kernels);
    free(split);
    return a;
}

static void choose_kernels(const char *name)
{
    int isa = 0;
    while (!is(isa_name(isa), name))
        isa++;
    rig.kernels = kernels_for(isa);
#ifdef WITH_X86_SETS
    rig.limit = is(name, "avx512") ? &limit_avx512
                : is(name, "avx2") ? &limit_avx2
                                   : &limit_baseline;
#else
    rig.limit = &limit_baseline;
#endif
}

static bool set_up(const struct bench_case *it, enum method method)
{
    const bool hands_off = is(it->kernel, "hand_off"), recomputes = is(it->variant, "recomputed");
    char key[sizeof rig.key];
    snprintf(key, sizeof key, "%d %d %d %s %s %s %d %d", method, hands_off, recomputes, it->stencil,
             it->precond, it->isa, it->threads, it->side);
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
    while (!is(precond_names[settings.precond], it->precond))
        settings.precond++;

    const enum test_problem problem = is(it->stencil, "9-point")   ? TP4
                                      : is(it->stencil, "7-point") ? TP5
                                                                   : TP1;
    const int64_t grid[3] = {it->side, it->side, problem == TP5 ? it->side : 1};
    const struct cut cut = {.ranks = 1, .threads = it->threads};
    struct stencil stencil;
    if (!test_problem_stencil(problem, grid, 0, &stencil, &rig.error) ||
        !memory_check(solver_bytes(&settings, stencil_footprint(&stencil, cut)), &rig.error))
        return false;
    rig.binding = binding_create(it->threads, hands_off, true);
    rig.a = stencil_operator_create(&stencil, cut, &rig.kernels);
    if (is(it->stencil, "csr"))
        rig.a = stored_copy(rig.a, cut);
    rig.solver = solver_create(rig.a, &settings, rig.binding, &rig.error);
    if (rig.solver)
        solver_solve(rig.solver, NULL, NULL);
    return rig.solver != NULL;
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
        multiply(w, w->operands.r, w->vectors->spare);
        flops = product_flops;
    } else if (is(kernel, "icc")) {
        precondition(w, w->operands.r, w->operands.k);
        flops = product_flops;
    } else if (is(kernel, "peak")) {
        flops = rig.limit->multiply_add(100000) * rig.solver->worker_count;
    }
    sums_reduce(w, REDUCE_OVERLAPPED, SUM_PROBE_A, SUM_PROBE_B);
    return flops;
}

static void time_case(struct worker *w, void *context)
{
    struct timing *timing = context;
    int count;
    const struct sweep_recipe *recipes = sweep_recipe(timing->it->kernel, &count);
    const bool limit = is(timing->variant, "limit"), unfused = is(timing->variant, "unfused");
    struct product products[2];
    double flops = 0;
    if (recipes)
        sweep_prepare(w, products);
    for (int s = 0; recipes && !limit && s < count; s++)
        flops += sweep_unfused(w, &recipes[s], true) * (double)w->a->unknowns;

    for (long repeat = -1; repeat < timing->repeats; repeat++) {
        if (repeat == 0)
            stopwatch_start(&w->stopwatch);
        if (!recipes)
            flops = run_other(w, timing->it->kernel);
        for (int s = 0; recipes && s < count; s++) {
            if (limit)
                sweep_limit(w, &recipes[s], rig.limit);
            else if (unfused)
                sweep_unfused(w, &recipes[s], false);
            else
                recipes[s].fused(w, products);
        }
    }
    if (w->speaks) {
        timing->seconds = stopwatch_read(&w->stopwatch).seconds.total / (double)timing->repeats;
        timing->flops = flops;
    }
}

const char *bench_run(const struct bench_case *it, long repeats, struct bench_result *result)
{
    int count;
    const struct sweep_recipe *recipe = sweep_recipe(it->kernel, &count);
    if (!set_up(it, recipe ? recipe->method : METHOD_PIPE_BICGSTAB))
        return rig.error.message;

    struct timing timing = {it, it->variant, repeats, 0, 0};
    solver_run(rig.solver, time_case, &timing);
    *result = (struct bench_result){timing.seconds, (double)rig.a->unknowns, .flops = timing.flops};
    for (int t = 0; t < rig.solver->worker_count; t++)
        result->bytes += rig.solver->workers[t]->stopwatch.words * sizeof(double) / (double)repeats;

    if (recipe && !is(it->variant, "limit")) {
        timing.variant = "limit";
        solver_run(rig.solver, time_case, &timing);
        result->limit_seconds = timing.seconds;
    }
    return NULL;
}
