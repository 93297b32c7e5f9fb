#include "kernels/multigrid.h"

#include <string.h>

#include "kernels/scan.h"

#if WIDTH == 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_LANES_TWICE 0, 0, 1, 1, 2, 2, 3, 3
#define HIGH_LANES_TWICE 4, 4, 5, 5, 6, 6, 7, 7
#elif WIDTH == 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_LANES_TWICE 0, 0, 1, 1
#define HIGH_LANES_TWICE 2, 2, 3, 3
#else
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_LANES_TWICE 0, 0
#define HIGH_LANES_TWICE 1, 1
#endif

/* The neighbours along x are shifted in registers, as the memory beyond a row may be another
 * thread's. */
INLINE void residual_loop(const struct row_operands o, const double *b, const double *x, double *r,
                          bool is_3d, bool transposed)
{
    const struct level_row a = *o.row;
    const int directions = is_3d ? DIRECTIONS : BELOW;
    vec behind = splat(0), here = load(x);
    for (size_t i = 0; i < o.pitch; i += WIDTH) {
        const vec next = i + WIDTH < o.pitch ? load(x + i + WIDTH) : splat(0);
        const vec along_x[2] = {WINDOW(behind, here, WIDTH - 1), WINDOW(here, next, 1)};
        vec diagonal = load_floats(a.row_sum + i), sum = load(b + i);
#pragma GCC unroll 6
        for (int d = 0; d < directions; d++) {
            const vec to = load_floats(a.to[d] + i);
            diagonal += to;
            sum = madd(transposed ? load_floats(a.from[d] + i) : to,
                       d <= EAST ? along_x[d] : load(o.around[d] + i), sum);
        }
        store(r + i, nmadd(diagonal, here, sum));
        behind = here;
        here = next;
    }
}

static void residual(const struct row_operands *o, const double *b, const double *x, double *r)
{
    WITH_FLAGS(residual_loop, o->is_3d, o->transposed, *o, b, x, r);
}

INLINE void substitution_loop(const struct row_operands o, const double *in, double *x, bool upward,
                              bool is_3d)
{
    const float *const *t = o.transposed ? o.row->from : o.row->to;
    const float *t_x = t[WEST + !upward], *t_y = t[SOUTH + !upward], *t_z = t[BELOW + !upward];
    const float *inverse_pivot = o.row->inverse_pivot;
    const double *along_y = o.around[SOUTH + !upward], *along_z = o.around[BELOW + !upward];
    vec carry = splat(0);
    FOR_EACH_VECTOR (i, ((struct segment){0, o.pitch, .backward = !upward})) {
        const vec inverse = load_floats(inverse_pivot + i);
        vec sum = madd(load_floats(t_y + i), load(along_y + i), upward ? load(in + i) : splat(0));
        if (is_3d)
            sum = madd(load_floats(t_z + i), load(along_z + i), sum);
        const struct affine links = {upward ? inverse * sum : madd(inverse, sum, load(x + i)),
                                     inverse * load_floats(t_x + i)};
        store(x + i, solve_chain(links, upward, &carry));
    }
}

static void forward(const struct row_operands *o, const double *in, double *x)
{
    if (o->is_3d)
        substitution_loop(*o, in, x, true, true);
    else
        substitution_loop(*o, in, x, true, false);
}

static void backward(const struct row_operands *o, double *x)
{
    if (o->is_3d)
        substitution_loop(*o, x, x, false, true);
    else
        substitution_loop(*o, x, x, false, false);
}

static void add_product(size_t pitch, const float *couplings, const double *x, double *sum)
{
    for (size_t i = 0; i < pitch; i += WIDTH)
        store(sum + i, madd(load_floats(couplings + i), load(x + i), load(sum + i)));
}

/* A coarse row's padding has room for the zeros that the last step may add. */
static void restrict_row(size_t pitch, bool halved, const float *active, const double *fine,
                         double *coarse)
{
    if (!halved)
        add_product(pitch, active, fine, coarse);
    for (size_t i = 0; halved && i < pitch; i += (size_t)2 * WIDTH) {
        const vec low = load_floats(active + i) * load(fine + i);
        const vec high =
            i + WIDTH < pitch ? load_floats(active + i + WIDTH) * load(fine + i + WIDTH) : splat(0);
        store(coarse + i / 2, load(coarse + i / 2) +
                                  (SHUFFLE(low, high, EVEN_LANES) + SHUFFLE(low, high, ODD_LANES)));
    }
}

static void prolong_row(size_t pitch, bool halved, const float *active, const double *coarse,
                        double *fine)
{
    if (!halved)
        add_product(pitch, active, coarse, fine);
    for (size_t i = 0; halved && i < pitch; i += (size_t)2 * WIDTH) {
        const vec parents = load(coarse + i / 2);
        const size_t j = i + WIDTH;
        store(fine + i, madd(load_floats(active + i), SHUFFLE(parents, parents, LOW_LANES_TWICE),
                             load(fine + i)));
        if (j < pitch)
            store(fine + j, madd(load_floats(active + j),
                                 SHUFFLE(parents, parents, HIGH_LANES_TWICE), load(fine + j)));
    }
}

const struct multigrid_kernels PER_ISA(multigrid_kernels) = {
    residual, forward, backward, restrict_row, prolong_row, add_product};
