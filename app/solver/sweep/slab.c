#include "app/solver/sweep/slab.h"

#include "app/solver/sweep/separable.h"

#include <string.h>

/* Two layers of q are kept from the far end, for when the ring gets there. */
enum { RING = 3, KEPT = RING, ZEROS = KEPT + 2, UNUSED, BUFFERS };
enum { ELEMENTS_PER_POLL = 1024, POLLS = 32, STAGGER = 7 * LANES };

struct slab {
    struct separable shadow;
    struct layer_shape shape;
    layer_kernel *kernel;
    int64_t first; /* among the grid's layers */
    ptrdiff_t count, elements, ring;
    double *x, *r, *p, *buffers[BUFFERS];
    const double *edges[2]; /* the neighbours', for the present sweep; or NULL */
};

struct slab *slab_create(struct pool *pool, const struct worker *worker)
{
    const struct layers *layers = &worker->a->layers;
    const size_t begin = worker->share.begin, stride = layers->elements + STAGGER;
    struct slab *slab;
    double *memory;
    POOL_ALLOC(pool, memory, BUFFERS * stride + LANES);
    if (!POOL_ALLOC(pool, slab, 1))
        return NULL;
    *slab = (struct slab){
        .kernel = (layer_kernel *[]){EVERY_ISA(, lagged_layer)}[worker->a->kernels->isa],
        .first = layers->first + (int64_t)(begin / layers->elements),
        .count = (ptrdiff_t)((worker->share.end - begin) / layers->elements),
        .elements = (ptrdiff_t)layers->elements,
        .ring = worker->a->plain_rows->shape == STENCIL_9_POINT ? RING : RING - 1,
        .x = worker->operands.x + begin,
        .r = worker->operands.r + begin,
        .p = worker->operands.p + begin,
    };
    for (size_t b = 0; b < BUFFERS; b++)
        slab->buffers[b] = memory + LANES + b * stride;
    slab->shadow = separable_create(pool, worker->a, slab->first, slab->count);
    slab->shape = (struct layer_shape){worker->a->plain_rows, layers->rows, slab->shadow.along};
    return slab;
}

void slab_generate_shadow(struct slab *slab, uint64_t seed)
{
    separable_generate(&slab->shadow, seed);
}

void slab_collect_edges(struct worker *worker)
{
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, CHANNEL_EDGES);
}

void slab_send_edges(const struct slab *slab, struct worker *worker)
{
    const size_t bytes = (size_t)slab->elements * sizeof(double);
    slab_collect_edges(worker);
    for (int side = 0; side < 2; side++) {
        double *edge = team_outgoing_edge(worker->member, side);
        const ptrdiff_t outermost = side ? (slab->count - 1) * slab->elements : 0;
        if (!edge)
            continue;
        memcpy(edge, slab->p + outermost, bytes);
        memcpy(edge + slab->elements,
               slab->p + outermost + (side ? -slab->elements : slab->elements), bytes);
        memcpy(edge + 2 * slab->elements, slab->r + outermost, bytes);
    }
    team_post_edges(worker->member);
    start_messages(&worker->sums);
}

static bool is_own(const struct slab *slab, ptrdiff_t layer)
{
    return layer >= 0 && layer < slab->count;
}

static bool exists(const struct slab *slab, ptrdiff_t layer)
{
    return is_own(slab, layer) || slab->edges[layer > 0];
}

static const double *p_at(const struct slab *slab, ptrdiff_t layer)
{
    if (is_own(slab, layer))
        return slab->p + layer * slab->elements;
    const ptrdiff_t depth = layer < 0 ? -1 - layer : layer - slab->count;
    return exists(slab, layer) ? slab->edges[layer > 0] + depth * slab->elements
                               : slab->buffers[ZEROS];
}

static double *q_at(const struct slab *slab, ptrdiff_t layer)
{
    const ptrdiff_t kept = layer - (slab->count - 3);
    if (kept == 0 || kept == 1)
        return slab->buffers[KEPT + kept];
    return slab
        ->buffers[layer < 0 || exists(slab, layer) ? (unsigned)(layer + 1) % (unsigned)slab->ring
                                                   : ZEROS];
}

static struct half_layer half_at(const struct slab *slab, ptrdiff_t layer)
{
    double *rest = is_own(slab, layer) ? slab->r + layer * slab->elements : slab->buffers[UNUSED];
    return (struct half_layer){{p_at(slab, layer - 1), p_at(slab, layer), p_at(slab, layer + 1)},
                               is_own(slab, layer) ? rest
                                                   : slab->edges[layer > 0] + 2 * slab->elements,
                               q_at(slab, layer),
                               rest};
}

static void half(const struct slab *slab, struct worker *worker, ptrdiff_t layer)
{
    if (!exists(slab, layer))
        return;
    const struct half_layer first = half_at(slab, layer);
    slab->kernel(&slab->shape, &worker->operands, &first, NULL, worker->sums.running);
    team_poll(worker->member);
}

/* With `leads`, also the first half of the next layer. */
static void step(const struct slab *slab, struct worker *worker, ptrdiff_t layer, bool leads)
{
    const ptrdiff_t at = layer * slab->elements;
    const struct half_layer first = half_at(slab, leads ? layer + 1 : layer);
    const struct step_layer second = {
        {q_at(slab, layer - 1), q_at(slab, layer), q_at(slab, layer + 1)},
        separable_weights(&slab->shadow, slab->first + layer),
        slab->x + at,
        slab->r + at,
        slab->p + at};
    slab->kernel(&slab->shape, &worker->operands, leads ? &first : NULL, &second,
                 worker->sums.running);
}

/* Layers [begin, end) on the way up, with a poll every so often. */
static void sweep_layers(const struct slab *slab, struct worker *worker, ptrdiff_t begin,
                         ptrdiff_t end)
{
    const ptrdiff_t fewest = ELEMENTS_PER_POLL / slab->elements + 1;
    const ptrdiff_t between = slab->count / POLLS > fewest ? slab->count / POLLS : fewest;
    for (ptrdiff_t layer = begin, poll_at = begin; layer < end; layer++) {
        if (layer == poll_at) {
            team_poll(worker->member);
            poll_at += between;
        }
        step(slab, worker, layer, layer + 1 < slab->count - 3);
    }
    stopwatch_count(&worker->stopwatch, 6, (size_t)((end - begin) * slab->elements));
}

void slab_sweep(struct slab *slab, struct worker *worker)
{
    const ptrdiff_t n = slab->count, near_end = n > 3 ? 2 : 1;
    slab_collect_edges(worker);
    for (int side = 0; side < 2; side++)
        slab->edges[side] = team_incoming_edge(worker->member, side);

    for (ptrdiff_t layer = n - 3; layer <= n; layer++)
        half(slab, worker, layer);
    sweep_layers(slab, worker, n - 2, n);
    half(slab, worker, -1);
    if (!exists(slab, -1)) /* the ring starts from the boundary's zeros */
        memset(slab->buffers[0], 0, (size_t)slab->elements * sizeof(double));
    if (n > 3)
        half(slab, worker, 0);
    sweep_layers(slab, worker, 0, near_end);
    slab_send_edges(slab, worker);
    sweep_layers(slab, worker, near_end, n - 2);
}
