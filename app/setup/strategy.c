#include "app/setup/strategy.h"

#include "app/preconditioner/types.h"

/* Plain ILU gets long enough for a solve that works to come through its plateaus. */
enum { LONG = 600, SHORT = 100, FEWER_BY = 4 };
static const double COARSE = 1e-2, FINE = 1e-4;

static void add(struct strategy_list *list, struct strategy strategy)
{
    list->items[list->count++] = strategy;
}

static struct strategy_list escalation(const struct user_matrix *matrix, bool wide, int threads)
{
    const bool weak = !matrix->boxes && matrix->properties.weak_diagonal;
    struct strategy_list list = {0};
    if (!weak || !matrix->properties.zero_diagonal)
        add(&list, (struct strategy){&precond_ilu, .equilibrate = wide, .stall_limit = LONG});
    if (weak)
        add(&list, (struct strategy){&precond_ilu, .match = true, .equilibrate = wide,
                                     .stall_limit = SHORT});
    add(&list, (struct strategy){&precond_ilut, COARSE, weak, wide, .stall_limit = SHORT});
    add(&list, (struct strategy){&precond_ilut, FINE, weak, wide, .stall_limit = SHORT});
    for (int blocks = threads;; blocks = (blocks + FEWER_BY - 1) / FEWER_BY) {
        add(&list, (struct strategy){&precond_ilut, 0, weak, wide, blocks < threads ? blocks : 0,
                                     blocks > 1 ? SHORT : 0, blocks == 1});
        if (blocks == 1)
            break;
    }
    /* Exact factors did not fit, so give the others all the time that they need. */
    add(&list, (struct strategy){&precond_ilut, FINE, weak, wide, .blocks = threads > 1});
    add(&list, (struct strategy){&precond_ilut, COARSE, weak, .equilibrate = wide});
    add(&list, (struct strategy){&precond_ilu, 0, weak, .equilibrate = wide});
    return list;
}

struct strategy_list strategies_for(const struct user_matrix *matrix,
                                    const struct settings *settings, int threads)
{
    const struct preconditioner_type *precond = settings->precond;
    /* Scaling rows would spoil CG's symmetry, and a preconditioner that we did not build. */
    const bool wide = matrix->spread > WIDE_SPREAD && !settings->method->needs_symmetry &&
                      !settings->precond_options.context;
    struct strategy_list list = {0};
    if (precond->is_automatic && !settings->method->needs_symmetry)
        return escalation(matrix, wide, threads);
    if (precond->is_automatic) {
        add(&list, (struct strategy){.precond = &precond_icc});
        add(&list, (struct strategy){.precond = &precond_jacobi});
        add(&list, (struct strategy){.precond = &precond_none});
        return list;
    }
    struct strategy strategy = {precond, .drop = settings->precond_options.drop};
    strategy.match = precond->wants_matching && !matrix->boxes && matrix->properties.weak_diagonal;
    if (!wide || !precond->wants_matching)
        add(&list, strategy);
    strategy.equilibrate = true;
    if (wide)
        add(&list, strategy);
    return list;
}

bool same_strategy(struct strategy a, struct strategy b)
{
    return a.precond == b.precond && a.drop == b.drop && a.match == b.match &&
           a.equilibrate == b.equilibrate && a.blocks == b.blocks;
}
