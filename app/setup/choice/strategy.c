#include "app/setup/choice/strategy.h"

#include "app/preconditioner/types.h"

/* LONG and SHORT are stall limits. Plain ILU gets the long one, so that a solve that works can
 * come through its plateaus. Exact factors are tried in ever fewer blocks, by the factor
 * FEWER_BY. */
enum { LONG = 600, SHORT = 100, FEWER_BY = 4 };

/* Where multigrid works at all, it halves the residual in a few iterations on a grid of any size.
 */
static const struct strategy MULTIGRID = {&precond_mg, .stall_limit = 25};
static const double COARSE = 1e-2, FINE = 1e-4;

static void add(struct strategy_list *list, struct strategy strategy)
{
    list->items[list->count++] = strategy;
}

static void add_factorisations(struct strategy_list *list, const struct user_matrix *matrix,
                               bool wide, int threads)
{
    const bool weak = matrix->properties.weak_diagonal;
    if (!weak || !matrix->properties.zero_diagonal)
        add(list, (struct strategy){&precond_ilu, .equilibrate = wide, .stall_limit = LONG});
    if (weak)
        add(list, (struct strategy){&precond_ilu, .match = true, .equilibrate = wide,
                                    .stall_limit = SHORT});
    add(list, (struct strategy){&precond_ilut, COARSE, weak, wide, .stall_limit = SHORT});
    add(list, (struct strategy){&precond_ilut, FINE, weak, wide, .stall_limit = SHORT});
    for (int blocks = threads;; blocks = (blocks + FEWER_BY - 1) / FEWER_BY) {
        add(list, (struct strategy){&precond_ilut, 0, weak, wide, blocks < threads ? blocks : 0,
                                    blocks > 1 ? SHORT : 0, blocks == 1});
        if (blocks == 1)
            break;
    }
    /* These are reached only if exact factors did not fit in memory, so they have no stall
     * limit. */
    add(list, (struct strategy){&precond_ilut, FINE, weak, wide, .blocks = threads > 1});
    add(list, (struct strategy){&precond_ilut, COARSE, weak, .equilibrate = wide});
    add(list, (struct strategy){&precond_ilu, 0, weak, .equilibrate = wide});
}

static void add_named(struct strategy_list *list, const struct user_matrix *matrix,
                      const struct settings *settings, bool wide)
{
    const struct preconditioner_type *precond = settings->precond;
    struct strategy strategy = {precond, .drop = settings->precond_options.drop};
    strategy.match = precond->wants_matching && matrix->properties.weak_diagonal;
    if (!wide || !precond->wants_matching)
        add(list, strategy);
    strategy.equilibrate = true;
    if (wide)
        add(list, strategy);
}

void strategies_list(const struct user_matrix *matrix, const struct settings *settings, int threads,
                     struct strategy_list *list)
{
    /* Scaling the rows would spoil CG's symmetry, and would not match the user's preconditioner. */
    const bool wide = !matrix->boxes && matrix->spread > WIDE_SPREAD &&
                      !settings->method->needs_symmetry && !settings->precond->calls_user;
    list->count = 0;
    if (settings->precond->is_multigrid ||
        (settings->precond->is_automatic && user_matrix_suits_multigrid(matrix) &&
         !matrix->properties.weak_diagonal))
        add(list, MULTIGRID);
    if (settings->precond->is_multigrid)
        return;
    if (!settings->precond->is_automatic) {
        add_named(list, matrix, settings, wide);
    } else if (!settings->method->needs_symmetry) {
        add_factorisations(list, matrix, wide, threads);
    } else {
        add(list, (struct strategy){.precond = &precond_icc});
        add(list, (struct strategy){.precond = &precond_jacobi});
        add(list, (struct strategy){.precond = &precond_none});
    }
}

int strategy_index(const struct strategy_list *list, struct strategy strategy)
{
    for (int i = 0; i < list->count; i++) {
        const struct strategy *item = &list->items[i];
        if (item->precond == strategy.precond && item->drop == strategy.drop &&
            item->match == strategy.match && item->equilibrate == strategy.equilibrate &&
            item->blocks == strategy.blocks)
            return i;
    }
    return -1;
}
