#include "app/setup/linear_system.h"

#include "comm/clock.h"

void system_invalidate(struct linear_system *system, enum change change)
{
    if (change == CHANGE_NONE)
        return;
    system->strategies.count = 0;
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

static bool open_machine(struct linear_system *system, struct error *error)
{
    if (system->machine)
        return true;
    if (machine_open(&system->own_machine, system->comm, system->config, false, error))
        system->machine = &system->own_machine;
    else
        machine_close(&system->own_machine);
    return system->machine != NULL;
}

/* Earlier strategies failed on other values, and may do for these. So a fallback is kept only if
 * it will notice that the values have drifted, and if the first strategy would be slow to fail. */
static bool may_keep_strategy(const struct linear_system *system)
{
    return system->step == 0 || system->config->reuses_preconditioner ||
           ((system->setup.first_values || system->setup.strategy.precond->outlives_values) &&
            !system->strategies.items[0].precond->converges_at_any_size);
}

/* New values can change the list of strategies. A set-up whose strategy is still on the list is
 * kept, if it can take the values. */
static void take_new_values(struct linear_system *system)
{
    struct setup *setup = &system->setup;
    struct user_matrix *matrix = &system->matrix;
    const struct preconditioner_type *precond = system->config->precond;
    if (matrix->kind->recognise_stencil && (precond->needs_grid || precond->is_automatic))
        matrix->kind->recognise_stencil(matrix);
    strategies_list(matrix, system->config, system->machine->all_threads, &system->strategies);
    system->step = setup->solver ? strategy_index(&system->strategies, setup->strategy) : -1;
    system->was_updated =
        system->step >= 0 && may_keep_strategy(system) &&
        setup_update_values(setup, system->config->reuses_preconditioner, &(struct error){""});
    if (!system->was_updated) {
        setup_destroy(setup);
        system->step = 0;
    }
}

static bool build_setup(struct linear_system *system, struct error *error)
{
    system->user.setup = &system->setup;
    system->was_updated = false;
    system->fresh_iterations = 0;
    for (; system->step < system->strategies.count; system->step++)
        if (setup_create(&system->setup, &system->matrix, system->machine, system->config,
                         system->strategies.items[system->step], &system->user, error))
            return true;
    system->strategies.count = 0;
    return false;
}

bool system_prepare(struct linear_system *system, struct error *error)
{
    const double start = clock_seconds();
    if (!open_machine(system, error))
        return false;
    if (system->strategies.count == 0)
        take_new_values(system);
    const bool ok = system->setup.solver || build_setup(system, error);
    system->unreported_seconds += clock_seconds() - start;
    return ok;
}

struct binding *system_threads(struct linear_system *system)
{
    const bool is_open =
        open_machine(system, &(struct error){""}); /* The next solve reports a failure. */
    return is_open && machine_has_right_threads(system->machine) ? system->machine->binding : NULL;
}
