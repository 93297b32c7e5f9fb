#include "app/solver/preconditioner.h"

#include "app/solver/factorise.h"
#include "comm/memory.h"

#include <stdlib.h>

struct preconditioner {
    const struct kernels *kernels;
    size_t length;
    enum { DIAGONAL, SPARSE, BANDED } form;
    struct factors factors;
    struct banded_factors banded;
    double *band_memory;
};

double preconditioner_bytes(enum precond kind, struct footprint footprint)
{
    if (kind == PRECOND_NONE)
        return 0;
    const double per_entry = kind == PRECOND_JACOBI ? 0 : footprint.matrix_bytes > 0 ? 12 : 20;
    return 28 * footprint.places + per_entry * footprint.entries;
}

/* Copies a factor into diagonals that lie `stride` apart in memory, the near one first. */
static struct bands to_bands(const struct linear_operator *a, const struct csr *factor, size_t rows,
                             double *diagonals, size_t stride)
{
    for (size_t i = 0; i < rows; i++)
        for (int64_t j = factor->start[i]; j < factor->start[i + 1]; j++) {
            const size_t distance = (size_t)llabs((long long)i - factor->column[j]);
            size_t band = 0;
            while (distance != (band ? a->bands[band - 1] : 1))
                band++;
            diagonals[band * stride + i] = factor->value[j];
        }

    struct bands bands = {.near = diagonals, .far_count = a->band_count};
    for (int b = 0; b < a->band_count; b++) {
        bands.far[b] = diagonals + (size_t)(b + 1) * stride;
        bands.distance[b] = a->bands[b];
    }
    return bands;
}

/* A diagonal of the transpose is the same diagonal, read from further along. */
static struct bands transposed(struct bands bands)
{
    bands.near += 1;
    for (int b = 0; b < bands.far_count; b++)
        bands.far[b] += bands.distance[b];
    return bands;
}

static void keep_stencil_structure(struct preconditioner *m, const struct linear_operator *a)
{
    const size_t margin = round_to_lanes(a->bands[a->band_count - 1]), stride = m->length + margin;
    const size_t factor_size = (size_t)(a->band_count + 1) * stride;
    const size_t factors_size = a->symmetric ? factor_size : 2 * factor_size;
    m->band_memory = allocate(factors_size + margin + stride, sizeof(double));

    m->banded.lower = to_bands(a, &m->factors.lower, m->length, m->band_memory, stride);
    m->banded.upper = a->symmetric ? transposed(m->banded.lower)
                                   : to_bands(a, &m->factors.upper, m->length,
                                              m->band_memory + factor_size, stride);
    m->banded.inverse_pivot = m->factors.inverse_pivot;
    m->banded.work = m->band_memory + factors_size + margin;
}

struct preconditioner *preconditioner_create(const struct linear_operator *a, enum precond kind,
                                             size_t begin, size_t end, struct error *error)
{
    struct preconditioner *m = allocate(1, sizeof *m);
    m->kernels = a->kernels;
    m->length = end - begin;
    m->form = kind == PRECOND_JACOBI ? DIAGONAL : a->band_count > 0 ? BANDED : SPARSE;
    if (!factorise(a, kind, begin, end, &m->factors, error)) {
        preconditioner_destroy(m);
        return NULL;
    }
    if (m->form == BANDED)
        keep_stencil_structure(m, a);
    if (m->form != SPARSE) {
        csr_free(&m->factors.lower);
        csr_free(&m->factors.upper);
    }
    return m;
}

void preconditioner_destroy(struct preconditioner *m)
{
    if (!m)
        return;
    csr_free(&m->factors.lower);
    csr_free(&m->factors.upper);
    free(m->factors.inverse_pivot);
    free(m->band_memory);
    free(m);
}

double preconditioner_words(const struct preconditioner *m)
{
    if (m->form == DIAGONAL || m->length == 0)
        return 3;
    if (m->form == BANDED)
        return 6 + 2 * (1 + m->banded.lower.far_count);
    const int64_t entries = m->factors.lower.start[m->length] + m->factors.upper.start[m->length];
    return 7 + 1.5 * (double)entries / (double)m->length;
}

void preconditioner_apply(const struct preconditioner *m, const double *in, double *out)
{
    const struct factors *f = &m->factors;
    if (m->form == DIAGONAL)
        m->kernels->multiply(m->length, f->inverse_pivot, in, out);
    else if (m->form == BANDED)
        m->kernels->banded_solve(&m->banded, m->length, in, out);
    else
        m->kernels->csr_solve(&(struct csr_factors){f->lower, f->upper, f->inverse_pivot},
                              m->length, in, out);
}
