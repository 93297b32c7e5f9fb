/* What a method is. Its file in methods/ fills this in, and nothing else knows it by name. */
#ifndef PIPESTAB_METHOD_H
#define PIPESTAB_METHOD_H

#include "app/solver/spec/settings.h"

struct krylov;
struct gap_bound;
struct product;
struct worker;

struct coefficients {
    double alpha, beta, omega;
};

/* Hands out the vectors of one allocation; with no memory it only counts them. */
struct vector_storage {
    double *memory;
    size_t stride; /* from one vector to the next */
    int count;
};

static inline double *next_vector_if(bool needed, struct vector_storage *storage, double *otherwise)
{
    if (!needed)
        return otherwise;
    const size_t at = (size_t)storage->count++ * storage->stride + LANES;
    return storage->memory ? storage->memory + at : NULL;
}

static inline double *next_vector(struct vector_storage *storage)
{
    return next_vector_if(true, storage, NULL);
}

struct method {
    const char *name, *alias; /* the alias is PETSc's name for it, or NULL */
    int reductions;           /* in an iteration */
    bool overlaps;            /* they do not block */
    bool needs_symmetry;      /* as CG does, which has no omega either */
    bool has_auxiliaries;     /* it carries s, w and z by recurrences, whose gaps can be measured */
    bool lags;                /* an iteration's sums arrive during the next one */
    bool trails;              /* its second sweep trails its first on any operator; see trail.h */
    int tile_halo_depth;   /* if not 0, it sweeps a constant stencil by tiles, with such a halo */
    int sweeps;            /* over the vectors in an iteration, unless they make one pass */
    bool needs_transposes; /* of A and of M */
    enum replace replace;  /* by default */

    /* Iterates from the present x until should_continue says otherwise. */
    void (*iterate)(struct krylov *krylov);

    /* Takes the vectors that the method needs besides x and r. `preconditioned` and `tiled`
     * are set already. */
    void (*assign_vectors)(struct operands *o, struct vector_storage *storage);
    struct product (*product)(const struct worker *worker, int which); /* of its one or two */

    /* These are optional. The first makes what a rank's threads share, and the second a worker's
     * `method_data`. If an allocation fails, the caller must check the pool. */
    void *(*set_up_rank)(const struct communicator *comm, struct pool *pool,
                         const struct linear_operator *a, const struct operands *vectors);
    void *(*set_up)(struct pool *pool, const struct worker *worker, const void *of_rank);
    double (*bytes)(const struct tiling *tiling); /* that they take at most, on a tiled grid */

    /* Its recurrences for the gaps; `sums` are an iteration's totals. */
    void (*bound_gaps)(struct gap_bound *bound, const double *sums, struct coefficients step);
};

#endif
