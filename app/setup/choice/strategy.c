#include "app/setup/choice/strategy.h"

#include "app/preconditioner/types.h"

/* LONG and SHORT are stall limits. Plain ILU gets the long one, so that a solve that works can
 * come through its plateaus. Exact factors are tried in ever fewer blocks, by the factor
 * FEWER_BY. */
enum { LONG = 600, SHORT = 100, FEWER_BY = 4 };

/* The stall limit of a preconditioner that converges at any size. */
enum { FEW = 25 };
static const double COARSE = 1e-2, FINE = 1e-4;

static void add(struct strategy_list *list, struct strategy strategy)
{
    list->items[list->count++] = strategy;
}

/* Rows can be moved only if they are stored. */
static bool needs_matching(const struct user_matrix *matrix)
{
    return matrix->kind->rows &&
           (matrix->properties.weak_diagonal || matrix->properties.zero_diagonal);
}

static void add_factorisations(struct strategy_list *list, const struct user_matrix *matrix,
                               bool wide, int threads)
{
    const bool weak = needs_matching(matrix);
    if (!matrix->properties.zero_diagonal)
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
                      const struct config *config, bool wide)
{
    const struct preconditioner_type *precond = config->precond;
    struct strategy strategy = {precond, config->drop,
                                precond->wants_matching && needs_matching(matrix),
                                .stall_limit = precond->converges_at_any_size ? FEW : 0};
    if (!wide || !precond->wants_matching)
        add(list, strategy);
    strategy.equilibrate = true;
    if (wide && !precond->converges_at_any_size)
        add(list, strategy);
}

void strategies_list(const struct user_matrix *matrix, const struct config *config, int threads,
                     struct strategy_list *list)
{
    /* Scaling the rows would spoil CG's symmetry, and would not match the user's preconditioner. */
    const bool needs_symmetry = config->method && config->method->needs_symmetry;
    const bool wide =
        matrix->properties.spread > WIDE_SPREAD && !needs_symmetry && !config->precond->calls_user;
    list->count = 0;
    if (!config->precond->is_automatic) {
        add_named(list, matrix, config, wide);
        return;
    }

    if (user_matrix_is_star_stencil(matrix) && !matrix->properties.weak_diagonal)
        add(list, (struct strategy){&precond_mg, .stall_limit = FEW});
    if (!needs_symmetry) {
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
