#include "app/preconditioner/factors.h"

enum { STRETCH = 2048, SEARCH_COST = 16 };

bool block_row_create(struct local_block block, struct pool *pool, struct block_row *row)
{
    pool->exhausted |= block.end - block.begin > INT32_MAX; /* columns have 32 bits */
    POOL_ALLOC(pool, row->column, block.a->row_width);
    return POOL_ALLOC(pool, row->value, block.a->row_width);
}

void block_row_fetch(struct local_block block, size_t i, struct block_row *row)
{
    const int all = block.a->row(block.a, block.begin + i, row->column, row->value);
    row->count = 0;
    for (int e = 0; e < all; e++)
        if (row->column[e] >= block.begin && row->column[e] < block.end) {
            row->column[row->count] = row->column[e] - block.begin;
            row->value[row->count++] = row->value[e];
        }
}

static void clear_pattern(struct csr side, size_t i, double *work)
{
    for (int64_t j = side.start[i]; j < side.start[i + 1]; j++)
        work[side.column[j]] = 0;
}

/* Subtracts a multiple of row k of U in one column, if that row has an entry there. */
static void subtract_at(const struct factors *f, int32_t column, int32_t k, double multiple)
{
    int64_t low = f->upper.start[k];
    for (int64_t high = f->upper.start[k + 1] - 1; low < high;) {
        const int64_t middle = low + (high - low) / 2;
        if (f->upper.column[middle] > column)
            low = middle + 1;
        else
            high = middle;
    }
    if (f->upper.column[low] == column)
        f->work[column] -= multiple * f->upper.value[low];
}

/* What lands outside the pattern is never read, so it needs no test. A row of U that is far longer
 * than row i is searched instead, or a dense row would make the work quadratic. */
double factors_eliminate(const struct factors *f, size_t i, const struct block_row *row)
{
    double *work = f->work;
    clear_pattern(f->lower, i, work);
    clear_pattern(f->upper, i, work);
    work[i] = 0;
    for (int e = 0; e < row->count; e++)
        work[row->column[e]] = row->value[e];
    for (int64_t e = f->lower.start[i]; e < f->lower.start[i + 1]; e++) {
        const int32_t k = f->lower.column[e];
        const double multiple = work[k];
        const bool searches = f->has_no_fill && f->upper.start[k + 1] - f->upper.start[k] >
                                                    SEARCH_COST * (int64_t)row->count;
        for (int c = 0; searches && c < row->count; c++)
            subtract_at(f, (int32_t)row->column[c], k, multiple);
        for (int64_t j = f->upper.start[k]; !searches && j < f->upper.start[k + 1]; j++)
            work[f->upper.column[j]] -= multiple * f->upper.value[j];
        f->lower.value[e] = multiple * f->inverse_pivot[k];
    }
    return work[i];
}

void factors_store_row(const struct factors *f, size_t i, double pivot)
{
    f->inverse_pivot[i] = 1 / pivot;
    for (int64_t j = f->upper.start[i]; j < f->upper.start[i + 1]; j++)
        f->upper.value[j] = f->work[f->upper.column[j]] * f->inverse_pivot[i];
}

double factors_words(const struct factors *f)
{
    const double entries = (double)(f->lower.start[f->rows] + f->upper.start[f->rows]);
    return 7 + (f->rows ? 1.5 * entries / (double)f->rows : 0);
}

void factors_solve(const struct kernels *kernels, const struct factors *f,
                   const struct banded_factors *banded, const double *in, double *out,
                   struct member *member)
{
    const struct csr_factors sparse = {f->lower, f->upper, f->inverse_pivot};
    const size_t stretches = (f->rows + STRETCH - 1) / STRETCH;
    for (size_t step = 0; step < 2 * stretches; step++) {
        const bool forward = step < stretches;
        const size_t begin = STRETCH * (forward ? step : 2 * stretches - 1 - step);
        const size_t end = begin + STRETCH < f->rows ? begin + STRETCH : f->rows;
        if (banded)
            kernels->banded_solve(banded, forward, begin, end, in, out);
        else
            kernels->csr_solve(&sparse, forward, begin, end, in, out);
        team_poll(member);
    }
}

void factors_solve_transposed(const struct kernels *kernels, const struct factors *f,
                              const double *in, double *out)
{
    kernels->csr_solve_transposed(&(struct csr_factors){f->lower, f->upper, f->inverse_pivot},
                                  f->rows, in, out);
}
