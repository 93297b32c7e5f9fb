/* The stencil on its own, for shadow work and for rows that a fused loop cannot take. */
#include "kernels/stencil_walk.h"

INLINE void stencil_loop(struct gait gait, const struct stencil_rows *rows, size_t begin,
                         size_t length, const double *in, double *out)
{
    struct walk walk = walk_begin(gait, rows, in, (ptrdiff_t)begin, 0);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)length; i += WIDTH)
        store(out + i, walk_next(gait, &walk, i));
}

static void stencil(const struct stencil_rows *rows, size_t begin, size_t length, const double *in,
                    double *out)
{
    WITH_GAIT(stencil_loop, rows, false, rows, begin, length, in, out);
}

void PER_ISA(install_stencil)(struct kernels *table)
{
    table->stencil = stencil;
}
