#include "app/solver/sweep/product.h"

struct strip strip_of(struct worker *w, int b, bool backward)
{
    const struct block *block = &w->share.blocks[b];
    return (struct strip){block->begin, block->end - block->begin, backward,
                          .sums = w->sums.running};
}

void update_block(struct worker *w, update_kernel *update, int b, bool backward)
{
    const struct strip strip = strip_of(w, b, backward);
    stopwatch_count(&w->stopwatch, update(&w->operands, &strip), strip.length);
}

void pass(struct worker *w, update_kernel *update, bool backward)
{
    for (int step = 0; step < w->share.count; step++) {
        update_block(w, update, block_at(&w->share, backward, step), backward);
        sums_close_block(&w->sums);
        team_poll(w->member);
    }
}

int horizon(const struct share *share, bool backward, int step)
{
    const struct block *block = &share->blocks[block_at(share, backward, step)];
    const int furthest =
        block_at(share, backward, (backward ? block->first_read : block->last_read) - share->first);
    return furthest < share->count ? furthest : share->count - 1;
}

void prepare_until(struct worker *w, struct product *product, int end)
{
    for (; product->ahead && product->prepared < end; product->prepared++) {
        const int b = block_at(&w->share, product->backward, product->prepared);
        if (!w->share.edges[b].exports)
            update_block(w, product->prepare, b, product->backward);
    }
}

void finish_block(const struct worker *w, const struct product *product, int b,
                  enum block_state state, double *out)
{
    const struct block *block = &w->share.blocks[b];
    if (state == ABSENT)
        w->a->interior(w->a, block, product->in, out);
    if (state != STORED && block->reads_ghosts)
        w->a->border(w->a, block, product->in, out);
}

double *store_block(struct worker *w, const struct product *product, int b)
{
    unsigned char *state = &w->share.states[product->slot][b];
    double *out = home_of(&w->share, product, b) + w->share.blocks[b].begin;
    finish_block(w, product, b, *state, out);
    *state = STORED;
    return out;
}
