/* ILU(0), and ICC(0), which is the same with the demand that all pivots have one sign. On a stencil
 * the factors are kept by diagonals. */
#include "app/preconditioner/drift.h"
#include "app/preconditioner/factors.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* Manteuffel's remedy for ICC: add ever more of the diagonal to itself. */
static const double FIRST_SHIFT = 1e-3, LARGEST_SHIFT = 2;

/* A last pivot this small beside its diagonal entry is the zero of a singular matrix. */
static const double SINGULAR = 1e-10;

struct ilu {
    struct preconditioner base;
    struct local_block block;
    bool cholesky;
    struct block_row row;
    struct factors factors;
    struct banded_factors banded; /* replaces `factors` if it has a work vector */
};

static void apply(struct preconditioner *m, struct member *member, const double *in, double *out)
{
    const struct ilu *ilu = (const struct ilu *)m;
    factors_solve(ilu->block.a->kernels, &ilu->factors, ilu->banded.work ? &ilu->banded : NULL,
                  in + ilu->block.begin, out + ilu->block.begin, member);
}

/* A diagonal of the transpose is the same diagonal, read from further along (1) or back (-1). */
static struct bands transposed(struct bands bands, ptrdiff_t direction)
{
    bands.near += direction;
    for (int b = 0; b < bands.far_count; b++)
        bands.far[b] += direction * (ptrdiff_t)bands.distance[b];
    return bands;
}

/* Copies a factor into diagonals that lie `stride` apart in memory, the near one first. */
static struct bands to_bands(const struct linear_operator *a, const struct csr *factor, size_t rows,
                             double *diagonals, size_t stride)
{
    for (size_t i = 0; i < rows; i++)
        for (int64_t j = factor->start[i]; j < factor->start[i + 1]; j++) {
            const size_t distance = (size_t)llabs((long long)i - factor->column[j]);
            size_t band = 0;
            while (distance != (band ? a->bands[band - 1] : 1))
                band++;
            diagonals[band * stride + i] = factor->value[j];
        }

    struct bands bands = {.near = diagonals, .far_count = a->band_count};
    for (int b = 0; b < a->band_count; b++) {
        bands.far[b] = diagonals + (size_t)(b + 1) * stride;
        bands.distance[b] = a->bands[b];
    }
    return bands;
}

static void apply_transposed(struct preconditioner *m, struct member *member, const double *in,
                             double *out)
{
    const struct ilu *ilu = (const struct ilu *)m;
    struct banded_factors mirror = ilu->banded;
    if (!mirror.work) {
        factors_solve_transposed(ilu->block.a->kernels, &ilu->factors, in + ilu->block.begin,
                                 out + ilu->block.begin);
        return;
    }
    mirror.lower = transposed(ilu->banded.upper, -1);
    mirror.upper = transposed(ilu->banded.lower, 1);
    factors_solve(ilu->block.a->kernels, &ilu->factors, &mirror, in + ilu->block.begin,
                  out + ilu->block.begin, member);
}

static void keep_by_diagonals(struct ilu *ilu, struct pool *pool)
{
    const struct linear_operator *a = ilu->block.a;
    const struct factors *f = &ilu->factors;
    const size_t margin = round_to_lanes(a->bands[a->band_count - 1]), stride = f->rows + margin;
    const size_t factor_size = (size_t)(a->band_count + 1) * stride;
    const size_t factors_size = a->symmetric ? factor_size : 2 * factor_size;
    double *memory;
    if (!POOL_ALLOC(pool, memory, factors_size + margin + stride))
        return;
    ilu->banded.lower = to_bands(a, &f->lower, f->rows, memory, stride);
    ilu->banded.upper = a->symmetric
                            ? transposed(ilu->banded.lower, 1)
                            : to_bands(a, &f->upper, f->rows, memory + factor_size, stride);
    ilu->banded.inverse_pivot = f->inverse_pivot;
    ilu->banded.work = memory + factors_size + margin;
    ilu->base.words = 6 + 2 * (1 + a->band_count);
    ilu->base.update_values = NULL; /* The factors' rows, which it needs, are freed. */
}

static bool copy_pattern(struct ilu *ilu, struct pool *pool)
{
    struct factors *f = &ilu->factors;
    const bool is_wide = ilu->block.a->row_width > 9;
    size_t entries = is_wide ? 0 : f->rows * (size_t)ilu->block.a->row_width; /* at most */
    for (size_t i = 0; is_wide && i < f->rows; i++) {
        block_row_fetch(ilu->block, i, &ilu->row);
        entries += (size_t)ilu->row.count;
    }
    for (struct csr *side = &f->lower; side; side = side == &f->lower ? &f->upper : NULL) {
        POOL_ALLOC(pool, side->start, f->rows + 1);
        side->column = pool_alloc_untouched(pool, entries, sizeof *side->column);
        side->value = pool_alloc_untouched(pool, entries, sizeof *side->value);
    }
    if (!POOL_ALLOC(pool, f->work, f->rows))
        return false;
    for (size_t i = 0; i < f->rows; i++) {
        int64_t lower = f->lower.start[i], upper = f->upper.start[i];
        block_row_fetch(ilu->block, i, &ilu->row);
        for (int e = 0; e < ilu->row.count && ilu->row.column[e] < i; e++)
            f->lower.column[lower++] = (int32_t)ilu->row.column[e];
        for (int e = ilu->row.count; e-- > 0 && ilu->row.column[e] > i;)
            f->upper.column[upper++] = (int32_t)ilu->row.column[e];
        f->lower.start[i + 1] = lower;
        f->upper.start[i + 1] = upper;
    }
    return true;
}

static bool has_diagonal(const struct block_row *row, size_t i)
{
    int e = 0;
    while (e < row->count && row->column[e] != i)
        e++;
    return e < row->count;
}

/* Fetches a row with its diagonal entry shifted, and returns that entry. */
static double fetch_shifted(struct ilu *ilu, size_t i)
{
    block_row_fetch(ilu->block, i, &ilu->row);
    for (int e = 0; e < ilu->row.count; e++)
        if (ilu->row.column[e] == i)
            return ilu->row.value[e] *= 1 + ilu->base.shift;
    return 0;
}

static bool factorise(struct ilu *ilu, struct error *error)
{
    const struct linear_operator *a = ilu->block.a;
    const struct factors *f = &ilu->factors;
    size_t first = SIZE_MAX, negative = SIZE_MAX;
    for (size_t i = 0; i < f->rows; i++) {
        if (a->unknown_at(a, ilu->block.begin + i) < 0)
            continue;
        const double diagonal = fetch_shifted(ilu, i);
        double pivot = factors_eliminate(f, i, &ilu->row);
        if (f->upper.start[i] == f->upper.start[i + 1] && fabs(pivot) < SINGULAR * fabs(diagonal))
            pivot = diagonal; /* Any value serves, as it only selects one of the solutions. */
        factors_store_row(f, i, pivot);
        first = first < i ? first : i;
        negative = pivot < 0 && i < negative ? i : negative;

        const bool zero = !has_diagonal(&ilu->row, i) ||
                          !(fabs(pivot) > DBL_EPSILON * fabs(diagonal) && isnormal(1 / pivot));
        if (ilu->cholesky && negative <= i &&
            (zero || (pivot < 0) != (f->inverse_pivot[first] < 0)))
            return FAIL(error,
                        SETTING("precond") " icc: negative pivot in row %" PRId64
                                           ", and no small shift of the diagonal gives all pivots "
                                           "one sign, so the matrix seems indefinite; try " SETTING(
                                               "precond") " ilu or auto",
                        row_name(a, ilu->block.begin + negative));
        if (zero)
            return FAIL(
                error,
                SETTING(
                    "precond") " %s: zero pivot in row %" PRId64
                               "; try " SETTING("precond") " %s, or " SETTING(
                                   "precond") " auto, which moves large entries onto the diagonal",
                ilu->cholesky ? "icc" : "ilu", row_name(a, ilu->block.begin + i),
                diagonal == 0 ? "none" : "jacobi");
    }
    return true;
}

static bool update_values(struct preconditioner *m, struct member *member, struct error *error)
{
    (void)member;
    struct ilu *ilu = (struct ilu *)m;
    struct error unshifted, shifted;
    m->shift = 0;
    if (factorise(ilu, &unshifted))
        return true;
    for (int doubling = 0; ilu->cholesky && m->shift < LARGEST_SHIFT; doubling++) {
        m->shift = ldexp(FIRST_SHIFT, doubling);
        if (factorise(ilu, &shifted)) { /* This shift barely works, so double it. */
            m->shift *= 2;
            return factorise(ilu, error);
        }
    }
    return FAIL(error, "%s", unshifted.message);
}

static struct preconditioner *create(struct local_block block, bool cholesky, struct pool *pool,
                                     struct error *error)
{
    const bool banded = block.a->band_count > 0;
    struct ilu *ilu;
    if (!POOL_ALLOC(pool, ilu, 1))
        return NULL;
    *ilu = (struct ilu){{apply, apply_transposed, .update_values = update_values},
                        block,
                        cholesky,
                        .factors = {.rows = block.end - block.begin, .has_no_fill = true}};
    struct pool scratch = {0};
    const bool ok = block_row_create(block, pool, &ilu->row) &&
                    POOL_ALLOC(pool, ilu->factors.inverse_pivot, ilu->factors.rows) &&
                    copy_pattern(ilu, banded ? &scratch : pool) &&
                    update_values(&ilu->base, NULL, error);
    if (ok)
        ilu->base.words = factors_words(&ilu->factors);
    if (ok && banded)
        keep_by_diagonals(ilu, pool);
    pool->exhausted |= scratch.exhausted;
    pool_release(&scratch);
    return ok && !pool->exhausted ? &ilu->base : NULL;
}

static struct preconditioner *create_icc(struct local_block block, struct pool *pool,
                                         struct error *error)
{
    return create(block, true, pool, error);
}

static struct preconditioner *create_ilu(struct local_block block, struct pool *pool,
                                         struct error *error)
{
    return create(block, false, pool, error);
}

static bool check_symmetry(struct assembly *assembly, struct precond_options *options,
                           struct error *error)
{
    (void)options;
    return assembly->a->symmetric ||
           FAIL(error,
                SETTING("precond") " icc needs a symmetric matrix, and this one is unsymmetric; "
                                   "use " SETTING(
                                       "precond") " ilu, its unsymmetric form, or jacobi");
}

static enum renewal renew_if_symmetric(struct assembly *assembly, struct precond_options *options)
{
    (void)options;
    return assembly->a->symmetric ? RENEWAL_COMPLETE : RENEWAL_IMPOSSIBLE;
}

static bool request(struct user_matrix *matrix, const struct precond_options *options,
                    struct operator_request *request, struct error *error)
{
    (void)matrix, (void)error;
    request->match = options->match;
    request->form = options->match ? FORM_ROWS : request->form;
    return true;
}

static bool analyse(struct assembly *assembly, struct precond_options *options, struct error *error)
{
    return !options->match || drift_record_values(assembly, options, error);
}

static enum renewal renew(struct assembly *assembly, struct precond_options *options)
{
    return options->match ? drift_compare_values(assembly, options) : RENEWAL_COMPLETE;
}

const struct preconditioner_type precond_icc = {"icc",
                                                .analyse = check_symmetry,
                                                .renew = renew_if_symmetric,
                                                .bytes_per_element = 28,
                                                .copies_entries = 1,
                                                .create = create_icc};
const struct preconditioner_type precond_ilu = {"ilu",
                                                .request = request,
                                                .analyse = analyse,
                                                .renew = renew,
                                                .bytes_per_element = 28,
                                                .copies_entries = 1,
                                                .create = create_ilu};
