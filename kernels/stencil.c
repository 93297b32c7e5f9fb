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

void PER_ISA(install_stencil)(struct kernels *table)
{
    table->stencil = stencil;
}
