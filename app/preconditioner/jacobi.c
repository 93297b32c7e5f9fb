/* The diagonal of A. */
#include "app/preconditioner/preconditioner.h"

#include <inttypes.h>
#include <math.h>

struct jacobi {
    struct preconditioner base;
    struct block_of block;
    double *inverse;
    size_t *columns; /* room for a row */
    double *values;
};

static void apply(const struct preconditioner *m, const double *in, double *out, struct pulse pulse)
{
    const struct jacobi *it = (const struct jacobi *)m;
    pulse.beat(pulse.context);
    it->block.a->kernels->multiply(it->block.end - it->block.begin, it->inverse, in, out);
}

static bool refresh(struct preconditioner *m, struct error *error)
{
    const struct jacobi *it = (const struct jacobi *)m;
    const struct linear_operator *a = it->block.a;
    double *inverse = it->inverse;
    for (size_t i = it->block.begin; i < it->block.end; i++, inverse++) {
        for (int e = a->row(a, i, it->columns, it->values); e-- > 0;)
            if (it->columns[e] == i)
                *inverse = 1 / it->values[e];
        if (!isnormal(*inverse) && a->unknown_at(a, i) >= 0)
            return FAIL(error,
                        SETTING("precond") " jacobi: zero on the diagonal in row %" PRId64
                                           "; try " SETTING("precond") " none, or " SETTING(
                                               "precond") " auto, which moves large entries there",
                        row_name(a, i));
    }
    return true;
}

static struct preconditioner *create(struct block_of block, struct pool *pool, struct error *error)
{
    struct jacobi *it;
    if (!TAKE(pool, it, 1))
        return NULL;
    *it = (struct jacobi){{apply, apply, refresh, .words = 3}, .block = block};
    TAKE(pool, it->columns, block.a->row_width);
    TAKE(pool, it->values, block.a->row_width);
    return TAKE(pool, it->inverse, block.end - block.begin) && refresh(&it->base, error) ? &it->base
                                                                                         : NULL;
}

const struct precond precond_jacobi = {
    .name = "jacobi", .diagonal = true, .bytes_per_place = 8, .create = create};
