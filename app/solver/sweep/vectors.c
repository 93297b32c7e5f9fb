#include "app/solver/sweep/vectors.h"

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
            w->a->kernels->dot(block->end - block->begin, dot->a + block->begin,
                               dot->b + block->begin, &w->sums.running[dot->sum]);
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

void vector_draw(struct worker *w, uint64_t seed, double *out)
{
    for (size_t i = w->share.begin; i < w->share.end; i++) {
        const int64_t unknown = w->a->unknown_at(w->a, i);
        out[i] = unknown < 0 ? 0 : noise_at(seed, unknown);
    }
}

void vector_add(struct worker *w, const double *a, double factor, const double *b, double *out)
{
    const size_t at = w->share.begin;
    w->a->kernels->add_scaled(traverse(w, 3), a + at, factor, b + at, out + at);
}

static void poll_team(void *member)
{
    team_poll(member);
}

void precondition(struct worker *w, const double *in, double *out)
{
    const struct preconditioner *m = w->preconditioner;
    if (!m)
        return;
    traverse(w, m->words);
    m->apply(m, in + w->share.begin, out + w->share.begin, (struct pulse){poll_team, w->member});
}

void send_halo(struct worker *w, double *in)
{
    team_post_halo(w->member, in);
    start_messages(&w->sums);
    if (w->a->matrix_bytes > 0 && w->share.count > 0)
        traverse(w, w->a->matrix_bytes / sizeof(double) / (double)w->a->length);
}

void await_halo(struct worker *w)
{
    w->stopwatch.seconds.halo_wait += team_wait(w->member, CHANNEL_HALO);
}

static double *apply_block(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    a->interior(a, block, in, out);
    if (block->reads_ghosts)
        a->border(a, block, in, out);
    return out;
}

void multiply_transposed(struct worker *w, double *in, double *between, double *out)
{
    const struct preconditioner *m = w->preconditioner;
    send_halo(w, in);
    await_halo(w);
    for (const struct block *it = w->share.blocks; it < w->share.blocks + w->share.count; it++)
        apply_block(w->a->transposed, it, in, (m ? between : out) + it->begin);
    traverse(w, 2 + (m ? m->words : 0));
    if (m)
        m->apply_transposed(m, between + w->share.begin, out + w->share.begin,
                            (struct pulse){poll_team, w->member});
}

double *product_block(struct worker *w, const double *in, int b)
{
    return apply_block(w->a, &w->share.blocks[b], in, w->share.buffers);
}
