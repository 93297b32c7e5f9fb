#include "app/setup/choice/strategy.h"

#include "app/preconditioner/types.h"

/* These are stall limits. Plain ILU gets the long one, so that a solve that works can come through
 * its plateaus. A multigrid that works halves the residual in a few iterations. */
enum { LONG = 600, SHORT = 100, VERY_SHORT = 25 };

/* Exact factors are tried in ever fewer blocks, by this factor. */
enum { FEWER_BY = 4 };

/* A whole solve with algebraic multigrid, on one thread a rank, takes about as long as this many
 * iterations with the geometric one, or with ILU. */
enum { AMG_IN_MG_ITERATIONS = 48, AMG_IN_ILU_ITERATIONS = 90 };

/* On fewer unknowns, factors are fast enough whatever the matrix is. */
enum { FEWEST_FOR_AMG = 10000 };

/* A symmetric matrix with this share of positive couplings, as from elasticity or a skew
 * anisotropy, is far from an M-matrix. Factors without fill then do little better than the
 * diagonal, and algebraic multigrid takes several times its usual iterations. */
static const double FAR_FROM_M_MATRIX = 0.15, AMG_SLOWDOWN = 3;

/* Multigrid copes with this share of rows without a diagonal, such as a few constraints. */
static const double FEW_ROWS = 1e-3;

static const double COARSE = 1e-2, FINE = 1e-4; /* thresholds of ilut */

/* From this spread of the rows' sizes on, equilibrating them may rescue a solve that has failed. */
static const double NOTABLE_SPREAD = 100;

struct planner {
    struct user_matrix *matrix;
    const struct config *config;
    int threads;
    bool needs_symmetry; /* the method does, and equilibrated rows would spoil that */
    struct strategy_list *list;
    struct error *error;
};

/* Lets the preconditioner complete the request, and lists the strategy unless it is refused. */
static struct strategy *add(const struct planner *planner, struct strategy strategy)
{
    struct strategy_list *list = planner->list;
    strategy.request.form = planner->matrix->format == FORMAT_ROWS ? FORM_ROWS : FORM_GRID;
    strategy.options.context = planner->config->user_preconditioner;
    if (strategy.precond->request && !strategy.precond->request(planner->matrix, &strategy.options,
                                                                &strategy.request, planner->error))
        return NULL;
    list->items[list->count] = strategy;
    return &list->items[list->count++];
}

/* On a dominant matrix, the geometric multigrid is likely to converge in the end. */
static int stall_limit_of_mg(const struct user_matrix *matrix)
{
    return matrix->properties.dominant ? SHORT : VERY_SHORT;
}

static bool add_named(const struct planner *planner)
{
    const struct config *config = planner->config;
    struct strategy strategy = {config->precond, .options.drop = config->drop};
    if (config->precond == &precond_mg)
        strategy.stall_limit = stall_limit_of_mg(planner->matrix);
    if (config->precond == &precond_ilut && config->drop == 0 && planner->threads > 1)
        add(planner, (struct strategy){&precond_ilut, .request.blocks = 1, .decisive = true});
    const struct strategy *plain = add(planner, strategy);
    if (!plain || plain->request.equilibrate || plain->request.fixed_scaling ||
        !(planner->matrix->properties.spread > NOTABLE_SPREAD))
        return plain != NULL;

    strategy.request.equilibrate = true;
    if (!planner->needs_symmetry)
        add(planner, strategy);
    else if (config->precond == &precond_none) /* Jacobi scales the rows and keeps CG valid. */
        add(planner, (struct strategy){.precond = &precond_jacobi});
    return true;
}

static void add_factorisations(const struct planner *planner, bool equilibrates)
{
    const struct user_matrix *matrix = planner->matrix;
    const struct strategy ilu = {&precond_ilu, .options.match = user_matrix_needs_matching(matrix),
                                 .request.equilibrate = equilibrates};
    if (!matrix->properties.zero_diagonal)
        add(planner, (struct strategy){&precond_ilu, .request = ilu.request, .stall_limit = LONG});
    if (ilu.options.match)
        add(planner, ilu)->stall_limit = SHORT;
    add(planner, (struct strategy){&precond_ilut, {.drop = COARSE}, .stall_limit = SHORT});
    add(planner, (struct strategy){&precond_ilut, {.drop = FINE}, .stall_limit = SHORT});
    for (int blocks = planner->threads; blocks > 1; blocks = (blocks + FEWER_BY - 1) / FEWER_BY)
        add(planner, (struct strategy){&precond_ilut, .request.blocks = blocks % planner->threads,
                                       .stall_limit = SHORT});
    const struct operator_request one_block = {.blocks = planner->threads > 1};
    add(planner, (struct strategy){&precond_ilut, .request = one_block, .decisive = true});
    /* These are reached only if exact factors did not fit in memory, so they have no stall limit.
     */
    add(planner, (struct strategy){&precond_ilut, {.drop = FINE}, .request = one_block});
    add(planner, (struct strategy){&precond_ilut, .options.drop = COARSE});
    add(planner, ilu);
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
static void add_fast_strategies(const struct planner *planner, bool equilibrates)
{
    const struct user_matrix *matrix = planner->matrix;
    const struct matrix_properties *properties = &matrix->properties;
    const int threads_a_rank = planner->threads / matrix->comm->size,
              worthwhile = AMG_IN_ILU_ITERATIONS * threads_a_rank;
    const bool is_large = matrix->unknowns >= FEWEST_FOR_AMG,
               has_amg = is_large && precond_amg.create;
    struct strategy amg = {&precond_amg, .stall_limit = VERY_SHORT};
    if (properties->weak_diagonal) {
        if (has_amg && properties->weak_share > 0 && properties->weak_share < FEW_ROWS)
            add(planner, amg);
        return;
    }
    planner->list->why_no_amg = is_large && !has_amg ? precond_amg.why_unavailable() : NULL;

    struct strategy *mg =
        add(planner, (struct strategy){&precond_mg, .stall_limit = stall_limit_of_mg(matrix),
                                       .worthwhile_iterations =
                                           has_amg * AMG_IN_MG_ITERATIONS * threads_a_rank});
    if (mg) /* Finite elements give corners, and are definite more often than dominant. */
        mg->tries_cg = stencil_has_corners(&matrix->stencil);
    const double ilu_iterations =
        properties->zero_diagonal ? INFINITY : predict_ilu_iterations(matrix);
    if (properties->symmetric && properties->positive_share > FAR_FROM_M_MATRIX) {
        if (ilu_iterations < AMG_SLOWDOWN * worthwhile)
            add(planner, (struct strategy){&precond_jacobi, .stall_limit = LONG, .tries_cg = true});
        amg = (struct strategy){&precond_amg, .stall_limit = SHORT, .tries_cg = true};
    } else if (!mg && has_amg && ilu_iterations < worthwhile) {
        add(planner, (struct strategy){planner->needs_symmetry ? &precond_icc : &precond_ilu,
                                       .request = {.equilibrate = equilibrates}, LONG, worthwhile});
    }
    if (has_amg)
        add(planner, amg);
}

bool strategies_list(struct user_matrix *matrix, const struct config *config, int threads,
                     struct strategy_list *list, struct error *error)
{
    const struct planner planner = {
        matrix, config, threads, config->method && config->method->needs_symmetry, list, error};
    const bool equilibrates = matrix->properties.spread > WIDE_SPREAD && !planner.needs_symmetry;
    list->count = 0;
    list->why_no_amg = NULL;
    if (config->precond != &precond_auto)
        return add_named(&planner);

    add_fast_strategies(&planner, equilibrates);
    if (!planner.needs_symmetry) {
        add_factorisations(&planner, equilibrates);
    } else {
        add(&planner, (struct strategy){.precond = &precond_icc});
        add(&planner, (struct strategy){.precond = &precond_jacobi});
        add(&planner, (struct strategy){.precond = &precond_none});
    }
    return true;
}

int strategy_index(const struct strategy_list *list, const struct strategy *strategy)
{
    for (int i = 0; i < list->count; i++) {
        const struct strategy *item = &list->items[i];
        if (item->precond == strategy->precond && item->options.drop == strategy->options.drop &&
            item->request.match == strategy->request.match &&
            item->request.blocks == strategy->request.blocks &&
            item->request.equilibrate == strategy->request.equilibrate)
            return i;
    }
    return -1;
}
