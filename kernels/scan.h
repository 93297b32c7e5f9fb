/* The chain y[i] = c[i] + e[i] y[i-1] of a triangular solve, in vectors.
 *
 * It costs a plain loop one multiply-add latency per unknown. Such maps compose, so a prefix scan
 * inside the register gives every lane as a function of the last unknown before the vector, and the
 * chain has one link per vector. */
#ifndef PIPESTAB_SCAN_H
#define PIPESTAB_SCAN_H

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

/* The next vector of the chain. `carry` is the unknown solved last, in every lane. */
INLINE vec solve_chain(struct affine links, bool upward, vec *carry)
{
    const struct affine f = scan(links, upward);
    const vec result = madd(f.gain, *carry, f.offset);
    const int last = upward ? WIDTH - 1 : 0;
    *carry = madd(splat(f.gain[last]), *carry, splat(f.offset[last]));
    return result;
}

#endif
