#include "app/solver/vectors.h"

#include "app/solver/worker.h"

#include <string.h>

static size_t own_length(const struct worker *w)
{
    return w->share.end - w->share.begin;
}

void vector_dots(struct worker *w, const struct dot *dots, size_t count)
{
    for (int b = 0; b < w->share.count; b++) {
        const struct block *block = &w->share.blocks[b];
        for (const struct dot *dot = dots; dot < dots + count; dot++)
            w->kernels->dot(block->end - block->begin, dot->a + block->begin, dot->b + block->begin,
                            &w->sums.running[dot->sum]);
        if (w->settings->reproducible)
            sums_close_block(&w->sums);
    }
}

void vector_clear(const struct worker *w, double *out)
{
    memset(out + w->share.begin, 0, own_length(w) * sizeof *out);
}

void vector_copy(const struct worker *w, const double *in, double *out)
{
    if (in != out)
        memcpy(out + w->share.begin, in + w->share.begin, own_length(w) * sizeof *out);
}

void vector_add(const struct worker *w, const double *a, double factor, const double *b, double *out)
{
    const size_t at = w->share.begin;
    w->kernels->add_scaled(own_length(w), a + at, factor, b + at, out + at);
}

void precondition(struct worker *w, const double *in, double *out)
{
    if (w->preconditioner)
        preconditioner_apply(w->preconditioner, in + w->share.begin, out + w->share.begin);
}

void multiply(struct worker *w, double *in, double *out)
{
    struct product product = {.slot = PRODUCT_SLOTS - 1};
    product.in = in;
    product.out = out;
    shadow_in_full(w, &product);
}

void residual_of(struct worker *w, const double *b, double *x, double *out)
{
    multiply(w, x, out);
    vector_add(w, b, -1, out, out);
}
