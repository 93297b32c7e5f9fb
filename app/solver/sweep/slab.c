#include "app/solver/sweep/slab.h"

#include "app/solver/sweep/separable.h"

#include <string.h>

/* Two layers of q are kept from the far end, for when the ring gets there. */
enum { RING = 3, KEPT = RING, ZEROS = KEPT + 2, UNUSED, BUFFERS };
enum { PLACES_PER_POLL = 1024, POLLS = 32, STAGGER = 7 * LANES };

struct slab {
    struct separable shadow;
    struct layer_shape shape;
    layer_kernel *kernel;
    int64_t first; /* among the grid's layers */
    ptrdiff_t count, places, ring;
    double *x, *r, *p, *buffers[BUFFERS];
    const double *edges[2]; /* the neighbours', for the present sweep; or NULL */
};

struct slab *slab_create(struct pool *pool, const struct worker *w)
{
    const struct layers *layers = &w->a->layers;
    const size_t begin = w->share.begin, stride = layers->places + STAGGER;
    struct slab *it;
    double *memory;
    TAKE(pool, memory, BUFFERS * stride + LANES);
    if (!TAKE(pool, it, 1))
        return NULL;
    *it = (struct slab){
        .kernel = (layer_kernel *[]){EVERY_ISA(, lagged_layer)}[w->a->kernels->isa],
        .first = layers->first + (int64_t)(begin / layers->places),
        .count = (ptrdiff_t)((w->share.end - begin) / layers->places),
        .places = (ptrdiff_t)layers->places,
        .ring = w->a->plain_rows->shape == STENCIL_9_POINT ? RING : RING - 1,
        .x = w->operands.x + begin,
        .r = w->operands.r + begin,
        .p = w->operands.p + begin,
    };
    for (size_t b = 0; b < BUFFERS; b++)
        it->buffers[b] = memory + LANES + b * stride;
    it->shadow = separable_create(pool, w->a, it->first, it->count);
    it->shape = (struct layer_shape){w->a->plain_rows, layers->rows, it->shadow.along};
    return it;
}

void slab_draw_shadow(struct slab *it, uint64_t seed)
{
    separable_draw(&it->shadow, seed);
}

void slab_collect_edges(struct worker *w)
{
    w->stopwatch.seconds.halo_wait += team_wait(w->member, CHANNEL_EDGES);
}

void slab_send_edges(const struct slab *it, struct worker *w)
{
    const size_t bytes = (size_t)it->places * sizeof(double);
    slab_collect_edges(w);
    for (int side = 0; side < 2; side++) {
        double *edge = team_outgoing_edge(w->member, side);
        const ptrdiff_t outermost = side ? (it->count - 1) * it->places : 0;
        if (!edge)
            continue;
        memcpy(edge, it->p + outermost, bytes);
        memcpy(edge + it->places, it->p + outermost + (side ? -it->places : it->places), bytes);
        memcpy(edge + 2 * it->places, it->r + outermost, bytes);
    }
    team_post_edges(w->member);
    start_messages(&w->sums);
}

static bool is_own(const struct slab *it, ptrdiff_t layer)
{
    return layer >= 0 && layer < it->count;
}

static bool exists(const struct slab *it, ptrdiff_t layer)
{
    return is_own(it, layer) || it->edges[layer > 0];
}

static const double *p_at(const struct slab *it, ptrdiff_t layer)
{
    if (is_own(it, layer))
        return it->p + layer * it->places;
    const ptrdiff_t depth = layer < 0 ? -1 - layer : layer - it->count;
    return exists(it, layer) ? it->edges[layer > 0] + depth * it->places : it->buffers[ZEROS];
}

static double *q_at(const struct slab *it, ptrdiff_t layer)
{
    const ptrdiff_t kept = layer - (it->count - 3);
    if (kept == 0 || kept == 1)
        return it->buffers[KEPT + kept];
    return it->buffers[layer < 0 || exists(it, layer) ? (unsigned)(layer + 1) % (unsigned)it->ring
                                                      : ZEROS];
}

static struct half_layer half_at(const struct slab *it, ptrdiff_t layer)
{
    double *rest = is_own(it, layer) ? it->r + layer * it->places : it->buffers[UNUSED];
    return (struct half_layer){{p_at(it, layer - 1), p_at(it, layer), p_at(it, layer + 1)},
                               is_own(it, layer) ? rest : it->edges[layer > 0] + 2 * it->places,
                               q_at(it, layer),
                               rest};
}

static void half(const struct slab *it, struct worker *w, ptrdiff_t layer)
{
    if (!exists(it, layer))
        return;
    const struct half_layer first = half_at(it, layer);
    it->kernel(&it->shape, &w->operands, &first, NULL, w->sums.running);
    team_poll(w->member);
}

/* With `leads`, also the first half of the next layer. */
static void step(const struct slab *it, struct worker *w, ptrdiff_t layer, bool leads)
{
    const ptrdiff_t at = layer * it->places;
    const struct half_layer first = half_at(it, leads ? layer + 1 : layer);
    const struct step_layer second = {{q_at(it, layer - 1), q_at(it, layer), q_at(it, layer + 1)},
                                      separable_weights(&it->shadow, it->first + layer),
                                      it->x + at,
                                      it->r + at,
                                      it->p + at};
    it->kernel(&it->shape, &w->operands, leads ? &first : NULL, &second, w->sums.running);
}

/* Layers [begin, end) on the way up, with a poll every so often. */
static void climb(const struct slab *it, struct worker *w, ptrdiff_t begin, ptrdiff_t end)
{
    const ptrdiff_t fewest = PLACES_PER_POLL / it->places + 1;
    const ptrdiff_t between = it->count / POLLS > fewest ? it->count / POLLS : fewest;
    for (ptrdiff_t layer = begin, poll_at = begin; layer < end; layer++) {
        if (layer == poll_at) {
            team_poll(w->member);
            poll_at += between;
        }
        step(it, w, layer, layer + 1 < it->count - 3);
    }
    stopwatch_count(&w->stopwatch, 6, (size_t)((end - begin) * it->places));
}

void slab_sweep(struct slab *it, struct worker *w)
{
    const ptrdiff_t n = it->count, near_end = n > 3 ? 2 : 1;
    slab_collect_edges(w);
    for (int side = 0; side < 2; side++)
        it->edges[side] = team_incoming_edge(w->member, side);

    for (ptrdiff_t layer = n - 3; layer <= n; layer++)
        half(it, w, layer);
    climb(it, w, n - 2, n);
    half(it, w, -1);
    if (!exists(it, -1)) /* the ring starts from the boundary's zeros */
        memset(it->buffers[0], 0, (size_t)it->places * sizeof(double));
    if (n > 3)
        half(it, w, 0);
    climb(it, w, 0, near_end);
    slab_send_edges(it, w);
    climb(it, w, near_end, n - 2);
}
