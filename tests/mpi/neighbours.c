/* Two solvers in one process, on different communicators, with their solves interleaved. */
#include "app/cli/process.h"
#include "app/operator/test_problems.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solve.h"
#include "tests/support.h"

struct tenant {
    struct kernels kernels;
    struct binding *binding;
    struct solver *solver;
};

static void move_in(struct tenant *it, const struct world *world, int64_t side)
{
    struct error error;
    struct stencil stencil;
    assert_true(test_problem_stencil(TP2, (int64_t[]){side, side, 1}, 0.1, &stencil, &error));
    struct settings settings = settings_default();
    settings.progress = PROGRESS_THREAD;
    settings.tolerance = 1e-11;
    it->kernels = kernels_for(0);
    it->binding = binding_create(world, &test_pool, 1, true, true, &error);
    const struct cut cut = {world->size, world->rank, .threads = 1};
    it->solver =
        solver_create(world, stencil_operator_create(&stencil, cut, &it->kernels, &test_pool),
                      &settings, it->binding, &error);
    assert_non_null(it->solver);
}

static void solve_and_check(const struct tenant *it)
{
    struct result result;
    assert_true(solver_solve(it->solver, (struct task){0}, &result, &(struct error){""}));
    assert_int_equal(result.status, STATUS_CONVERGED);
    const struct linear_operator *a = it->solver->a;
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            assert_near(solver_solution(it->solver)[i], 1 / sqrt((double)a->unknowns), 1e-9, "x");
}

TEST(each_keeps_to_its_own_ranks)
{
    struct world all, half;
    process_start(&all);
    const int side = all.rank % 2;
    world_open(&half, all.all);
    world_split(&half, side);

    struct tenant tenants[2];
    move_in(&tenants[0], &all, 30);
    move_in(&tenants[1], &half, 20 + side);
    for (int round = 0; round < 2; round++) {
        solve_and_check(&tenants[0]);
        for (int again = 0; again <= side; again++) /* the halves do not keep step */
            solve_and_check(&tenants[1]);
    }
    for (int t = 0; t < 2; t++) {
        solver_destroy(tenants[t].solver);
        binding_destroy(tenants[t].binding);
    }
    pool_release(&test_pool);
    world_close(&half);
    process_stop(&all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_keeps_to_its_own_ranks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
