/* ILU(0) and ICC(0). On a stencil the factors are kept by diagonals. */
#include "app/preconditioner/factorise.h"

#include <stdlib.h>

enum { STRETCH = 2048 }; /* places solved between two pulses */

struct ilu {
    struct preconditioner base;
    const struct kernels *kernels;
    size_t length;
    struct csr_factors sparse;
    struct banded_factors banded; /* in their place, if it has a work vector */
};

static void apply(const struct preconditioner *m, const double *in, double *out, struct pulse pulse)
{
    const struct ilu *it = (const struct ilu *)m;
    const size_t stretches = (it->length + STRETCH - 1) / STRETCH;
    for (size_t step = 0; step < 2 * stretches; step++) {
        const bool up = step < stretches;
        const size_t begin = STRETCH * (up ? step : 2 * stretches - 1 - step);
        const size_t end = begin + STRETCH < it->length ? begin + STRETCH : it->length;
        if (it->banded.work)
            it->kernels->banded_solve(&it->banded, up, begin, end, in, out);
        else
            it->kernels->csr_solve(&it->sparse, up, begin, end, in, out);
        pulse.beat(pulse.context);
    }
}

/* A diagonal of the transpose is the same diagonal, read from further along (1) or back (-1). */
static struct bands transposed(struct bands bands, ptrdiff_t way)
{
    bands.near += way;
    for (int b = 0; b < bands.far_count; b++)
        bands.far[b] += way * (ptrdiff_t)bands.distance[b];
    return bands;
}

static void apply_transposed(const struct preconditioner *m, const double *in, double *out,
                             struct pulse pulse)
{
    const struct ilu *it = (const struct ilu *)m;
    if (!it->banded.work) {
        it->kernels->csr_solve_transposed(&it->sparse, it->length, in, out);
        return;
    }
    struct ilu mirror = *it;
    mirror.banded.lower = transposed(it->banded.upper, -1);
    mirror.banded.upper = transposed(it->banded.lower, 1);
    apply(&mirror.base, in, out, pulse);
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

static void keep_by_diagonals(struct ilu *it, const struct linear_operator *a,
                              const struct factors *f, struct pool *pool)
{
    const size_t margin = round_to_lanes(a->bands[a->band_count - 1]), stride = it->length + margin;
    const size_t factor_size = (size_t)(a->band_count + 1) * stride;
    const size_t factors_size = a->symmetric ? factor_size : 2 * factor_size;
    double *memory;
    if (!TAKE(pool, memory, factors_size + margin + stride))
        return;
    it->banded.lower = to_bands(a, &f->lower, it->length, memory, stride);
    it->banded.upper = a->symmetric
                           ? transposed(it->banded.lower, 1)
                           : to_bands(a, &f->upper, it->length, memory + factor_size, stride);
    it->banded.inverse_pivot = f->inverse_pivot;
    it->banded.work = memory + factors_size + margin;
    it->base.words = 6 + 2 * (1 + a->band_count);
}

static struct preconditioner *create(struct block_of block, bool cholesky, struct pool *pool,
                                     struct error *error)
{
    const size_t length = block.end - block.begin;
    const bool banded = block.a->band_count > 0;
    struct ilu *it;
    struct factors f;
    struct pool scratch = {0};
    TAKE(pool, f.inverse_pivot, length);
    const bool ok =
        TAKE(pool, it, 1) && factorise(block, cholesky, banded ? &scratch : pool, &f, error);
    if (ok) {
        const double entries = (double)(f.lower.start[length] + f.upper.start[length]);
        *it = (struct ilu){
            {apply, apply_transposed, .words = 7 + 1.5 * entries / (double)(length + !length)},
            block.a->kernels,
            .length = length};
        if (banded)
            keep_by_diagonals(it, block.a, &f, pool);
        else
            it->sparse = (struct csr_factors){f.lower, f.upper, f.inverse_pivot};
    }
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
