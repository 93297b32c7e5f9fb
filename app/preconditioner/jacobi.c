/* The diagonal of A. */
#include "app/preconditioner/preconditioner.h"

#include <inttypes.h>
#include <math.h>

struct jacobi {
    struct preconditioner base;
    struct local_block block;
    double *inverse;
    size_t *columns; /* room for a row */
    double *values;
};

static void apply(struct preconditioner *m, struct member *member, const double *in, double *out)
{
    const struct jacobi *jacobi = (const struct jacobi *)m;
    const size_t at = jacobi->block.begin;
    team_poll(member);
    jacobi->block.a->kernels->multiply(jacobi->block.end - at, jacobi->inverse, in + at, out + at);
}

static bool update_values(struct preconditioner *m, struct member *member, struct error *error)
{
    (void)member;
    const struct jacobi *jacobi = (const struct jacobi *)m;
    const struct linear_operator *a = jacobi->block.a;
    double *inverse = jacobi->inverse;
    for (size_t i = jacobi->block.begin; i < jacobi->block.end; i++, inverse++) {
        *inverse = 0;
        for (int e = a->row(a, i, jacobi->columns, jacobi->values); e-- > 0;)
            if (jacobi->columns[e] == i)
                *inverse = 1 / jacobi->values[e];
        if (!isnormal(*inverse) && a->unknown_at(a, i) >= 0)
            return FAIL(error,
                        SETTING("precond") " jacobi: zero on the diagonal in row %" PRId64
                                           "; try " SETTING("precond") " none, or " SETTING(
                                               "precond") " auto, which moves large entries there",
                        row_name(a, i));
    }
    return true;
}

static struct preconditioner *create(struct local_block block, struct pool *pool,
                                     struct error *error)
{
    struct jacobi *jacobi;
    if (!POOL_ALLOC(pool, jacobi, 1))
        return NULL;
    *jacobi = (struct jacobi){{apply, apply, update_values, .words = 3}, .block = block};
    POOL_ALLOC(pool, jacobi->columns, block.a->row_width);
    POOL_ALLOC(pool, jacobi->values, block.a->row_width);
    jacobi->base.inverse_diagonal = POOL_ALLOC(pool, jacobi->inverse, block.end - block.begin);
    return jacobi->inverse && update_values(&jacobi->base, NULL, error) ? &jacobi->base : NULL;
}

static enum renewal renew(struct assembly *assembly, struct precond_options *options)
{
    (void)options;
    return assembly->matrix->properties.zero_diagonal ? RENEWAL_IMPOSSIBLE : RENEWAL_COMPLETE;
}

const struct preconditioner_type precond_jacobi = {.name = "jacobi",
                                                   .is_diagonal = true,
                                                   .renew = renew,
                                                   .bytes_per_element = 8,
                                                   .create = create};
