#include "app/solver/lagged/tile_sweep.h"

#include "app/solver/lagged/schedule.h"

#include <string.h>

/* A sweep polls about POLLS times, but not more often than once in ELEMENTS_PER_POLL elements. */
enum { POLLS = 32, ELEMENTS_PER_POLL = 1024 };

struct tile_sweep {
    const struct tile_halo *halo;
    struct separable shadow;
    struct schedule schedule;
    struct row_copy *copies; /* of its own rows */
    size_t copy_count;
    int set; /* of the halo's copies, which the next sweep reads */
};

struct tile_sweep *tile_create(struct pool *pool, const struct worker *worker,
                               const struct tile_halo *halo, int index)
{
    const struct rectangle rows = tiling_tile(halo->tiling, index);
    struct tile_sweep *tile;
    if (!POOL_ALLOC(pool, tile, 1))
        return NULL;
    tile->halo = halo;
    tile->shadow = separable_create(pool, worker->a, rows);
    tile->schedule = schedule_create(pool, halo, rows, &tile->shadow, &worker->operands);
    tile->copies = pool_alloc_untouched(pool, halo->copy_count, sizeof *tile->copies);
    for (size_t i = 0; tile->copies && i < halo->copy_count; i++)
        if (rectangle_holds(rows, halo->copies[i].row))
            tile->copies[tile->copy_count++] = halo->copies[i];
    return tile;
}

/* Each of an edge row's three copies is held twice: in two sets, or in two message buffers. */
double tiles_bytes(const struct tiling *tiling)
{
    if (!is_tiled(tiling))
        return 0;
    return 6.0 * (double)(tile_halo_edge_rows(tiling) * tiling->pitch) * sizeof(double) +
           schedules_bytes(tiling) + separable_bytes(tiling);
}

void tile_generate_shadow(struct tile_sweep *tile, uint64_t seed)
{
    separable_generate(&tile->shadow, seed);
}

static void await_edges(struct worker *worker)
{
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, CHANNEL_EXCHANGE);
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, CHANNEL_BARRIER);
}

void tile_finish_sweeps(struct worker *worker)
{
    if (!worker->tile)
        return;
    await_edges(worker);
    worker->stopwatch.seconds.halo_wait += team_barrier(worker->member);
}

static void copy_edges(const struct tile_sweep *tile, struct worker *worker, bool leaving_rank)
{
    const size_t pitch = tile->halo->tiling->pitch;
    size_t rows = 0;
    for (const struct row_copy *copy = tile->copies; copy < tile->copies + tile->copy_count; copy++)
        if (copy->leaves_rank == leaving_rank) {
            memcpy(tile_halo_in_set(tile->halo, copy->to, tile->set), copy->from,
                   pitch * sizeof(double));
            rows++;
        }
    stopwatch_count(&worker->stopwatch, 2,
                    rows * pitch); /* They are written here, and read there. */
}

static void send_to_ranks(const struct tile_sweep *tile, struct worker *worker)
{
    copy_edges(tile, worker, true);
    worker->stopwatch.seconds.halo_wait += team_start_exchange(
        worker->member, tile->halo->of_ranks.messages, tile->halo->of_ranks.ghosts);
}

static void send_to_threads(const struct tile_sweep *tile, struct worker *worker)
{
    copy_edges(tile, worker, false);
    team_arrive(worker->member);
}

void tile_send_edges(struct tile_sweep *tile, struct worker *worker)
{
    tile_finish_sweeps(worker);
    send_to_ranks(tile, worker);
    send_to_threads(tile, worker);
}

static void run_stage(const struct tile_sweep *tile, struct worker *worker, enum stage which,
                      int set)
{
    const struct stage_tasks stage = tile->schedule.stages[which];
    const size_t pitch = tile->halo->tiling->pitch, fewest = ELEMENTS_PER_POLL / pitch + 1;
    const size_t per_poll =
        tile->schedule.rows / POLLS > fewest ? tile->schedule.rows / POLLS : fewest;
    const struct row_shape shape = {worker->a->fusable_rows, tile->shadow.along};
    for (size_t done = 0; done < stage.count; done += per_poll) {
        const size_t count = stage.count - done < per_poll ? stage.count - done : per_poll;
        const size_t steps = worker->kernels->lagged_rows(
            &shape, &worker->operands, stage.tasks[set] + done, count, worker->sums.running);
        stopwatch_count(&worker->stopwatch, 6, steps * pitch);
        team_poll(worker->member);
    }
}

void tile_sweep(struct tile_sweep *tile, struct worker *worker)
{
    const int set = tile->set;
    tile->set = !set;
    await_edges(worker);
    const double start = trace_clock(team_lane(worker->member));
    run_stage(tile, worker, STAGE_FOR_RANKS, set);
    send_to_ranks(tile, worker);
    run_stage(tile, worker, STAGE_FOR_THREADS, set);
    send_to_threads(tile, worker);
    run_stage(tile, worker, STAGE_INTERIOR, set);
    trace_add(team_lane(worker->member), TRACE_SWEEP, 0, start);
}
