#include "app/api/plant.h"

#include "comm/capacity.h"

#include <math.h>
#include <string.h>

static const double SHARE_FOR_FILL = 0.6; /* of the memory that is left */

struct site {
    const struct world *world;
    const struct machine *machine;
    struct settings settings;
    struct cut cut;
    bool reorder;
};

/* Refuses, before it is allocated, what would not fit; and leaves the rest to the factors. */
static bool make_room(const struct plant *it, struct site *site, struct footprint footprint,
                      struct error *error)
{
    const struct given *given = it->given;
    const double stored =
        given->boxes
            ? 0
            : 12 * ((double)rows_entries(&given->rows) + footprint.entries) + 48 * footprint.places;
    const double bytes = solver_bytes(&site->settings, footprint) + stored;
    const double threads = footprint.places > 0 ? site->cut.threads : 0;
    const double of_node = (memory_of_node() - world_node_sum(site->world, bytes)) /
                           world_node_sum(site->world, threads);
    site->settings.precond_options.most_bytes =
        SHARE_FOR_FILL * fmin(of_node, (memory_of_process() - bytes) / site->cut.threads);
    return memory_check(site->world, bytes, error);
}

static bool build_stencil(struct plant *it, struct site *site, struct error *error)
{
    const struct stencil *stencil = &it->given->stencil;
    if (!make_room(it, site, stencil_footprint(stencil, site->cut), error))
        return false;
    it->a = stencil_operator_create(stencil, site->cut, &site->machine->kernels, &it->pool);
    const struct box box = stencil_layout(stencil, site->cut).box;
    memcpy(it->process_grid, box.ranks, sizeof box.ranks);
    return world_has_memory(site->world, &it->pool, error);
}

/* Gives each rank its part of an order that rank 0 has. */
static bool hand_out(struct plant *it, const int64_t *split, int32_t **order, struct error *error)
{
    const struct world *world = it->given->world;
    int *counts;
    TAKE(&it->pool, counts, 2 * world->size);
    if (!world_has_memory(world, &it->pool, error))
        return false;
    for (int rank = 0; world->rank == 0 && rank < world->size; rank++)
        counts[rank] = (int)(split[rank + 1] - split[rank]);
    *order = world_exchange(world, &it->pool, *order, sizeof **order, counts, counts + world->size,
                            error);
    return *order != NULL;
}

/* Rank 0 arranges the whole matrix, and deals it out. */
static bool rearrange(struct plant *it, const struct site *site, struct error *error)
{
    const struct world *world = site->world;
    const struct given *given = it->given;
    int64_t *on_root =
                split_by_counts(world, &it->pool, world->rank == 0 ? given->unknowns : 0, error),
            *split;
    TAKE(&it->pool, split, world->size + 1);
    if (!on_root ||
        !rows_derive(world, &it->pool, &given->rows,
                     (struct rule){on_root, .follows = given->changes}, &it->gathered, error))
        return false;
    const struct wishes wishes = {site->cut, it->rung.match, site->reorder,
                                  it->rung.precond->diagonal};
    struct arrangement *found = &it->arrangement;
    if (world->rank == 0 && split)
        arrange(&it->pool, &it->gathered.rows, wishes, world->size, split, found);
    if (!world_has_memory(world, &it->pool, error))
        return false;

    const struct rule rule = {split, false, found->row_of, found->column_of, given->changes};
    world_broadcast(world, split, ((size_t)world->size + 1) * sizeof *split);
    world_broadcast(world, found,
                    sizeof *found); /* elsewhere its orders only say that there are some */
    return rows_derive(world, &it->pool, &it->gathered.rows, rule, &it->dealt, error) &&
           (!found->row_of || (hand_out(it, split, &found->row_of, error) &&
                               hand_out(it, split, &found->column_of, error)));
}

static void weigh_rows(struct plant *it)
{
    double *scaled = it->weights[1];
    plant_pull(it, true, it->given->largest, scaled);
    for (size_t i = 0; i < it->dealt.rows.count; i++) {
        if (it->factor)
            it->weights[0][i] = 1 / (it->factor[i] = row_factor(scaled[i]));
        scaled[i] = 1 / (it->factor ? scaled[i] * it->factor[i] : scaled[i]);
    }
}

/* Rows stay with the ranks that gave them, unless one rank gave all or the rung needs them moved.
 */
static bool build_stored(struct plant *it, struct site *site, struct error *error)
{
    const struct world *world = site->world;
    const struct given *given = it->given;
    it->dealt.rows = given->rows;
    if ((given->rows.split[1] == given->unknowns || it->rung.match || it->rung.blocks ||
         site->cut.fixed_blocks) &&
        !rearrange(it, site, error))
        return false;
    const struct rows *rows = &it->dealt.rows;
    const struct rule transpose = {rows->split, .transposes = true, .follows = given->changes};
    if (!make_room(it, site, csr_footprint(rows), error) ||
        (site->cut.transposed &&
         !rows_derive(world, &it->pool, rows, transpose, &it->transposed, error)))
        return false;
    it->a = csr_operator_create(world, &it->pool, rows,
                                site->cut.transposed ? &it->transposed.rows : NULL, given->facts,
                                site->cut, &site->machine->kernels, error);
    if (!it->a)
        return false;
    it->a->row_names = it->arrangement.row_of;
    TAKE(&it->pool, it->weights[1], it->a->length);
    if (it->rung.equilibrate) {
        TAKE(&it->pool, it->weights[0], it->a->length);
        TAKE(&it->pool, it->factor, it->a->length);
    }
    if (!world_has_memory(world, &it->pool, error) || !plant_find_ways(it, error))
        return false;
    weigh_rows(it);
    return true;
}

bool plant_build(struct plant *it, struct given *given, const struct machine *machine,
                 const struct config *config, struct rung rung, struct error *error)
{
    const struct world *world = given->world;
    *it = (struct plant){given, rung, .process_grid = {world->size, 1, 1}};
    struct site site = {world, machine, config->settings,
                        .reorder = config->reorder && !config->settings.reproducible};
    const int ranks = rung.blocks && rung.blocks < world->size ? rung.blocks : world->size;
    site.settings.progress = config->engine_fixed ? config->settings.progress : machine->progress;
    site.settings.precond = rung.precond;
    site.settings.precond_options.drop = rung.drop;
    site.settings.most_threads = rung.blocks / ranks;
    site.cut = solver_cut(world, &site.settings, machine->binding->plan.thread_count);
    site.cut.ranks = ranks;

    given_equilibrate(given, rung.equilibrate);
    if (given->boxes ? build_stencil(it, &site, error) : build_stored(it, &site, error))
        it->solver = solver_create(world, it->a, &site.settings, machine->binding, error);
    if (!it->solver)
        plant_close(it);
    return it->solver != NULL;
}

void plant_close(struct plant *it)
{
    solver_destroy(it->solver);
    pool_release(&it->pool);
    *it = (struct plant){0};
}

bool plant_refresh(struct plant *it, struct error *error)
{
    if (it->given->boxes)
        return stencil_operator_refresh(it->a, it->given->stencil.weight, error) &&
               solver_refresh(it->solver, error);
    rows_follow(&it->gathered);
    rows_follow(&it->dealt);
    rows_follow(&it->transposed);
    csr_operator_refresh(it->a, it->given->facts.norm);
    weigh_rows(it);
    return solver_refresh(it->solver, error);
}

struct way {
    const struct plant *plant;
    const int32_t *order;
    int last_rank;
};

static int64_t locate(void *context, size_t place, int *rank)
{
    struct way *it = context;
    const int64_t unknown = it->plant->a->unknown_at(it->plant->a, place);
    const int64_t entry =
        unknown < 0
            ? -1
            : given_entry(it->plant->given, it->order ? it->order[place] : unknown, &it->last_rank);
    *rank = it->last_rank;
    return entry;
}

bool plant_find_ways(struct plant *it, struct error *error)
{
    if (it->ways_known)
        return true;
    const struct world *world = it->given->world;
    const struct arrangement *orders = &it->arrangement;
    if (world_max(world, it->given->boxes || orders->row_of ||
                             it->dealt.rows.count != it->given->count) > 0) {
        it->by_column = it->by_row = transfer_create(world, &it->pool, it->a->length, locate,
                                                     &(struct way){it, orders->row_of, 0}, error);
        if (it->by_row && orders->matched)
            it->by_column = transfer_create(world, &it->pool, it->a->length, locate,
                                            &(struct way){it, orders->column_of, 0}, error);
        if (!it->by_column)
            return false;
    }
    return it->ways_known = true;
}

void plant_pull(const struct plant *it, bool by_row, const double *given, double *places)
{
    if (it->by_row)
        transfer_pull(by_row ? it->by_row : it->by_column, given, places);
    else if (it->given->count > 0)
        memcpy(places, given, it->given->count * sizeof *places);
}

void plant_push(const struct plant *it, bool by_row, const double *places, double *given)
{
    if (it->by_row)
        transfer_push(by_row ? it->by_row : it->by_column, places, given);
    else if (it->given->count > 0)
        memcpy(given, places, it->given->count * sizeof *places);
}
