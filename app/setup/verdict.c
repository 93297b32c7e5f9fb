#include "app/setup/verdict.h"

/* A solve that ends within this factor of the rounding floor could not do clearly better. A
 * residual above the second figure may come from a needlessly large x, and is no proof of a floor.
 */
static const double NEAR_FLOOR = 4, HIGHEST_FLOOR = 1e-6;

#define DEFAULT_B_IS_ZERO                                                                          \
    "the rows sum to zero, so the default b, which is A times a constant, is zero; give a b "      \
    "with " SETTING("rhs") " or " SETTING("random-rhs")

/* Where rows differ only moderately, a scaled residual above the unscaled one is ordinary. */
static double scaled_tolerance(double tolerance, const struct user_matrix *matrix)
{
    return matrix->properties.spread > WIDE_SPREAD
               ? tolerance
               : fmax(tolerance, fmin(1000 * tolerance, sqrt(tolerance)));
}

bool verdict_meets_tolerance(const struct outcome *outcome, const struct user_matrix *matrix)
{
    const struct residual_norms norms = outcome->result.best.norms;
    return norms.unscaled <= outcome->tolerance &&
           norms.scaled <= scaled_tolerance(outcome->tolerance, matrix);
}

bool verdict_is_at_floor(const struct outcome *outcome, const struct user_matrix *matrix,
                         struct residual_norms floor)
{
    const struct residual_norms norms = outcome->result.best.norms;
    return norms.unscaled <=
               fmax(outcome->tolerance, fmin(NEAR_FLOOR * floor.unscaled, HIGHEST_FLOOR)) &&
           norms.scaled <= fmax(scaled_tolerance(outcome->tolerance, matrix),
                                fmin(NEAR_FLOOR * floor.scaled, HIGHEST_FLOOR));
}

/* Looks for a proof that the system has no solution. */
static bool find_inconsistency(struct outcome *outcome, const struct user_matrix *matrix,
                               const double *b)
{
    const double largest = comm_max(matrix->comm, max_abs(matrix->count, b));
    enum { EMPTY_ROW, MAXIMA, SUM = MAXIMA, SQUARES, FINDINGS };
    double found[FINDINGS] = {0};
    for (size_t i = 0; i < matrix->count; i++) {
        found[SUM] += b[i] / largest;
        found[SQUARES] += b[i] / largest * (b[i] / largest);
        if (matrix->largest && matrix->largest[i] == 0 && b[i] != 0)
            found[EMPTY_ROW] = 1 + (double)matrix->kind->unknown_at(matrix, i);
    }
    comm_max_and_sum(matrix->comm, found, MAXIMA, FINDINGS);

    const double along = fabs(found[SUM]) / sqrt(found[SQUARES] * (double)matrix->unknowns);
    if (found[EMPTY_ROW] > 0)
        error_format(
            &outcome->diagnosis,
            "row %.0f of the matrix is empty and b is not zero there, so there is no solution",
            found[EMPTY_ROW]);
    else if (matrix->properties.columns_sum_to_zero && along > outcome->tolerance)
        error_format(
            &outcome->diagnosis,
            "the constant vector is in the null space%s and b is not consistent, so no x "
            "has a residual below %.1e; subtract b's mean from b%s, or fix a boundary value",
            matrix->properties.rows_sum_to_zero ? "" : " of the transpose", along,
            matrix->properties.rows_sum_to_zero ? " with " SETTING("null-space") " constant" : "");
    return outcome->diagnosis.message[0];
}

/* Each cause is a property that was measured, or else says only what happened. */
static const char *cause(const struct outcome *outcome, const struct user_matrix *matrix,
                         const struct config *config)
{
    const struct matrix_properties *properties = &matrix->properties;
    if (outcome->status == STATUS_MAX_ITERATIONS)
        return "it ran out of iterations";
    if (outcome->method->needs_symmetry && !properties->dominant)
        return "CG needs a definite matrix, and this one is not diagonally dominant, so it may be "
               "indefinite";
    if (properties->rows_sum_to_zero && !config->removes_constant)
        return "the constant vector is in the null space, and b may not be consistent";
    if (config->precond->is_automatic)
        return outcome->tried_exact_factors
                   ? "not even exact factors helped, so the matrix is singular, or nearly so"
                   : "no preconditioner helped";
    if (config->precond->converges_at_any_size && !properties->dominant)
        return "multigrid does not converge on this matrix, which is not diagonally dominant";
    if (properties->spread > WIDE_SPREAD)
        return "the rows differ widely in scale";
    if (properties->weak_diagonal || properties->zero_diagonal)
        return "the diagonal is zero or small in places";
    return outcome->result.stalled ? "the residual stopped falling with this preconditioner"
                                   : "restarts brought no progress with this preconditioner";
}

static const char *remedy(const struct outcome *outcome, const struct user_matrix *matrix,
                          const struct config *config)
{
    const bool is_automatic = config->precond->is_automatic;
    if (outcome->status == STATUS_MAX_ITERATIONS)
        return is_automatic
                   ? "raise " SETTING("max-iterations")
                   : "raise " SETTING("max-iterations") ", or try " SETTING("precond") " auto";
    if (matrix->properties.rows_sum_to_zero && !config->removes_constant)
        return "try " SETTING("null-space") " constant";
    if (outcome->method->needs_symmetry)
        return config->precond->converges_at_any_size
                   ? "try " SETTING("method") " bicgstab with " SETTING("precond") " auto"
                   : "try " SETTING("method") " bicgstab";
    return is_automatic ? "check the boundary conditions, or raise " SETTING("tol")
                        : "try " SETTING("precond") " auto";
}

static void diagnose(struct outcome *outcome, const struct user_matrix *matrix,
                     const struct config *config, bool has_b, const double *b)
{
    if (!has_b && matrix->properties.rows_sum_to_zero)
        error_format(&outcome->diagnosis, DEFAULT_B_IS_ZERO);
    else if (outcome->is_at_floor)
        error_format(&outcome->diagnosis,
                     "rounding errors keep the residual above the tolerance, and about %.1e can be "
                     "reached; raise " SETTING("tol") "%s",
                     outcome->result.best.norms.unscaled,
                     outcome->replace == REPLACE_GROUPED
                         ? ""
                         : ", or try " SETTING("replace") " grouped for a little more");
    else if (!has_b || !find_inconsistency(outcome, matrix, b))
        error_format(&outcome->diagnosis, "%s; %s", cause(outcome, matrix, config),
                     remedy(outcome, matrix, config));
}

void verdict_reach(struct outcome *outcome, const struct user_matrix *matrix,
                   const struct config *config, bool has_b, const double *b)
{
    const struct result *result = &outcome->result;
    outcome->status = result->ending == STATUS_COMPLETED                  ? STATUS_COMPLETED
                      : result->best.norms.unscaled <= outcome->tolerance ? STATUS_CONVERGED
                      : result->ending == STATUS_CONVERGED                ? STATUS_STAGNATED
                                                                          : result->ending;

    if (!outcome_is_success(outcome))
        diagnose(outcome, matrix, config, has_b, b);
    else if (!has_b && config->removes_constant)
        error_format(&outcome->warning, DEFAULT_B_IS_ZERO);
    else if (outcome->status == STATUS_CONVERGED && !verdict_meets_tolerance(outcome, matrix))
        error_format(&outcome->warning,
                     "the rows differ in scale by %.0e, and only the large ones are solved to the "
                     "tolerance: the row-scaled residual is %.1e, so x may be wrong%s",
                     matrix->properties.spread, result->best.norms.scaled,
                     outcome->method->needs_symmetry ? "; try " SETTING("method") " bicgstab"
                     : config->precond->is_automatic ? ""
                                                     : "; try " SETTING("precond") " auto");
}
