/* Triangular solves with the incomplete factors of a stencil.
 *
 * The far bands refer to grid rows that are finished, so they vectorise as they stand. What is
 * left is the chain y[i] = c[i] + e[i] y[i-1], which costs a plain loop one multiply-add latency
 * per unknown. Such maps compose, so a prefix scan inside the register gives every lane as a
 * function of the last unknown before the vector, and the chain has one link per vector. */
#include "kernels/simd.h"

/* The maps y -> offset + gain y, one per lane. */
struct affine {
    vec offset, gain;
};

INLINE struct affine compose(struct affine outer, vec inner_offset, vec inner_gain)
{
    return (struct affine){madd(outer.gain, inner_offset, outer.offset), outer.gain * inner_gain};
}

#define AFTER_LOWER(f, by)                                                                         \
    compose(f, WINDOW(splat(0), (f).offset, WIDTH - (by)), WINDOW(splat(1), (f).gain, WIDTH - (by)))
#define AFTER_HIGHER(f, by)                                                                        \
    compose(f, WINDOW((f).offset, splat(0), by), WINDOW((f).gain, splat(1), by))

INLINE struct affine scan(struct affine f, bool upward)
{
    f = upward ? AFTER_LOWER(f, 1) : AFTER_HIGHER(f, 1);
#if WIDTH >= 4
    f = upward ? AFTER_LOWER(f, 2) : AFTER_HIGHER(f, 2);
#endif
#if WIDTH >= 8
    f = upward ? AFTER_LOWER(f, 4) : AFTER_HIGHER(f, 4);
#endif
    return f;
}

/* Solves the vector of unknowns at y + i. `carry` is the unknown solved last, in every lane. */
INLINE vec substitute(const struct bands *t, int far_count, bool upward, size_t i, vec right,
                      double *y, vec *carry)
{
    for (int b = 0; b < far_count; b++) {
        const double *solved = upward ? y + i - t->distance[b] : y + i + t->distance[b];
        right = nmadd(load(t->far[b] + i), load(solved), right);
    }
    const struct affine f = scan((struct affine){right, -load(t->near + i)}, upward);
    const vec result = madd(f.gain, *carry, f.offset);
    const int last = upward ? WIDTH - 1 : 0;
    *carry = madd(splat(f.gain[last]), *carry, splat(f.offset[last]));
    store(y + i, result);
    return result;
}

INLINE void solve_loop(int far_count, struct banded_factors m, bool up, size_t begin, size_t end,
                       const double *in, double *out)
{
    vec carry = splat(up ? *(m.work + begin - 1) : m.work[end]);
    for (size_t i = begin; up && i < end; i += WIDTH)
        substitute(&m.lower, far_count, true, i, load(in + i), m.work, &carry);
    for (; !up && end > begin; end -= WIDTH) {
        const size_t i = end - WIDTH;
        const vec right = load(m.work + i) * load(m.inverse_pivot + i);
        store(out + i, substitute(&m.upper, far_count, false, i, right, m.work, &carry));
    }
}

static void banded_solve(const struct banded_factors *m, bool up, size_t begin, size_t end,
                         const double *in, double *out)
{
    if (m->lower.far_count == 1)
        solve_loop(1, *m, up, begin, end, in, out);
    else if (m->lower.far_count == 2)
        solve_loop(2, *m, up, begin, end, in, out);
    else
        solve_loop(3, *m, up, begin, end, in, out);
}

void PER_ISA(install_banded)(struct kernels *table)
{
    table->banded_solve = banded_solve;
}
