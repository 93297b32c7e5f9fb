/* ILU(0), and ICC(0), which is the same with the demand that all pivots have one sign. On a stencil
 * the factors are kept by diagonals. */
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
    struct block_of block;
    bool cholesky;
    struct block_row row;
    struct factors factors;
    struct banded_factors banded; /* in their place, if it has a work vector */
};

static void apply(const struct preconditioner *m, const double *in, double *out, struct pulse pulse)
{
    const struct ilu *it = (const struct ilu *)m;
    factors_solve(it->block.a->kernels, &it->factors, it->banded.work ? &it->banded : NULL, in, out,
                  pulse);
}

/* A diagonal of the transpose is the same diagonal, read from further along (1) or back (-1). */
static struct bands transposed(struct bands bands, ptrdiff_t way)
{
    bands.near += way;
    for (int b = 0; b < bands.far_count; b++)
        bands.far[b] += way * (ptrdiff_t)bands.distance[b];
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

static void apply_transposed(const struct preconditioner *m, const double *in, double *out,
                             struct pulse pulse)
{
    const struct ilu *it = (const struct ilu *)m;
    struct banded_factors mirror = it->banded;
    if (!mirror.work) {
        factors_solve_transposed(it->block.a->kernels, &it->factors, in, out);
        return;
    }
    mirror.lower = transposed(it->banded.upper, -1);
    mirror.upper = transposed(it->banded.lower, 1);
    factors_solve(it->block.a->kernels, &it->factors, &mirror, in, out, pulse);
}

static void keep_by_diagonals(struct ilu *it, struct pool *pool)
{
    const struct linear_operator *a = it->block.a;
    const struct factors *f = &it->factors;
    const size_t margin = round_to_lanes(a->bands[a->band_count - 1]), stride = f->rows + margin;
    const size_t factor_size = (size_t)(a->band_count + 1) * stride;
    const size_t factors_size = a->symmetric ? factor_size : 2 * factor_size;
    double *memory;
    if (!TAKE(pool, memory, factors_size + margin + stride))
        return;
    it->banded.lower = to_bands(a, &f->lower, f->rows, memory, stride);
    it->banded.upper = a->symmetric ? transposed(it->banded.lower, 1)
                                    : to_bands(a, &f->upper, f->rows, memory + factor_size, stride);
    it->banded.inverse_pivot = f->inverse_pivot;
    it->banded.work = memory + factors_size + margin;
    it->base.words = 6 + 2 * (1 + a->band_count);
    it->base.refresh = NULL; /* the rows that it would work on are not kept */
}

static bool copy_pattern(struct ilu *it, struct pool *pool)
{
    struct factors *f = &it->factors;
    const bool stored = it->block.a->slices;
    size_t entries = stored ? 0 : f->rows * (size_t)(it->block.a->row_width / 2); /* at most */
    for (size_t i = 0; stored && i < f->rows; i++) {
        block_row_fetch(it->block, i, &it->row);
        entries += (size_t)it->row.count;
    }
    for (struct csr *side = &f->lower; side; side = side == &f->lower ? &f->upper : NULL) {
        TAKE(pool, side->start, f->rows + 1);
        side->column = pool_take_untouched(pool, entries, sizeof *side->column);
        side->value = pool_take_untouched(pool, entries, sizeof *side->value);
    }
    if (!TAKE(pool, f->work, f->rows))
        return false;
    for (size_t i = 0; i < f->rows; i++) {
        int64_t lower = f->lower.start[i], upper = f->upper.start[i];
        block_row_fetch(it->block, i, &it->row);
        for (int e = 0; e < it->row.count && it->row.column[e] < i; e++)
            f->lower.column[lower++] = (int32_t)it->row.column[e];
        for (int e = it->row.count; e-- > 0 && it->row.column[e] > i;)
            f->upper.column[upper++] = (int32_t)it->row.column[e];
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
static double fetch_shifted(struct ilu *it, size_t i)
{
    block_row_fetch(it->block, i, &it->row);
    for (int e = 0; e < it->row.count; e++)
        if (it->row.column[e] == i)
            return it->row.value[e] *= 1 + it->base.shift;
    return 0;
}

static bool factorise(struct ilu *it, struct error *error)
{
    const struct linear_operator *a = it->block.a;
    const struct factors *f = &it->factors;
    size_t first = SIZE_MAX, negative = SIZE_MAX;
    for (size_t i = 0; i < f->rows; i++) {
        if (a->unknown_at(a, it->block.begin + i) < 0)
            continue;
        const double diagonal = fetch_shifted(it, i);
        double pivot = factors_eliminate(f, i, &it->row);
        if (f->upper.start[i] == f->upper.start[i + 1] && fabs(pivot) < SINGULAR * fabs(diagonal))
            pivot = diagonal; /* any value serves: it only chooses among the solutions */
        factors_store_row(f, i, pivot);
        first = first < i ? first : i;
        negative = pivot < 0 && i < negative ? i : negative;

        const bool zero = !has_diagonal(&it->row, i) ||
                          !(fabs(pivot) > DBL_EPSILON * fabs(diagonal) && isnormal(1 / pivot));
        if (it->cholesky && negative <= i && (zero || (pivot < 0) != (f->inverse_pivot[first] < 0)))
            return FAIL(error,
                        SETTING("precond") " icc: negative pivot in row %" PRId64
                                           ", and no small shift of the diagonal gives all pivots "
                                           "one sign, so the matrix seems indefinite; try " SETTING(
                                               "precond") " ilu or auto",
                        row_name(a, it->block.begin + negative));
        if (zero)
            return FAIL(
                error,
                SETTING(
                    "precond") " %s: zero pivot in row %" PRId64
                               "; try " SETTING("precond") " %s, or " SETTING(
                                   "precond") " auto, which moves large entries onto the diagonal",
                it->cholesky ? "icc" : "ilu", row_name(a, it->block.begin + i),
                diagonal == 0 ? "none" : "jacobi");
    }
    return true;
}

static bool refresh(struct preconditioner *m, struct error *error)
{
    struct ilu *it = (struct ilu *)m;
    struct error unshifted, shifted;
    m->shift = 0;
    if (factorise(it, &unshifted))
        return true;
    for (int doubling = 0; it->cholesky && m->shift < LARGEST_SHIFT; doubling++) {
        m->shift = ldexp(FIRST_SHIFT, doubling);
        if (factorise(it, &shifted)) { /* only just, so its factors are nearly singular */
            m->shift *= 2;
            return factorise(it, error);
        }
    }
    return FAIL(error, "%s", unshifted.message);
}

static struct preconditioner *create(struct block_of block, bool cholesky, struct pool *pool,
                                     struct error *error)
{
    const bool banded = block.a->band_count > 0;
    struct ilu *it;
    if (!TAKE(pool, it, 1))
        return NULL;
    *it = (struct ilu){{apply, apply_transposed, .refresh = refresh},
                       block,
                       cholesky,
                       .factors.rows = block.end - block.begin};
    struct pool scratch = {0};
    const bool ok = block_row_create(block, pool, &it->row) &&
                    TAKE(pool, it->factors.inverse_pivot, it->factors.rows) &&
                    copy_pattern(it, banded ? &scratch : pool) && refresh(&it->base, error);
    if (ok)
        it->base.words = factors_words(&it->factors);
    if (ok && banded)
        keep_by_diagonals(it, pool);
    pool->exhausted |= scratch.exhausted;
    pool_release(&scratch);
    return ok && !pool->exhausted ? &it->base : NULL;
}

static struct preconditioner *create_icc(struct block_of block, struct pool *pool,
                                         struct error *error)
{
    return create(block, true, pool, error);
}

static struct preconditioner *create_ilu(struct block_of block, struct pool *pool,
                                         struct error *error)
{
    return create(block, false, pool, error);
}

const struct precond precond_icc = {"icc",
                                    .needs_symmetry = true,
                                    .depends_on_cut = true,
                                    .bytes_per_place = 28,
                                    .copies_entries = 1,
                                    .create = create_icc};
const struct precond precond_ilu = {"ilu", .depends_on_cut = true, .bytes_per_place = 28,
                                    .copies_entries = 1, .create = create_ilu};
