/* The solver's iterates, on however many ranks this is started, against the serial reference. */
#include "app/cli/request/process.h"
#include "app/operator/problems/test_problems.h"
#include "app/operator/sparse/csr_operator.h"
#include "app/operator/sparse/sparse_matrix.h"
#include "app/preconditioner/types.h"
#include "app/solver/lagged/separable.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solve.h"
#include "tests/reference.h"
#include "tests/support.h"

#include <stdio.h>
#include <string.h>

enum { ITERATIONS = 6 };

static struct communicator comm;
static int tiled_trials;

struct linear_system {
    enum test_problem problem;
    int64_t grid[3];
    bool stored;
};

/* Between them they are cut along x, y and z, at corners, and into more parts than they have rows.
 * The large ones give each thread several blocks. */
static const struct linear_system small[] = {{TP2, {37, 11, 1}, false}, {TP4, {19, 18, 1}, false},
                                             {TP4, {41, 3, 1}, false},  {TP5, {13, 7, 5}, false},
                                             {TP5, {6, 7, 8}, false},   {TP3, {2, 29, 1}, false},
                                             {TP2, {23, 17, 1}, true},  {TP4, {9, 31, 1}, true}};
static const struct linear_system large[] = {{TP2, {211, 301, 1}, false},
                                             {TP4, {2101, 31, 1}, false},
                                             {TP5, {47, 101, 13}, false},
                                             {TP1, {67, 83, 1}, true}};

struct trial {
    struct linear_system system;
    struct settings settings;
    int threads, isa;
};

static struct linear_operator *stored_operator(const struct reference *reference,
                                               struct decomposition decomposition,
                                               const struct kernels *kernels)
{
    struct triplet *entries = zeros(9 * reference->n, sizeof *entries);
    size_t count = 0;
    for (size_t i = 0; i < reference->n; i++)
        for (int e = 0; e < reference->rows[i].count; e++)
            entries[count++] = (struct triplet){(int32_t)i, (int32_t)reference->rows[i].column[e],
                                                reference->rows[i].value[e]};
    struct sparse_matrix matrix;
    assert_true(sparse_matrix_assemble(&test_pool, &matrix, (int32_t)reference->n, entries, count,
                                       0, &(struct error){""}));
    struct error error;
    int64_t *on_root =
        ranges_from_counts(&comm, &test_pool, comm.rank == 0 ? matrix.rows : 0, &error);
    int64_t *ranges = zeros((size_t)comm.size + 1, sizeof *ranges);
    struct rows whole = {on_root, (size_t)matrix.rows, matrix.csr};
    csr_ownership_ranges(&whole, NULL, decomposition, comm.size, ranges);
    whole.count *= comm.rank == 0;

    struct redistributed_rows own, transposed;
    struct column_access access;
    assert_true(rows_redistribute(&comm, &test_pool, &whole,
                                  (struct redistribution){.ranges = ranges}, &own, &error));
    assert_true(rows_redistribute(&comm, &test_pool, &own.rows,
                                  (struct redistribution){ranges, true, .updatable = true},
                                  &transposed, &error));
    assert_true(column_access_create(&comm, &test_pool, &own.rows, &access, &error));
    const struct matrix_properties properties =
        properties_find(&comm, &own.rows, &access, zeros(own.rows.count, sizeof(double)));
    return csr_operator_create(&comm, &test_pool, &own.rows, &transposed.rows, properties,
                               decomposition, kernels, &error);
}

static double *gather(const struct linear_operator *a, const double *own)
{
    double *whole = zeros((size_t)a->unknowns, sizeof *whole);
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            whole[a->unknown_at(a, i)] = own[i];
        else
            assert_true(own[i] == 0);
    comm_sum_to_root(&comm, whole, (int)a->unknowns);
    comm_broadcast(&comm, whole, (size_t)a->unknowns * sizeof *whole);
    return whole;
}

/* Values that depend on the unknown alone. */
static double *random_vector(const struct linear_operator *a, uint64_t salt)
{
    double *own = zeros(a->length, sizeof *own);
    for (size_t i = 0; i < a->length; i++) {
        uint64_t seed = random_bits(&(uint64_t){(uint64_t)a->unknown_at(a, i) * 2 + salt});
        own[i] = a->unknown_at(a, i) < 0 ? 0 : random_real(&seed);
    }
    return own;
}

static void factorise_like(const struct solver *solver, struct reference *reference)
{
    const struct linear_operator *a = solver->a;
    double *own = zeros(a->length, sizeof *own);
    for (int t = 0; t < solver->worker_count; t++)
        FOR_EACH_SPAN (span, solver->workers[t]->range)
            for (size_t i = span->begin; i < span->end; i++)
                if (a->unknown_at(a, i) >= 0)
                    own[i] = solver->settings.precond == &precond_jacobi
                                 ? (double)a->unknown_at(a, i)
                                 : MAX_THREADS * comm.rank + t;
    double *owner = gather(a, own);
    reference_factorise(reference, owner);
}

static double *separable_shadow(const struct stencil *stencil)
{
    const int64_t nx = stencil->grid[0], ny = stencil->grid[1], nz = stencil->grid[2];
    double *shadow = zeros((size_t)(nx * ny * nz), sizeof *shadow);
    for (int64_t i = 0; i < nx * ny * nz; i++)
        shadow[i] = separable_factor(0, 0, i % nx) * separable_factor(0, 1, i / nx % ny) *
                    (stencil->shape == STENCIL_7_POINT ? separable_factor(0, 2, i / nx / ny) : 1);
    return shadow;
}

/* Checks x against the reference, and returns a fingerprint of its bits. */
static uint64_t run_trial(struct trial trial)
{
    struct error error;
    struct stencil stencil;
    const double shift = trial.system.problem == TP2 ? 0.3 : -0.01;
    assert_true(
        test_problem_stencil(trial.system.problem, trial.system.grid, shift, &stencil, &error));
    struct reference reference = reference_create(&stencil);
    const struct kernels kernels = kernels_for(trial.isa);
    const struct decomposition decomposition =
        solver_decomposition(&comm, &trial.settings, trial.threads);
    struct linear_operator *a =
        trial.system.stored
            ? stored_operator(&reference, decomposition, &kernels)
            : stencil_operator_create(&stencil, decomposition, &kernels, &test_pool);
    struct binding *binding = binding_create(
        &comm, &test_pool, trial.threads, trial.settings.progress == PROGRESS_THREAD, true, &error);
    if (trial.settings.switch_seed % 2) /* The trail is then cut short, and the kernels prefetch. */
        binding->cache_bytes = 1e6;
    struct solver *solver = solver_create(&comm, a, &trial.settings, binding, &error);
    assert_non_null(solver);

    double *own_b = random_vector(a, 0), *own_guess = random_vector(a, 1);
    const struct result result = solver_solve(solver, (struct task){own_b, .guess = own_guess});
    assert_int_equal(result.iterations, ITERATIONS);
    double *b = gather(a, own_b), *expected = gather(a, own_guess),
           *x = gather(a, solver->vectors.operands.x);
    if (trial.settings.precond != &precond_none)
        factorise_like(solver, &reference);

    if (is_tiled(&a->tiling) && trial.settings.method->lags)
        reference.shadow = separable_shadow(&stencil);
    tiled_trials += is_tiled(&a->tiling);

    char what[160];
    snprintf(what, sizeof what, "tp%d %ldx%ld stored %d, %s %s %s, %d threads, %s",
             trial.system.problem + 1, (long)stencil.grid[0], (long)stencil.grid[1],
             trial.system.stored, trial.settings.method->name, trial.settings.precond->name,
             replace_names[trial.settings.replace], trial.threads, isa_name(trial.isa));
    uint64_t fingerprint = 0;
    if (comm.rank == 0)
        reference_iterate(&reference, trial.settings.method->name, ITERATIONS, b, expected);
    for (size_t i = 0; i < reference.n; i++) {
        if (comm.rank == 0)
            assert_near(x[i], expected[i], 1e-7, what);
        uint64_t bits;
        memcpy(&bits, &x[i], sizeof bits);
        fingerprint = random_bits(&(uint64_t){fingerprint ^ bits});
    }
    solver_destroy(solver);
    binding_destroy(binding);
    pool_release(&test_pool);
    reference_destroy(&reference);
    return fingerprint;
}

/* Everything but the system and the method is drawn, the same on every rank. */
static struct trial draw_trial(struct linear_system system, const struct method *method,
                               uint64_t *seed)
{
    int isas = 0;
    while (isas < ISA_COUNT && isa_runs_here(isas))
        isas++;
    struct trial trial = {system, settings_default(), 1 + (int)random_below(seed, 3),
                          (int)random_below(seed, (size_t)isas)};
    trial.settings.method = system.problem == TP2 && method->needs_symmetry
                                ? (method->overlaps ? &method_pipe_bicgstab : &method_bicgstab)
                                : method;
    if (trial.settings.method == &method_pipe_bicgstab && random_below(seed, 2))
        trial.settings.method = &method_pipe_bicgstab_early;
    trial.settings.fixed_iterations = true;
    trial.settings.criteria.max_iterations = ITERATIONS;
    trial.settings.period = 4;
    trial.settings.replace = random_below(seed, REPLACE_COUNT);
    trial.settings.progress = random_below(seed, PROGRESS_RANK);
    trial.settings.products = PRODUCTS_STORE + random_below(seed, 2);
    trial.settings.precond =
        random_below(seed, 2) ? &precond_none : preconditioner_types[1 + random_below(seed, 3)];
    if (system.problem == TP2 && trial.settings.precond == &precond_icc)
        trial.settings.precond = &precond_ilu;
    return trial;
}

TEST(iterates_match_the_reference)
{
    uint64_t seed = (uint64_t)comm.size;
    for (int round = 0; round < (comm.size == 1 ? 6 : 1); round++)
        for (size_t s = 0; s < COUNT(small); s++)
            for (const struct method *const *method = methods; *method; method++)
                run_trial(draw_trial(small[s], *method, &seed));
}

/* On one thread there is no overlapped work, so these go through every loop with a stencil in it.
 */
TEST(fused_loops_match_the_reference_in_every_instruction_set)
{
    if (comm.size > 1)
        skip();
    uint64_t seed = 8;
    for (size_t s = 0; s < COUNT(large); s++)
        for (const struct method *const *method = methods; *method; method++)
            for (int isa = 0; isa < ISA_COUNT && isa_runs_here(isa); isa++) {
                struct trial trial = draw_trial(large[s], *method, &seed);
                trial.isa = isa;
                trial.threads = 1;
                trial.settings.precond = &precond_none;
                trial.settings.products = PRODUCTS_RECOMPUTE;
                run_trial(trial);
            }
}

/* Tiles go from two rows thick, where all rows are edges, to thick enough for an interior. */
TEST(the_sweep_by_tiles_matches_the_reference)
{
    uint64_t seed = 200 + (uint64_t)comm.size;
    for (int round = 0; round < (comm.size <= 2 ? 60 : 12); round++) {
        const enum test_problem problem = (enum test_problem[]){TP2, TP4, TP5}[round % 3];
        struct trial trial =
            draw_trial((struct linear_system){.problem = problem},
                       round / 2 % 2 ? &method_pipe_bicgstab_early : &method_lag_bicgstab, &seed);
        const int64_t parts = (int64_t)comm.size * trial.threads,
                      width = 7 + (int64_t)random_below(&seed, 30);
        const int64_t layers =
            parts * (TILE_HALO_DEPTH + round / 3 % 7) + (int64_t)random_below(&seed, (size_t)parts);
        memcpy(trial.system.grid,
               problem == TP5 ? (int64_t[]){width, 1 + round % 7, layers}
                              : (int64_t[]){width, layers, 1},
               sizeof trial.system.grid);
        trial.settings.precond = round % 2 ? &precond_jacobi : &precond_none;
        const int before = tiled_trials;
        run_trial(trial);
        assert_int_equal(tiled_trials, before + 1);
    }
}

/* Ranks and threads cut both axes here, and the long rows make a tile go in several strips. With a
 * seed, the boundary's stages come at other times. */
TEST(tiles_with_neighbours_on_all_sides_match_the_reference)
{
    uint64_t seed = 300 + (uint64_t)comm.size;
    const struct {
        int64_t grid[3];
        int threads;
    } cases[] = {
        {{9, 19, 18}, 9}, {{5, 23, 22}, 7}, {{11, 43, 3}, 3}, {{1030, 19, 9}, 1}, {{8, 37, 35}, 4}};
    for (size_t i = 0; i < 2 * COUNT(cases); i++) {
        struct trial trial =
            draw_trial((struct linear_system){.problem = TP5},
                       i % 2 ? &method_pipe_bicgstab_early : &method_lag_bicgstab, &seed);
        memcpy(trial.system.grid, cases[i / 2].grid, sizeof trial.system.grid);
        trial.threads = cases[i / 2].threads;
        trial.settings.precond = &precond_none;
        const int before = tiled_trials;
        const uint64_t natural = run_trial(trial);
        assert_int_equal(tiled_trials, before + 1);
        trial.settings.switch_seed = 1 + random_below(&seed, 1000);
        if (comm.size <= 2)
            assert_int_equal(run_trial(trial), natural);
    }
}

TEST(a_socket_of_128_threads_matches_the_reference)
{
    if (comm.size > 1)
        skip();
    uint64_t seed = 9;
    for (const struct method *const *method = methods; *method; method++) {
        struct trial trial =
            draw_trial((struct linear_system){TP1, {21, 400, 1}, false}, *method, &seed);
        trial.threads = 128;
        run_trial(trial);
    }
}

/* The reference takes its dots late. A drawn seed gives the trail another length in each sweep. */
TEST(early_dots_match_late_ones_with_any_trail)
{
    uint64_t seed = 400 + (uint64_t)comm.size;
    for (size_t s = 0; s < COUNT(large); s++)
        for (int round = 0; round < (comm.size <= 2 ? 4 : 1); round++) {
            struct trial trial = draw_trial(large[s], &method_pipe_bicgstab_early, &seed);
            const uint64_t natural = run_trial(trial);
            trial.settings.switch_seed = 1 + random_below(&seed, 1000);
            trial.settings.progress = random_below(&seed, PROGRESS_RANK);
            trial.settings.latency = 2e-4 * (double)random_below(&seed, 2);
            assert_int_equal(run_trial(trial), natural);
        }
}

TEST(bits_do_not_depend_on_the_switch)
{
    uint64_t seed = 100 + (uint64_t)comm.size;
    for (size_t s = 0; s < COUNT(large); s++)
        for (int round = 0; round < (comm.size <= 2 ? 5 : 1); round++) {
            struct trial trial = draw_trial(
                large[s], round < 2 ? &method_pipe_bicgstab : methods[(round - 2 + 3 * s) % 5],
                &seed);
            if (round == 0)
                trial.settings.precond = &precond_none;
            const uint64_t natural = run_trial(trial);
            for (enum products products = PRODUCTS_STORE; products < PRODUCTS_COUNT; products++) {
                trial.settings.products = products;
                trial.settings.switch_seed = 1 + random_below(&seed, 1000);
                assert_int_equal(run_trial(trial), natural);
            }
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(iterates_match_the_reference),
        cmocka_unit_test(the_sweep_by_tiles_matches_the_reference),
        cmocka_unit_test(tiles_with_neighbours_on_all_sides_match_the_reference),
        cmocka_unit_test(a_socket_of_128_threads_matches_the_reference),
        cmocka_unit_test(early_dots_match_late_ones_with_any_trail),
        cmocka_unit_test(bits_do_not_depend_on_the_switch),
        cmocka_unit_test(fused_loops_match_the_reference_in_every_instruction_set)};
    process_start(&comm);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    process_stop(&comm);
    return failures;
}
