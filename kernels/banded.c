/* Triangular solves with the incomplete factors of a stencil. The far bands refer to grid rows that
 * are finished, so they vectorise as they stand. What is left is the chain of scan.h. */
#include "kernels/scan.h"

/* Solves the vector of unknowns at y + i. `carry` is the unknown solved last, in every lane. */
INLINE vec substitute(const struct bands *t, int far_count, bool upward, size_t i, vec right,
                      double *y, vec *carry)
{
    for (int b = 0; b < far_count; b++) {
        const double *solved = upward ? y + i - t->distance[b] : y + i + t->distance[b];
        right = nmadd(load(t->far[b] + i), load(solved), right);
    }
    const vec result = solve_chain((struct affine){right, -load(t->near + i)}, upward, carry);
    store(y + i, result);
    return result;
}

INLINE void solve_loop(int far_count, struct banded_factors m, bool forward, size_t begin,
                       size_t end, const double *in, double *out)
{
    vec carry = splat(forward ? *(m.work + begin - 1) : m.work[end]);
    for (size_t i = begin; forward && i < end; i += WIDTH)
        substitute(&m.lower, far_count, true, i, load(in + i), m.work, &carry);
    for (; !forward && end > begin; end -= WIDTH) {
        const size_t i = end - WIDTH;
        const vec right = load(m.work + i) * load(m.inverse_pivot + i);
        store(out + i, substitute(&m.upper, far_count, false, i, right, m.work, &carry));
    }
}

static void banded_solve(const struct banded_factors *m, bool forward, size_t begin, size_t end,
                         const double *in, double *out)
{
    if (m->lower.far_count == 1)
        solve_loop(1, *m, forward, begin, end, in, out);
    else if (m->lower.far_count == 2)
        solve_loop(2, *m, forward, begin, end, in, out);
    else
        solve_loop(3, *m, forward, begin, end, in, out);
}

void PER_ISA(install_banded)(struct kernels *table)
{
    table->banded_solve = banded_solve;
}
