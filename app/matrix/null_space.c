#include "app/matrix/null_space.h"

/* Rows that sum to less than this, relative to their norms, look as if they had been rounded. */
static const double ROUNDED = 1e-4;

/* New values leave a connected symmetric matrix connected, unless one of its couplings is zero. */
static bool is_still_whole(const struct null_space *space, const struct user_matrix *matrix)
{
    return space->is_whole && !space->is_weighted && !space->regions.has_zeros &&
           matrix->properties.symmetric && matrix->properties.rows_sum_to_zero &&
           comm_max(matrix->comm, matrix->zero_entries != space->zero_entries) == 0;
}

static bool refuse(double least_row_sum, struct error *error)
{
    if (least_row_sum < ROUNDED)
        return FAIL(error,
                    SETTING("null-space") " constant needs rows that sum to zero, and these do so "
                                          "only to %.0e of their size, as if written "
                                          "with about %.0f digits; write the matrix with all its "
                                          "digits, or leave that option out",
                    least_row_sum, -log10(least_row_sum));
    return FAIL(
        error,
        SETTING(
            "null-space") " constant needs a matrix whose rows sum to zero, and this one's do not");
}

bool null_space_find(struct null_space *space, const struct user_matrix *matrix,
                     struct error *error)
{
    if (space->is_current || (space->is_current = is_still_whole(space, matrix)))
        return true;
    null_space_release(space);
    struct regions *regions = &space->regions;
    if (!regions_find(matrix, INFINITY, &space->pool, regions, error))
        return false;
    POOL_ALLOC(&space->pool, space->totals, 2 * regions->count + 2);
    if (!comm_agree_on_memory(matrix->comm, &space->pool, error))
        return false;

    enum { MINUS_LEAST_ROW_SUM, HAS_PARTS, FINDINGS };
    double found[FINDINGS] = {
        -1, regions->count > (regions->shared > 0 || (int64_t)matrix->count == matrix->unknowns)};
    for (int region = 0; region < regions->count; region++)
        found[MINUS_LEAST_ROW_SUM] = fmax(found[MINUS_LEAST_ROW_SUM], -regions->row_sum[region]);
    comm_max_each(matrix->comm, found, FINDINGS);

    /* Entries that have none in return, as in pure convection, also join their rows. */
    const struct matrix_properties *properties = &matrix->properties;
    space->is_whole =
        properties->rows_sum_to_zero &&
        (regions->has_one_way_entries || (!found[HAS_PARTS] && properties->symmetric));
    space->is_weighted =
        !(space->is_whole && (properties->symmetric || properties->columns_sum_to_zero));
    space->lacks_weights =
        space->is_weighted && (regions->has_one_way_entries || !regions->is_symmetrisable);
    space->zero_entries = matrix->zero_entries;
    space->is_current = space->is_whole || -found[MINUS_LEAST_ROW_SUM] <= VANISHES;
    return space->is_current || refuse(-found[MINUS_LEAST_ROW_SUM], error);
}

/* Returns the sum of the squares of what it has subtracted on this rank. */
static double subtract_means(const struct null_space *space, const struct user_matrix *matrix,
                             bool is_weighted, double *vector)
{
    const struct regions *regions = &space->regions;
    double *totals = memset(space->totals, 0, (2 * (size_t)regions->count + 2) * sizeof *totals),
           squares = 0;
    for (size_t i = 0; i < matrix->count; i++) {
        double *total = totals + (space->is_whole ? 0 : 2 * regions->of[i]);
        const double weight = is_weighted ? regions->weight[i] : 1;
        total[0] += weight * vector[i];
        total[1] += weight;
    }
    comm_sum_each(matrix->comm, totals, space->is_whole ? 2 : 2 * regions->shared);
    for (size_t i = 0; i < matrix->count; i++) {
        const size_t region = space->is_whole ? 0 : (size_t)regions->of[i];
        const bool floats = space->is_whole || regions->row_sum[region] <= VANISHES;
        const double mean =
            floats && totals[2 * region + 1] != 0 ? totals[2 * region] / totals[2 * region + 1] : 0;
        vector[i] -= mean;
        squares += mean * mean;
    }
    return squares;
}

double null_space_remove(const struct null_space *space, const struct user_matrix *matrix,
                         enum null_space_role role, const double *in, double *out)
{
    const bool is_weighted = role == MAKE_CONSISTENT && space->is_weighted;
    int exponent;
    frexp(comm_max(matrix->comm, max_abs(matrix->count, in)), &exponent);
    scale_values(matrix->count, in, -exponent, out);
    double squares[2] = {0};
    for (size_t i = 0; i < matrix->count; i++)
        squares[0] += out[i] * out[i];
    squares[1] = subtract_means(space, matrix, is_weighted, out);
    subtract_means(space, matrix, is_weighted,
                   out); /* A large mean leaves a rounding error that counts. */
    scale_values(matrix->count, out, exponent, out);
    if (role == MAKE_CONSISTENT)
        comm_sum_each(matrix->comm, squares, 2);
    return squares[0] > 0 ? sqrt(squares[1] / squares[0]) : 0;
}

void null_space_release(struct null_space *space)
{
    pool_release(&space->pool);
    *space = (struct null_space){0};
}
