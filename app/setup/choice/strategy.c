#include "app/setup/choice/strategy.h"

#include "app/preconditioner/types.h"

/* LONG and SHORT are stall limits. Plain ILU gets the long one, so that a solve that works can
 * come through its plateaus. Exact factors are tried in ever fewer blocks, by the factor
 * FEWER_BY. */
enum { LONG = 600, SHORT = 100, FEWER_BY = 4 };

/* A whole solve with algebraic multigrid, on one thread a rank, takes about as long as this many
 * iterations with the geometric one, or with ILU. */
enum { AMG_IN_MG_ITERATIONS = 48, AMG_IN_ILU_ITERATIONS = 90 };

/* On fewer unknowns, factors are fast enough whatever the matrix is. */
enum { FEWEST_FOR_AMG = 10000 };

/* A multigrid that works halves the residual in a few iterations, on a system of any size. On a
 * dominant matrix it is likely to converge in the end, so there it may pause for longer. */
static int stall_limit_of(const struct preconditioner_type *precond,
                          const struct user_matrix *matrix)
{
    return !precond->converges_at_any_size ? 0 : matrix->properties.dominant ? SHORT : 25;
}
static const double COARSE = 1e-2, FINE = 1e-4;

static void add(struct strategy_list *list, struct strategy strategy)
{
    list->items[list->count++] = strategy;
}

static bool needs_matching(const struct user_matrix *matrix)
{
    return matrix->properties.weak_diagonal || matrix->properties.zero_diagonal;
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
                                    blocks > 1 ? SHORT : 0, .decisive = blocks == 1});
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
                                .stall_limit = stall_limit_of(precond, matrix)};
    if (!wide || !precond->wants_matching)
        add(list, strategy);
    strategy.equilibrate = true;
    if (wide && !precond->converges_at_any_size)
        add(list, strategy);
}

/* With ILU, the iterations for a mesh grow with the cells across it, unless a term on the diagonal
 * damps the errors within fewer. Meshes in 3D have the longer rows. Jumps slow it down further. */
static double predict_ilu_iterations(const struct user_matrix *matrix)
{
    const struct matrix_properties *properties = &matrix->properties;
    const double across =
        pow((double)matrix->unknowns, properties->mean_width > 10 ? 1.0 / 3 : 1.0 / 2);
    const double damped = properties->spread > 1e3
                              ? across
                              : fmin(across, 2 / sqrt(properties->mean_row_sum *
                                                      (properties->mean_row_sum > 10 / across)));
    return 0.7 * damped * (properties->spread > 1e3 ? 3 : 1);
}

/* Lists what should be fastest, and algebraic multigrid after it or in its place. */
static void add_fast_strategies(struct strategy_list *list, const struct user_matrix *matrix,
                                struct strategy factors, int threads)
{
    const bool is_grid = user_matrix_is_star_stencil(matrix);
    const int threads_a_rank = threads / matrix->comm->size;
    const int worthwhile =
        (is_grid ? AMG_IN_MG_ITERATIONS : AMG_IN_ILU_ITERATIONS) * threads_a_rank;
    if (matrix->properties.weak_diagonal)
        return;
    const bool is_large = matrix->unknowns >= FEWEST_FOR_AMG;
    const bool has_amg = is_large && precond_amg.create;
    list->why_no_amg = is_large && !has_amg ? precond_amg.why_unavailable() : NULL;

    if (is_grid)
        add(list, (struct strategy){&precond_mg, .stall_limit = stall_limit_of(&precond_mg, matrix),
                                    .worthwhile_iterations = has_amg * worthwhile});
    factors.worthwhile_iterations = worthwhile;
    if (!is_grid && has_amg && !matrix->properties.zero_diagonal &&
        predict_ilu_iterations(matrix) < worthwhile)
        add(list, factors);
    if (has_amg)
        add(list, (struct strategy){&precond_amg, .stall_limit = 25});
}

void strategies_list(const struct user_matrix *matrix, const struct config *config, int threads,
                     struct strategy_list *list)
{
    /* Scaling the rows would spoil CG's symmetry, and would not match the user's preconditioner. */
    const bool needs_symmetry = config->method && config->method->needs_symmetry;
    const bool wide =
        matrix->properties.spread > WIDE_SPREAD && !needs_symmetry && !config->precond->calls_user;
    list->count = 0;
    list->why_no_amg = NULL;
    if (!config->precond->is_automatic) {
        add_named(list, matrix, config, wide);
        return;
    }

    add_fast_strategies(list, matrix,
                        (struct strategy){needs_symmetry ? &precond_icc : &precond_ilu,
                                          .equilibrate = wide, .stall_limit = LONG},
                        threads);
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
