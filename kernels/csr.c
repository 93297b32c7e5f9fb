/* Products and triangular solves on compressed sparse rows: 2 flops and 12 bytes an entry. */
#include "kernels/simd.h"

/* Rows are short loops, in which the processor cannot see far enough ahead by itself. */
enum { PREFETCH_ENTRIES = 256 };

INLINE double row_times(struct csr a, size_t row, const double *x)
{
    double sum = 0;
    for (int64_t j = a.start[row]; j < a.start[row + 1]; j++)
        sum = scalar_madd(a.value[j], x[a.column[j]], sum);
    return sum;
}

static void csr_rows(const struct csr *matrix, size_t first, size_t length, const double *in,
                     double *out)
{
    const struct csr a = *matrix;
    for (size_t i = 0; i < length; i++) {
        __builtin_prefetch(a.value + a.start[first + i] + PREFETCH_ENTRIES);
        __builtin_prefetch(a.column + a.start[first + i] + PREFETCH_ENTRIES);
        out[i] = row_times(a, first + i, in);
    }
}

/* start - (a row of a factor) x. Each factor lists a row's nearest column last, so only one
 * operation waits for the row before. */
INLINE double eliminate(struct csr a, size_t row, const double *x, double start)
{
    for (int64_t j = a.start[row]; j < a.start[row + 1]; j++)
        start = scalar_madd(-a.value[j], x[a.column[j]], start);
    return start;
}

static void csr_solve(const struct csr_factors *m, bool up, size_t begin, size_t end,
                      const double *in, double *out)
{
    const struct csr_factors f = *m;
    for (size_t i = begin; up && i < end; i++)
        out[i] = eliminate(f.lower, i, out, in[i]);
    for (size_t i = end; !up && i-- > begin;)
        out[i] = eliminate(f.upper, i, out, out[i] * f.inverse_pivot[i]);
}

INLINE void scatter(struct csr a, size_t row, double *x)
{
    for (int64_t j = a.start[row]; j < a.start[row + 1]; j++)
        x[a.column[j]] = scalar_madd(-a.value[j], x[row], x[a.column[j]]);
}

static void csr_solve_transposed(const struct csr_factors *m, size_t length, const double *in,
                                 double *out)
{
    for (size_t i = 0; i < length; i++)
        out[i] = in[i];
    for (size_t i = 0; i < length; i++) {
        scatter(m->upper, i, out);
        out[i] *= m->inverse_pivot[i];
    }
    for (size_t i = length; i-- > 0;)
        scatter(m->lower, i, out);
}

void PER_ISA(install_csr)(struct kernels *table)
{
    table->csr_rows = csr_rows;
    table->csr_solve = csr_solve;
    table->csr_solve_transposed = csr_solve_transposed;
}
