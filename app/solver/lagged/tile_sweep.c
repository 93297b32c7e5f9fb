#include "app/solver/lagged/tile_sweep.h"

#include "app/solver/lagged/separable.h"
#include "app/solver/lagged/tile_halo.h"
#include "app/solver/trail/trail.h"

#include <string.h>

/* A strip keeps about nine layers of vectors in use, which then fit in the L2 cache. */
enum { STRIP_ELEMENTS = 4096 };

struct tile_sweep {
    const struct tile_halo *halo;
    struct trail *trail;
    struct separable shadow;
    struct row_copy *copies; /* of its own rows */
    size_t copy_count;
    int *ghosts, ghost_count; /* the units beside the tile that belong to other ranks */
    struct lagged_visit work; /* First halves wait here, to be fused with the next steps. */
};

static void run_kernel(struct worker *worker)
{
    struct lagged_visit *work = &((struct tile_sweep *)worker->method_data)->work;
    if (work->half_count + work->steps.count > 0)
        worker->kernels->lagged_rows(&worker->operands, work);
    work->half_count = work->steps.count = 0;
    work->halves_are_ghosts = false;
}

static int hold_halves(struct worker *worker, const struct visit *visit)
{
    struct tile_sweep *tile = worker->method_data;
    run_kernel(worker);
    tile->work.halves = visit->which;
    tile->work.half_count = visit->count;
    return 2;
}

/* The steps on the boundary read q on the ghost rows, and on other threads' boundaries. */
static void share_q(struct worker *worker)
{
    struct tile_sweep *tile = worker->method_data;
    hold_halves(worker, &(struct visit){.which = tile->ghosts, tile->ghost_count});
    tile->work.halves_are_ghosts = true;
    run_kernel(worker);
    team_arrive(worker->member);
}

static int make_steps(struct worker *worker, const struct visit *visit)
{
    ((struct tile_sweep *)worker->method_data)->work.steps = *visit;
    run_kernel(worker);
    return 4;
}

void tile_await_edges(struct worker *worker)
{
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, CHANNEL_EXCHANGE);
}

void tile_send_edges(struct worker *worker)
{
    const struct tile_sweep *tile = worker->method_data;
    const size_t pitch = worker->a->tiling.pitch;
    tile_await_edges(worker);
    for (size_t i = 0; i < tile->copy_count; i++)
        memcpy(tile->copies[i].to, tile->copies[i].from, pitch * sizeof(double));
    stopwatch_count(&worker->stopwatch, 2, tile->copy_count * pitch);
    worker->stopwatch.seconds.halo_wait += team_start_exchange(
        worker->member, tile->halo->exchange.messages, tile->halo->exchange.ghosts);
}

/* The last stage only frees a row of q, once the steps around it are made. */
static const struct stage STAGES[] = {{CHANNEL_EXCHANGE, hold_halves, share_q},
                                      {CHANNEL_BARRIER, make_steps, tile_send_edges},
                                      {CHANNEL_BARRIER, NULL, NULL}};

void tile_sweep(struct worker *worker)
{
    struct trail *trail = ((struct tile_sweep *)worker->method_data)->trail;
    trail_lead(trail, worker, false);
    trail_follow(trail, worker);
}

void tile_generate_shadow(struct worker *worker, uint64_t seed)
{
    separable_generate(&((struct tile_sweep *)worker->method_data)->shadow, seed);
}

void *tiles_create(const struct communicator *comm, struct pool *pool,
                   const struct linear_operator *a, const struct operands *vectors)
{
    return vectors->tiled ? tile_halo_create(comm, pool, a, vectors) : NULL;
}

/* Gives each row its values of p, and the tile's rows their part of the shadow residual. */
static void describe_rows(struct tile_sweep *tile, struct trail_units table, struct rectangle own,
                          const double *p, const double **weights)
{
    for (int u = 0; u < table.count; u++) {
        const struct row_index row = rectangle_row(table.rows, (size_t)u);
        const struct ghost_row ghost = tile_halo_row(tile->halo, row);
        if (rectangle_holds(own, row))
            weights[u] = separable_weights(&tile->shadow, row);
        if (!table.units[u].values)
            table.units[u].values = p + table.units[u].begin;
        if (ghost.p)
            table.units[u] = (struct unit){0, table.units[u].length, ghost.r, ghost.p};
        const bool is_within[2] = {row.at[0] >= own.first[0] && row.at[0] < own.end[0],
                                   row.at[1] >= own.first[1] && row.at[1] < own.end[1]};
        if (ghost.r && (is_within[0] || is_within[1]))
            tile->ghosts[tile->ghost_count++] = u;
    }
}

void *tile_create(struct pool *pool, const struct worker *worker, const void *of_rank)
{
    const struct tile_halo *halo = of_rank;
    const struct rectangle own = worker->range.tile;
    struct tile_sweep *tile;
    const double **weights;
    if (!halo || !POOL_ALLOC(pool, tile, 1))
        return NULL;
    const struct trail_units table = trail_units_create(pool, worker->a, &worker->range, halo->q);
    *tile = (struct tile_sweep){
        halo,
        trail_create(pool, worker, table,
                     (struct trail_request){STAGES, .stage_count = 3, STRIP_ELEMENTS}),
        .shadow = separable_create(pool, worker->a, own)};
    tile->copies = pool_alloc_untouched(pool, halo->copy_count, sizeof *tile->copies);
    tile->ghosts = pool_alloc_untouched(pool, (size_t)table.count, sizeof *tile->ghosts);
    if (!POOL_ALLOC(pool, weights, table.count))
        return NULL;
    describe_rows(tile, table, own, worker->operands.p, weights);
    for (size_t i = 0; i < halo->copy_count; i++)
        if (rectangle_holds(own, halo->copies[i].row))
            tile->copies[tile->copy_count++] = halo->copies[i];
    tile->work = (struct lagged_visit){
        {table.units, .stencil = worker->a->fusable_rows, .layer = table.layer},
        .along = tile->shadow.along,
        .weights = weights};
    return tile;
}

double tiles_bytes(const struct tiling *tiling)
{
    return tile_halo_bytes(tiling) + trail_bytes(tiling) + separable_bytes(tiling);
}
