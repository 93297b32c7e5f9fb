/* Stored matrices: the product on its own, and triangular solves on compressed sparse rows. */
#include "kernels/sell_product.h"

static void apply_sell(const struct sell_matrix *matrix, size_t begin, size_t length,
                       const double *in, double *out)
{
    for (size_t i = 0; i < length; i += WIDTH)
        store(out + i, sell_product(*matrix, in, (ptrdiff_t)(begin + i), false));
}

/* start - (a row of a factor) x. Each factor lists a row's nearest column last, so only one
 * operation waits for the row before. */
INLINE double eliminate(struct csr a, size_t row, const double *x, double start)
{
    for (int64_t j = a.start[row]; j < a.start[row + 1]; j++)
        start = scalar_madd(-a.value[j], x[a.column[j]], start);
    return start;
}

static void csr_solve(const struct csr_factors *m, bool forward, size_t begin, size_t end,
                      const double *in, double *out)
{
    const struct csr_factors f = *m;
    for (size_t i = begin; forward && i < end; i++)
        out[i] = eliminate(f.lower, i, out, in[i]);
    for (size_t i = end; !forward && i-- > begin;)
        out[i] = eliminate(f.upper, i, out, out[i] * f.inverse_pivot[i]);
}

INLINE void subtract_column(struct csr a, size_t row, double *x)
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
        subtract_column(m->upper, i, out);
        out[i] *= m->inverse_pivot[i];
    }
    for (size_t i = length; i-- > 0;)
        subtract_column(m->lower, i, out);
}

void PER_ISA(install_csr)(struct kernels *table)
{
    table->sell_product = apply_sell;
    table->csr_solve = csr_solve;
    table->csr_solve_transposed = csr_solve_transposed;
}
