/* The diagonal of A. */
#include "app/preconditioner/preconditioner.h"

#include <inttypes.h>
#include <math.h>

struct jacobi {
    struct preconditioner base;
    struct block_of block;
    double *inverse;
};

static void apply(const struct preconditioner *m, const double *in, double *out, struct pulse pulse)
{
    const struct jacobi *it = (const struct jacobi *)m;
    pulse.beat(pulse.context);
    it->block.a->kernels->multiply(it->block.end - it->block.begin, it->inverse, in, out);
}

static struct preconditioner *create(struct block_of block, struct pool *pool, struct error *error)
{
    const struct linear_operator *a = block.a;
    struct jacobi *it;
    size_t *columns;
    double *values, *inverse;
    TAKE(pool, columns, a->row_width);
    TAKE(pool, values, a->row_width);
    TAKE(pool, inverse, block.end - block.begin);
    if (!TAKE(pool, it, 1))
        return NULL;
    *it = (struct jacobi){{apply, apply, .words = 3}, block, inverse};
    for (size_t i = block.begin; i < block.end; i++, inverse++) {
        for (int e = a->row(a, i, columns, values); e-- > 0;)
            if (columns[e] == i)
                *inverse = 1 / values[e];
        if (!isnormal(*inverse) && a->unknown_at(a, i) >= 0) {
            error_format(
                error,
                SETTING("precond") " jacobi: zero on the diagonal in row %" PRId64 "; try " SETTING(
                    "precond") " none, or reorder the matrix to put large entries on its diagonal",
                a->unknown_at(a, i) + 1);
            return NULL;
        }
    }
    return &it->base;
}

const struct precond precond_jacobi = {
    .name = "jacobi", .diagonal = true, .bytes_per_place = 8, .create = create};
