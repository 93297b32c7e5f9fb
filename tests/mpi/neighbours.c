/* Two solvers in one process, on different communicators, with their solves interleaved. */
#include "app/cli/request/process.h"
#include "app/operator/problems/test_problems.h"
#include "app/solver/methods/methods.h"
#include "app/solver/solve.h"
#include "tests/support.h"

#include <math.h>

struct instance {
    struct kernels kernels;
    struct binding *binding;
    struct solver *solver;
};

static void create_instance(struct instance *instance, struct communicator *comm, int64_t side)
{
    struct error error;
    struct stencil stencil;
    assert_true(test_problem_stencil(TP2, (int64_t[]){side, side, 1}, 0.1, &stencil, &error));
    struct settings settings = settings_default();
    settings.progress = PROGRESS_THREAD;
    settings.criteria.tolerance = (struct residual_norms){1e-11, 1e-11};
    instance->kernels = kernels_for(0);
    instance->binding = binding_create(comm, &test_pool, 1, true, true, &error);
    const struct decomposition decomposition = {comm->size, comm->rank, .threads = 1};
    instance->solver = solver_create(
        comm, stencil_operator_create(&stencil, decomposition, &instance->kernels, &test_pool),
        &settings, instance->binding, &error);
    assert_non_null(instance->solver);
}

static void solve_and_check(const struct instance *instance)
{
    const struct result result = solver_solve(instance->solver, (struct task){0});
    assert_int_equal(result.ending, ENDING_CONVERGED);
    const struct linear_operator *a = instance->solver->a;
    for (size_t i = 0; i < a->length; i++)
        if (a->unknown_at(a, i) >= 0)
            assert_near(solver_best_x(instance->solver, &result)[i], 1 / sqrt((double)a->unknowns),
                        1e-9, "x");
}

TEST(each_keeps_to_its_own_ranks)
{
    struct communicator all, half;
    process_start(&all);
    const int side = all.rank % 2;
    comm_open(&half, all.all);
    comm_split(&half, side);

    struct instance instances[2];
    create_instance(&instances[0], &all, 30);
    create_instance(&instances[1], &half, 20 + side);
    for (int round = 0; round < 2; round++) {
        solve_and_check(&instances[0]);
        for (int again = 0; again <= side; again++) /* the halves do not keep step */
            solve_and_check(&instances[1]);
    }
    for (int t = 0; t < 2; t++) {
        solver_destroy(instances[t].solver);
        binding_destroy(instances[t].binding);
    }
    pool_release(&test_pool);
    comm_close(&half);
    process_stop(&all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_keeps_to_its_own_ranks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
