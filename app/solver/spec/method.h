/* What a method is. Its file in methods/ fills this in, and nothing else knows it by name. */
#ifndef PIPESTAB_METHOD_H
#define PIPESTAB_METHOD_H

#include "app/solver/spec/settings.h"

struct krylov;
struct gap_bound;
struct product;
struct slab;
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

/* One sweep, as the microbenchmarks run it: fused, unfused, and reduced to its traffic.
 *
 * Vectors go by their letters, with h for r0 and digits for the f_j. "abc" is the AXPY a = b +
 * factor c, "ab" the dot (a, b), and "a=b" the product a = A b. Steps in brackets apply only with a
 * preconditioner. */
struct sweep_recipe {
    const char *name;
    int update, current, previous; /* indices of its kernel and its products; -1 for no product */
    const char *unfused;
    const char *written, *read; /* by the fused form, without its products */
    char stored;                /* the vector that holds those when they are stored, or 0 */
    bool writes_stored, backward;
};

enum { MAX_SWEEPS = 3 };

struct method {
    const char *name, *alias; /* the alias is PETSc's name for it, or NULL */
    int reductions;           /* in an iteration */
    bool overlaps;            /* they do not block */
    bool needs_symmetry;      /* as CG does, which has no omega either */
    bool has_auxiliaries;     /* it carries s, w and z by recurrences, whose gaps can be measured */
    bool lags;                /* an iteration's sums arrive during the next one */
    bool needs_transposes;    /* of A and of M */
    enum replace replace;     /* by default */

    /* Iterates from the present x until should_continue says otherwise. */
    void (*iterate)(struct krylov *cycle);

    /* If it can sweep a constant stencil by layers: builds a thread's means to, or returns NULL. */
    struct slab *(*make_slab)(struct pool *pool, const struct worker *worker);

    /* Takes its vectors besides x and r; `preconditioned` and `layered` are set already. */
    void (*assign_vectors)(struct operands *o, struct vector_storage *storage);
    struct product (*product)(const struct worker *worker, int which); /* of its one or two */
    update_kernel *const *updates[ISA_COUNT];

    /* Its recurrences for the gaps; `sums` are an iteration's totals. */
    void (*bound_gaps)(struct gap_bound *bound, const double *sums, struct coefficients step);

    const char *whole; /* what the microbenchmarks call all its sweeps together, or NULL */
    struct sweep_recipe sweeps[MAX_SWEEPS];
};

#endif
