/* The stencil on its own, for overlapped work and for rows that a fused loop cannot take. */
#include "kernels/stencil_cursor.h"

INLINE void stencil_loop(struct loop_variant variant, const struct stencil_rows *rows, size_t begin,
                         size_t length, const double *in, double *out)
{
    struct stencil_cursor cursor = cursor_begin(variant, rows, in, (ptrdiff_t)begin, 0);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)length; i += WIDTH)
        store(out + i, cursor_next(variant, &cursor, i));
}

static void stencil(const struct stencil_rows *rows, size_t begin, size_t length, const double *in,
                    double *out)
{
    WITH_VARIANT(stencil_loop, rows, false, rows, begin, length, in, out);
}

INLINE void variable_loop(int directions, struct coefficient_row a, size_t begin, size_t end,
                          const double *in, const double *const around[DIRECTIONS], double *out)
{
    const double *const rows[DIRECTIONS] = {in - 1,        in + 1,        around[SOUTH],
                                            around[NORTH], around[BELOW], around[ABOVE]};
    for (size_t i = begin; i < end; i += WIDTH) {
        vec sum = load(a.centre + i) * load(in + i);
#pragma GCC unroll 6
        for (int d = 0; d < directions; d++)
            sum = madd(load(a.neighbour[d] + i), load(rows[d] + i), sum);
        store(out + (i - begin), sum);
    }
}

static void variable_stencil(const struct coefficient_row *row, bool is_3d, size_t begin,
                             size_t end, const double *in, const double *const around[DIRECTIONS],
                             double *out)
{
    if (is_3d)
        variable_loop(6, *row, begin, end, in, around, out);
    else
        variable_loop(4, *row, begin, end, in, around, out);
}

INLINE void nine_loop(const double *const weight[9], const double *const rows[3], size_t begin,
                      size_t end, double *out, bool is_uniform, bool adds)
{
    const double *const in[3] = {rows[0], rows[1], rows[2]}, *arrays[9];
    vec constants[9];
#pragma GCC unroll 9
    for (int k = 0; k < 9; k++)
        constants[k] = splat((arrays[k] = weight[k])[1]);
    for (size_t i = begin; i < end; i += WIDTH) {
        vec sum[3] = {adds ? load(out + (i - begin)) : splat(0)};
#pragma GCC unroll 9
        for (int k = 0; k < 9; k++)
            sum[k / 3] = madd(is_uniform ? constants[k] : load(arrays[k] + i),
                              load(in[k / 3] + i + k % 3 - 1), sum[k / 3]);
        store(out + (i - begin), sum[0] + sum[1] + sum[2]);
    }
}

static void nine_points(const double *const weight[9], bool is_uniform, const double *const rows[3],
                        size_t begin, size_t end, bool adds, double *out)
{
    WITH_FLAGS(nine_loop, is_uniform, adds, weight, rows, begin, end, out);
}

void PER_ISA(install_stencil)(struct kernels *table)
{
    table->variable_stencil = variable_stencil;
    table->stencil = stencil;
    table->nine_points = nine_points;
}
