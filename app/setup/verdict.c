#include "app/setup/verdict.h"

#include "app/preconditioner/types.h"

/* A solve that ends within this factor of the rounding floor could not do clearly better. A
 * residual above the second figure may come from a needlessly large x, and is no proof of a floor.
 */
static const double NEAR_FLOOR = 4, HIGHEST_FLOOR = 1e-6;

/* A solve that takes no more iterations than this gives no reason to doubt the preconditioner. */
enum { FEW_ITERATIONS = 20 };
static const double ROUNDING_ONLY = 1e-9;

bool verdict_is_at_floor(const struct outcome *outcome, struct residual_norms floor)
{
    const struct residual_norms reachable = {
        fmax(outcome->tolerance.unscaled, fmin(NEAR_FLOOR * floor.unscaled, HIGHEST_FLOOR)),
        fmax(outcome->tolerance.scaled, fmin(NEAR_FLOOR * floor.scaled, HIGHEST_FLOOR))};
    return norms_meet(outcome->result.best.norms, reachable);
}

/* An empty row has no scale, so no tolerance excuses an entry of b there. Returns such a row, from
 * 1, or else 0. */
static double find_unsolvable_row(const struct user_matrix *matrix, const double *b)
{
    double row = 0;
    if (!matrix->properties.zero_diagonal || !user_matrix_has_row_sizes(matrix))
        return 0;
    for (size_t i = 0; i < matrix->count; i++)
        if (matrix->largest[i] == 0 && b[i] != 0)
            row = 1 + (double)matrix->kind->unknown_at(matrix, i);
    return comm_max(matrix->comm, row);
}

/* The share of b's norm that lies along the constant vector. */
static double constant_share(const struct user_matrix *matrix, const double *b)
{
    const double largest = comm_max(matrix->comm, max_abs(matrix->count, b));
    double sums[2] = {0};
    for (size_t i = 0; i < matrix->count; i++) {
        sums[0] += b[i] / largest;
        sums[1] += b[i] / largest * (b[i] / largest);
    }
    comm_sum_each(matrix->comm, sums, 2);
    return fabs(sums[0]) / sqrt(sums[1] * (double)matrix->unknowns);
}

/* Each cause is a property that was measured, or else says only what happened. */
static const char *cause(const struct outcome *outcome, const struct user_matrix *matrix,
                         const struct config *config)
{
    const struct matrix_properties *properties = &matrix->properties;
    if (outcome->status == STATUS_MAX_ITERATIONS)
        return outcome->result.best.norms.unscaled <= outcome->tolerance.unscaled
                   ? "it ran out of iterations, with only the large rows solved to the tolerance"
                   : "it ran out of iterations";
    if (config->fixed_iterations)
        return "the iteration overflowed, as it may if the system has no solution";
    if (outcome->method->needs_symmetry && !properties->dominant &&
        properties->spread <= WIDE_SPREAD)
        return "CG needs a definite matrix, and this one is not diagonally dominant, so it may be "
               "indefinite";
    if (properties->rows_sum_to_zero && !config->removes_constant)
        return "the constant vector is in the null space, and b may not be consistent";
    if (config->precond == &precond_auto)
        return outcome->tried_exact_factors
                   ? "not even exact factors helped, so the matrix is singular, or nearly so"
                   : "no preconditioner helped";
    if (config->precond->is_multigrid && !properties->dominant)
        return "multigrid does not converge on this matrix, which is not diagonally dominant";
    if (properties->spread > WIDE_SPREAD)
        return "the rows differ widely in scale";
    if (properties->weak_diagonal || properties->zero_diagonal)
        return "the diagonal is zero or small in places";
    return outcome->result.ending == ENDING_STALLED
               ? "the residual stopped falling with this preconditioner"
               : "restarts brought no progress with this preconditioner";
}

static const char *remedy(const struct outcome *outcome, const struct user_matrix *matrix,
                          const struct config *config)
{
    const bool is_automatic = config->precond == &precond_auto;
    if (outcome->status == STATUS_MAX_ITERATIONS)
        return is_automatic
                   ? "raise " SETTING("max-iterations")
                   : "raise " SETTING("max-iterations") ", or try " SETTING("precond") " auto";
    if (matrix->properties.rows_sum_to_zero && !config->removes_constant)
        return "try " SETTING("null-space") " constant";
    if (outcome->method->needs_symmetry)
        return config->precond->is_multigrid
                   ? "try " SETTING("method") " bicgstab with " SETTING("precond") " auto"
                   : "try " SETTING("method") " bicgstab";
    return is_automatic ? "check the boundary conditions, or raise " SETTING("tol")
                        : "try " SETTING("precond") " auto";
}

static void diagnose(struct outcome *outcome, const struct user_matrix *matrix,
                     const struct config *config, bool has_b, const double *b)
{
    const struct matrix_properties *properties = &matrix->properties;
    const struct residual_norms norms = outcome->result.best.norms;
    const double share = has_b && properties->columns_sum_to_zero ? constant_share(matrix, b) : 0;
    if (!has_b && properties->rows_sum_to_zero)
        error_format(&outcome->diagnosis, DEFAULT_B_IS_ZERO);
    else if (outcome->is_at_floor)
        error_format(&outcome->diagnosis,
                     "rounding errors keep the residual above the tolerance, and about %.1e can be "
                     "reached; raise " SETTING("tol") "%s",
                     fmax(norms.unscaled, norms.scaled),
                     outcome->replace == REPLACE_GROUPED
                         ? ""
                         : ", or try " SETTING("replace") " grouped for a little more");
    else if (share > outcome->tolerance.unscaled)
        error_format(
            &outcome->diagnosis,
            "the constant vector is in the null space%s and b is not consistent, so no x "
            "has a residual below %.1e; subtract b's mean from b%s, or fix a boundary value",
            properties->rows_sum_to_zero ? "" : " of the transpose", share,
            properties->rows_sum_to_zero ? " with " SETTING("null-space") " constant" : "");
    else
        error_format(&outcome->diagnosis, "%s; %s", cause(outcome, matrix, config),
                     remedy(outcome, matrix, config));
}

/* A fixed number of iterations fails only if it has overflowed without ever meeting the tolerance.
 */
static enum status status_of(const struct outcome *outcome)
{
    const struct result *result = &outcome->result;
    if (result->ending == ENDING_COMPLETED)
        return result->last.norms.unscaled <= DIVERGENCE * fmax(1, result->best.norms.unscaled) ||
                       outcome_meets_tolerance(outcome)
                   ? STATUS_COMPLETED
                   : STATUS_DIVERGED;
    if (outcome_meets_tolerance(outcome))
        return STATUS_CONVERGED;
    switch (result->ending) {
    case ENDING_MAX_ITERATIONS:
    case ENDING_STOPPED_BY_USER:
        return STATUS_MAX_ITERATIONS;
    case ENDING_BREAKDOWN:
        return STATUS_BREAKDOWN;
    case ENDING_DIVERGED:
        return STATUS_DIVERGED;
    default:
        return STATUS_STAGNATED;
    }
}

void verdict_reach(struct outcome *outcome, const struct user_matrix *matrix,
                   const struct config *config, bool has_b, const double *b)
{
    outcome->status = status_of(outcome);
    const double row =
        has_b && outcome->status != STATUS_COMPLETED ? find_unsolvable_row(matrix, b) : 0;
    if (row > 0) {
        outcome->status = outcome_is_success(outcome) ? STATUS_STAGNATED : outcome->status;
        error_format(
            &outcome->diagnosis,
            "row %.0f of the matrix is empty and b is not zero there, so there is no solution",
            row);
    } else if (!outcome_is_success(outcome)) {
        diagnose(outcome, matrix, config, has_b, b);
    }
}

void verdict_review_user_preconditioner(struct outcome *outcome, struct user_preconditioner *user)
{
    if (!outcome->method->overlaps ||
        (outcome_is_success(outcome) && outcome->result.iterations <= FEW_ITERATIONS))
        return;
    const double nonlinearity = user_preconditioner_nonlinearity(user);
    if (nonlinearity > ROUNDING_ONLY)
        error_format(&outcome->warning,
                     "the preconditioner is not linear, by %.0e, as when it is an inner iteration; "
                     "%s needs a linear one, so use " SETTING("method") " bicgstab",
                     nonlinearity, outcome->method->name);
}
