/* Constant-coefficient stencils: 9, 15 and 13 flops a point for 5, 9 and 7 points. */
#include "kernels/simd.h"

INLINE void stencil_loop(bool corners, bool third_axis, const struct stencil_rows *rows,
                         size_t length, const double *in, double *out)
{
    const struct stencil_weights a = rows->weight;
    const double *south = in + rows->south, *north = in + rows->north;
    const double *below = in + rows->below, *above = in + rows->above;

    for (size_t i = 0; i < length; i += WIDTH) {
        vec sum = splat(a.centre) * load(in + i);
        sum = madd(splat(a.west), load(in + i - 1), sum);
        sum = madd(splat(a.east), load(in + i + 1), sum);
        sum = madd(splat(a.south), load(south + i), sum);
        sum = madd(splat(a.north), load(north + i), sum);
        if (corners) {
            sum = madd(splat(a.south_corner), load(south + i - 1) + load(south + i + 1), sum);
            sum = madd(splat(a.north_corner), load(north + i - 1) + load(north + i + 1), sum);
        }
        if (third_axis) {
            sum = madd(splat(a.below), load(below + i), sum);
            sum = madd(splat(a.above), load(above + i), sum);
        }
        store(out + i, sum);
    }
}

static void stencil(const struct stencil_rows *rows, size_t column, size_t length, const double *in,
                    double *out)
{
    SPECIALISE(stencil_loop, rows->shape == STENCIL_9_POINT, rows->shape == STENCIL_7_POINT, rows,
               length, in, out);

    /* The loop ran straight through the padding; make it zero again. */
    for (size_t tail = rows->pitch - column - LANES; tail < length; tail += rows->pitch)
        for (size_t i = 0; i < LANES; i += WIDTH)
            store(out + tail + i, load(out + tail + i) * load(rows->keep.part + i));
}

void PER_ISA(install_stencil)(struct kernels *table)
{
    table->stencil = stencil;
}
