#include "app/solver/vectors.h"

#include "app/solver/worker.h"

#include <string.h>

/* The thread's places, counted as traffic at so many words each. */
static size_t traverse(struct worker *w, double words)
{
    stopwatch_count(&w->stopwatch, words, w->share.end - w->share.begin);
    return w->share.end - w->share.begin;
}

void vector_dots(struct worker *w, const struct dot *dots, size_t count)
{
    traverse(w, (double)count);
    for (int b = 0; b < w->share.count; b++) {
        const struct block *block = &w->share.blocks[b];
        for (const struct dot *dot = dots; dot < dots + count; dot++)
            w->kernels->dot(block->end - block->begin, dot->a + block->begin, dot->b + block->begin,
                            &w->sums.running[dot->sum]);
        if (w->settings->reproducible)
            sums_close_block(&w->sums);
    }
}

void vector_clear(struct worker *w, double *out)
{
    memset(out + w->share.begin, 0, traverse(w, 1) * sizeof *out);
}

void vector_copy(struct worker *w, const double *in, double *out)
{
    if (in != out)
        memcpy(out + w->share.begin, in + w->share.begin, traverse(w, 2) * sizeof *out);
}

void vector_add(struct worker *w, const double *a, double factor, const double *b, double *out)
{
    const size_t at = w->share.begin;
    w->kernels->add_scaled(traverse(w, 3), a + at, factor, b + at, out + at);
}

void precondition(struct worker *w, const double *in, double *out)
{
    if (!w->preconditioner)
        return;
    traverse(w, preconditioner_words(w->preconditioner));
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
