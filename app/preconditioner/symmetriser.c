#include "app/preconditioner/symmetriser.h"

#include "app/matrix/regions.h"

/* Convection can be made symmetric too, but by factors of enormous range, and must be left alone.
 * So the scaled diagonal may span only this ratio, or as much as the rows did. */
static const double MODERATE = 1e10;

/* Beyond this spread, even a symmetric matrix needs scaling to fit into single precision. */
static const double BEYOND_FLOATS = 1e20;

/* A sample takes one row in so many. */
enum { STRIDE = 7 };

/* The constant must be nearly a null vector of the scaled matrix. It is so after scaling the rows
 * if they sum to about zero, and after scaling the columns if those do. A sample of rows decides.
 */
static bool columns_sum_to_less(const struct user_matrix *matrix, struct matrix_entry *entries)
{
    double votes = 0;
    for (size_t i = 0; i < matrix->count; i += STRIDE) {
        double row = 0, column = 0, norm = 0;
        bool is_local = true;
        for (int e = matrix->kind->row(matrix, i, entries); e-- > 0;) {
            is_local &= entries[e].rank == matrix->comm->rank;
            row += entries[e].value;
            column += entries[e].mirror;
            norm += fabs(entries[e].value);
        }
        if (is_local && fabs(fabs(row) - fabs(column)) > VANISHES * norm)
            votes += fabs(column) < fabs(row) ? 1 : -1;
    }
    return comm_sum(matrix->comm, votes) > 0;
}

/* Turns the weights into factors that centre each region's rows on 1. Returns the widest ratio of
 * the scaled rows' sizes in a region. */
static double centre_regions(const struct user_matrix *matrix, const struct regions *regions,
                             bool of_columns, double *ends)
{
    double *factors = regions->weight, widest = 1;
    for (size_t i = 0; i < matrix->count; i++) {
        double *end =
            ends + 2 * (size_t)regions->of[i]; /* the largest size, and the largest inverse */
        factors[i] = of_columns ? 1 / factors[i] : factors[i];
        const double size = factors[i] * user_matrix_row_size(matrix, matrix->largest[i]);
        end[0] = larger(end[0], size);
        end[1] = larger(end[1], 1 / size);
    }
    regions_max(matrix->comm, regions, ends, 2);
    for (double *end = ends; end < ends + 2 * (size_t)regions->count; end += 2) {
        widest = larger(widest, end[0] * end[1]);
        end[0] = sqrt(end[1]) / sqrt(end[0]);
    }
    for (size_t i = 0; i < matrix->count; i++)
        factors[i] *= ends[2 * (size_t)regions->of[i]];
    return comm_max(matrix->comm, widest);
}

/* Returns the factors in the user's layout; or NULL if the matrix is best left as it is, or memory
 * ran out. */
static double *find_factors(const struct user_matrix *matrix, struct pool *pool, bool *of_columns)
{
    const struct matrix_properties *properties = &matrix->properties;
    const double widest = fmax(MODERATE, properties->spread);
    struct regions regions;
    struct error ignored;
    *of_columns = false;
    if (!user_matrix_has_row_sizes(matrix) || matrix->equilibrated ||
        (properties->symmetric && properties->spread < BEYOND_FLOATS) ||
        !regions_find(matrix, widest, pool, &regions, &ignored))
        return NULL;

    if (regions.is_symmetrisable) {
        double *ends = pool_alloc(pool, 2 * (size_t)regions.count, sizeof *ends);
        struct matrix_entry *entries =
            pool_alloc(pool, (size_t)matrix->properties.row_width, sizeof *entries);
        if (!comm_agree_on_memory(matrix->comm, pool, &ignored))
            return NULL;
        *of_columns = !regions.has_one_way_entries && columns_sum_to_less(matrix, entries);
        if (centre_regions(matrix, &regions, *of_columns, ends) <= 2 * widest)
            return regions.weight;
    }

    *of_columns = false;
    if (properties->spread <= WIDE_SPREAD || !comm_agree_on_memory(matrix->comm, pool, &ignored))
        return NULL;
    for (size_t i = 0; i < matrix->count; i++)
        regions.weight[i] = 1 / user_matrix_row_size(matrix, matrix->largest[i]);
    return regions.weight;
}

/* Whether factors that were found for earlier values make a sample of the present ones symmetric.
 */
static bool factors_still_hold(const struct user_matrix *matrix, const double *factors,
                               bool of_columns)
{
    enum { WIDEST = 32 };
    struct matrix_entry entries[WIDEST];
    bool differs = matrix->properties.row_width > WIDEST;
    for (size_t i = 0; i < matrix->count && !differs; i += STRIDE)
        for (int e = matrix->kind->row(matrix, i, entries); e-- > 0;)
            if (entries[e].rank == matrix->comm->rank && entries[e].mirror != 0) {
                const double own = factors[i], other = factors[entries[e].index];
                const double to = entries[e].value * (of_columns ? other : own),
                             from = entries[e].mirror * (of_columns ? own : other);
                differs |= to != 0 && fabs(to - from) > 1e-3 * fabs(to);
            }
    return comm_max(matrix->comm, differs) == 0;
}

static void keep_factors(const struct assembly *assembly, struct scaling *scaling,
                         const double *factors)
{
    memcpy(scaling->user_factors, factors, assembly->matrix->count * sizeof *factors);
    assembly_scatter(assembly, BY_ROW, factors, scaling->factors);
}

bool symmetriser_analyse(struct assembly *assembly, struct precond_options *options,
                         struct error *error)
{
    const struct user_matrix *matrix = assembly->matrix;
    struct pool scratch = {0};
    struct scaling *scaling = &options->scaling;
    scaling->was_symmetric = matrix->properties.symmetric;
    const double *factors = find_factors(matrix, &scratch, &scaling->of_columns);
    if (factors) {
        POOL_ALLOC(&assembly->pool, scaling->factors,
                   assembly->a->length + assembly->a->ghost_length);
        POOL_ALLOC(&assembly->pool, scaling->user_factors, matrix->count);
    }
    const bool ok = !factors || comm_agree_on_memory(matrix->comm, &assembly->pool, error);
    if (ok && factors)
        keep_factors(assembly, scaling, factors);
    pool_release(&scratch);
    return ok;
}

/* The search for a scaling is slow and allocates, so new values repeat it only if they call for it.
 */
enum renewal symmetriser_renew(struct assembly *assembly, struct precond_options *options)
{
    const struct user_matrix *matrix = assembly->matrix;
    struct scaling *scaling = &options->scaling;
    if (scaling->factors ? factors_still_hold(matrix, scaling->user_factors, scaling->of_columns)
                         : !scaling->was_symmetric && matrix->properties.spread <= WIDE_SPREAD)
        return RENEWAL_PARTIAL;

    struct pool scratch = {0};
    bool of_columns;
    const double *factors = find_factors(matrix, &scratch, &of_columns);
    const bool fits = !factors == !scaling->factors && of_columns == scaling->of_columns;
    if (fits && factors)
        keep_factors(assembly, scaling, factors);
    scaling->was_symmetric = matrix->properties.symmetric;
    pool_release(&scratch);
    return fits ? RENEWAL_COMPLETE : RENEWAL_IMPOSSIBLE;
}
