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

double *product_block(struct worker *w, const double *in, int b)
{
    const struct block *block = &w->share.blocks[b];
    w->a->interior(w->a, block, in, w->share.buffers);
    if (block->reads_ghosts)
        w->a->border(w->a, block, in, w->share.buffers);
    return w->share.buffers;
}
