#include "app/setup/linear_system.h"

#include "comm/clock.h"

void system_invalidate(struct linear_system *system, enum change change)
{
    if (change == CHANGE_NONE)
        return;
    system->strategies.count = 0;
    system->excess_cost = 0;
    system->null_space.is_current &= change != CHANGE_VALUES;
    if (change >= CHANGE_SETUP_OPTION)
        setup_destroy(&system->setup);
    if (change == CHANGE_PATTERN) {
        user_matrix_release(&system->matrix);
        system->work = NULL;
        null_space_release(&system->null_space);
    }
    if (change == CHANGE_MACHINE && system->machine == &system->own_machine) {
        machine_close(&system->own_machine);
        system->machine = NULL;
    }
}

void system_close(struct linear_system *system)
{
    system_invalidate(system, CHANGE_PATTERN);
    system_invalidate(system, CHANGE_MACHINE);
}

bool system_reserve_work(struct linear_system *system, struct error *error)
{
    struct user_matrix *matrix = &system->matrix;
    if (system->work)
        return true;
    double *work = pool_alloc_untouched(&matrix->pool, 3 * matrix->count, sizeof *work);
    if (comm_agree_on_memory(matrix->comm, &matrix->pool, error))
        system->work = work;
    matrix->pool.exhausted = false; /* A later call may try again. */
    return system->work != NULL;
}

bool system_open_machine(struct linear_system *system, struct error *error)
{
    if (system->machine)
        return true;
    if (machine_open(&system->own_machine, system->comm, system->config, false, error))
        system->machine = &system->own_machine;
    else
        machine_close(&system->own_machine);
    return system->machine != NULL;
}

/* New values can change the list of strategies. A set-up whose strategy is still on the list is
 * kept, if it can take the values. The strategies before it failed on other values, and may do for
 * these. So a fallback is kept only if the first strategy would be slow to fail, and if the
 * fallback will itself be built again once the values have moved on. */
static void take_new_values(struct linear_system *system)
{
    struct setup *setup = &system->setup;
    const bool reuses = system->config->reuses_preconditioner;
    system->step = setup->solver ? strategy_index(&system->strategies, &setup->strategy) : -1;
    const bool is_fallback = system->step > 0 && !reuses;
    if (system->step < 0 || (is_fallback && system->strategies.items[0].precond->is_multigrid) ||
        !setup_update_values(setup, reuses) ||
        (is_fallback && setup->renewal == RENEWAL_COMPLETE)) {
        setup_destroy(setup);
        system->step = 0;
    }
}

static bool build_setup(struct linear_system *system, struct error *error)
{
    for (; system->step < system->strategies.count; system->step++)
        if (setup_create(&system->setup, &system->matrix, system->machine, system->config,
                         system->strategies.items[system->step], error))
            return true;
    system->strategies.count = 0;
    return false;
}

bool system_prepare(struct linear_system *system, struct error *error)
{
    const double start = clock_seconds();
    if (!system_open_machine(system, error))
        return false;
    if (system->strategies.count == 0) {
        if (!strategies_list(&system->matrix, system->config, system->machine->all_threads,
                             &system->strategies, error))
            return false;
        take_new_values(system);
    }
    /* Repeated solves change to algebraic multigrid once their extra iterations have cost as much
     * as its set-up. */
    if (system->excess_cost > 1 && system->step + 1 < system->strategies.count &&
        system->strategies.items[system->step + 1].precond->is_multigrid) {
        setup_destroy(&system->setup);
        system->step++;
        system->excess_cost = 0;
    }
    const bool ok = system->setup.solver || build_setup(system, error);
    system->unreported_seconds += clock_seconds() - start;
    return ok;
}

struct binding *system_threads(struct linear_system *system)
{
    const bool is_open =
        system_open_machine(system, &(struct error){""}); /* The next solve reports a failure. */
    return is_open && machine_has_right_threads(system->machine) ? system->machine->binding : NULL;
}
