#include "app/preconditioner/multigrid/redistribution.h"

#include <math.h>

/* A new box has about this many cells or more, and is at least this thick where it is cut. */
enum { CELLS_PER_RANK = 256, THINNEST_BOX = 4 };

/* A level is copied to at most this many nodes. On more, it moves to this many times fewer. */
enum { MOST_COPIES = 16 };

/* A cell's coefficients travel as floats, in the room of this many doubles. */
enum { MATRIX_ARRAYS = 2 * DIRECTIONS + 1, MATRIX_WORDS = (MATRIX_ARRAYS + 1) / 2 };

/* ---- Planning ---- */

static int ranks_before(struct node_map nodes, int node)
{
    return nodes.is_emulated ? node : nodes.comm->node_start[node];
}

static size_t cells_in(const struct overlap *overlap)
{
    return overlap->size[0] * overlap->size[1] * overlap->size[2];
}

/* Adds the overlaps of `own` with the boxes of another process grid, whose ranks are counted from
 * `first_rank`. */
static void add_overlaps(struct overlaps *list, struct pool *pool, const struct box *own,
                         const struct box *other, int first_rank)
{
    int low[3] = {0}, span[3] = {0};
    for (int axis = 0; axis < 3 && own->size[axis] > 0; axis++) {
        while (other->cuts[axis][low[axis] + 1] <= own->first[axis])
            low[axis]++;
        while (other->cuts[axis][low[axis] + span[axis]] < own->first[axis] + own->size[axis])
            span[axis]++;
    }
    const int count = span[0] * span[1] * span[2];
    list->items = pool_resize(pool, list->items, (size_t)list->count + (size_t)count + 1,
                              sizeof *list->items);
    for (int i = 0; list->items && i < count; i++) {
        const int at[3] = {low[0] + i % span[0], low[1] + i / span[0] % span[1],
                           low[2] + i / span[0] / span[1]};
        struct overlap *overlap = &list->items[list->count++];
        overlap->rank = first_rank + cartesian_rank(other, at);
        for (int axis = 0; axis < 3; axis++) {
            const int64_t first = other->cuts[axis][at[axis]] - own->first[axis],
                          end = other->cuts[axis][at[axis] + 1] - own->first[axis];
            overlap->first[axis] = (size_t)(first > 0 ? first : 0);
            overlap->size[axis] =
                (size_t)(end < own->size[axis] ? end : own->size[axis]) - overlap->first[axis];
        }
    }
}

/* What this rank's old box has in common with the new boxes, in the copies that begin on the nodes
 * from `first` to before `end`. */
static struct overlaps with_new_boxes(const struct level *level, struct node_map nodes, int first,
                                      int end, struct pool *pool)
{
    struct overlaps list = {0};
    struct box copy = level->coarser->box;
    for (int node = first; node < end; node++) {
        copy.rank_at =
            nodes.is_emulated ? NULL : nodes.comm->node_ranks + ranks_before(nodes, node);
        add_overlaps(&list, pool, &level->box, &copy, nodes.is_emulated ? node : 0);
    }
    return list;
}

/* The same for this rank's new box and the old ones. */
static struct overlaps with_old_boxes(const struct level *level, struct node_map nodes,
                                      bool all_nodes, struct pool *pool)
{
    struct overlaps list = {0};
    add_overlaps(&list, pool, &level->coarser->box, &level->box, 0);
    int kept = 0;
    for (int i = 0; list.items && i < list.count; i++)
        if (all_nodes || node_of(nodes, list.items[i].rank) == node_of(nodes, nodes.comm->rank))
            list.items[kept++] = list.items[i];
    list.count = kept;
    return list;
}

static struct transfer plan_transfer(const struct communicator *comm, struct pool *pool,
                                     struct overlaps sent, struct overlaps received, size_t words,
                                     bool is_delayed)
{
    struct halo_plan plan = {.pool = pool};
    size_t arriving = 0, own = 0;
    for (int i = 0; !pool->exhausted && i < received.count; i++) {
        struct overlap *part = &received.items[i];
        part->at = arriving;
        arriving += cells_in(part);
        if (part->rank == comm->rank)
            own = part->at;
        else
            halo_plan_add_neighbour(&plan, part->rank, words * part->at, words * cells_in(part));
    }
    for (int i = 0; !pool->exhausted && i < sent.count; i++) {
        struct overlap *part = &sent.items[i];
        part->at = part->rank == comm->rank ? own : plan.send_count / words;
        if (part->rank != comm->rank) {
            halo_plan_add_neighbour(&plan, part->rank, 0, 0);
            halo_plan_add_send(&plan, plan.send_count, words * cells_in(part));
        }
    }
    struct halo *messages = halo_create(comm, pool, &plan, STREAM_REDISTRIBUTION);
    return (struct transfer){sent, received,
                             plan.neighbour_count > 0 || is_delayed ? messages : NULL,
                             pool_alloc(pool, words * arriving, sizeof(double)), comm->rank};
}

static bool moves_to_fewer_nodes(const struct level *level)
{
    return level->scope == SCOPE_NETWORK && level->nodes > MOST_COPIES;
}

/* All copies must do the same arithmetic, so each has only as many ranks as the smallest node. */
static int ranks_to_use(const struct level *level, struct node_map nodes)
{
    double ranks = level_cells(level) / CELLS_PER_RANK;
    if (moves_to_fewer_nodes(level))
        return (int)fmax(1, fmin(ranks, ranks_before(nodes, level->nodes / MOST_COPIES)));
    for (int node = 0; node < level->nodes; node++)
        ranks = fmin(ranks, ranks_before(nodes, node + 1) - ranks_before(nodes, node));
    return (int)fmax(1,
                     level->scope == SCOPE_NETWORK ? ranks : fmin(ranks, level_ranks(level) / 2.0));
}

/* The new boxes begin at the first rank of the node `home`. An axis that the old boxes leave whole
 * stays whole, since it may be the strong one. The cuts are even, so that no cell is left without a
 * partner. */
static struct level *create_target(const struct level *level, struct node_map nodes, int home,
                                   struct pool *pool)
{
    const struct communicator *comm = nodes.comm;
    const int node = node_of(nodes, comm->rank),
              place = nodes.is_emulated ? comm->rank : comm->node_start[node] + comm->node_rank;
    int64_t most[3];
    for (int axis = 0; axis < 3; axis++)
        most[axis] = level->box.ranks[axis] > 1 ? level->grid[axis] / THINNEST_BOX : 1;
    struct box box =
        cartesian_limited(level->grid, most, 2, ranks_to_use(level, nodes),
                          node < level->nodes ? place - ranks_before(nodes, home) : comm->size);
    box.rank_at = nodes.is_emulated ? NULL : comm->node_ranks + ranks_before(nodes, home);
    for (int axis = 0; axis < 3; axis++)
        box.periodic[axis] = level_is_periodic(level, axis);

    struct level *target = level_create(comm, pool, level->grid, box, false);
    if (!target)
        return NULL;
    for (int axis = 0; axis < 3; axis++)
        for (int position = 0; position <= box.ranks[axis]; position++)
            target->cuts[axis][position] =
                cartesian_cut(level->grid[axis], 2, box.ranks[axis], position);
    target->depth = level->depth;
    target->nodes = moves_to_fewer_nodes(level) ? level->nodes / MOST_COPIES : level->nodes;
    target->scope = moves_to_fewer_nodes(level) && target->nodes > 1 ? SCOPE_NETWORK
                    : level_ranks(target) > 1                        ? SCOPE_NODE
                                                                     : SCOPE_RANK;
    return target;
}

void redistribution_create(struct level *level, struct node_map nodes, struct pool *pool)
{
    do {
        const bool crosses = level->scope == SCOPE_NETWORK, shrinks = moves_to_fewer_nodes(level);
        const int home = shrinks ? 0 : node_of(nodes, nodes.comm->rank), first = crosses ? 0 : home,
                  end = crosses && !shrinks ? level->nodes : home + 1;
        struct redistribution_plan *plan = POOL_ALLOC(pool, level->redistribution, 1);
        if (!(level->coarser = create_target(level, nodes, home, pool)))
            return;
        const struct overlaps sent = with_new_boxes(level, nodes, first, end, pool),
                              received = with_old_boxes(level, nodes, crosses, pool);
        plan->matrix = plan_transfer(nodes.comm, pool, sent, received, MATRIX_WORDS, crosses);
        plan->gather = plan_transfer(nodes.comm, pool, sent, received, 1, crosses);
        plan->scatter =
            plan_transfer(nodes.comm, pool, with_old_boxes(level, nodes, shrinks, pool),
                          with_new_boxes(level, nodes, home, home + 1, pool), 1, shrinks);
        level = level->coarser;
        level->pool_mark = pool->count;
    } while (level->scope == SCOPE_NETWORK);
}

/* ---- Moving ---- */

/* The number in the level's box of an overlap's k-th grid row. */
static size_t row_in_box(const struct level *level, const struct overlap *overlap, size_t k)
{
    return row_at(level, overlap->first[1] + k % overlap->size[1],
                  overlap->first[2] + k / overlap->size[1])
        .number;
}

/* Where a thread's part of an overlap's rows begins. */
static size_t first_row_of(const struct overlap *overlap, const struct multigrid_thread *thread,
                           int index)
{
    return (size_t)range_start((int64_t)(overlap->size[1] * overlap->size[2]), thread->count,
                               index);
}

/* Where a part that this rank sends is packed, if a cell takes so many words. */
static double *outgoing(const struct transfer *transfer, const struct overlap *part, size_t words)
{
    return (part->rank == transfer->own_rank ? transfer->incoming
                                             : halo_send_buffer(transfer->messages)) +
           words * part->at;
}

static void exchange(const struct transfer *transfer, struct multigrid_thread *thread)
{
    if (!transfer->messages) {
        level_barrier(thread);
        return;
    }
    thread->seconds_waiting +=
        team_start_exchange(thread->member, transfer->messages, transfer->incoming);
    thread->seconds_waiting += team_wait(thread->member, CHANNEL_EXCHANGE);
}

static void move_vector(const struct transfer *transfer, struct multigrid_thread *thread,
                        const struct level *from, const double *in, const struct level *to,
                        double *out)
{
    for (int i = 0; i < transfer->sent.count; i++) {
        const struct overlap *part = &transfer->sent.items[i];
        for (size_t k = first_row_of(part, thread, thread->index);
             k < first_row_of(part, thread, thread->index + 1); k++)
            memcpy(outgoing(transfer, part, 1) + k * part->size[0],
                   in + row_in_box(from, part, k) * from->pitch + part->first[0],
                   part->size[0] * sizeof *in);
        clock_charge(2 * (double)cells_in(part));
    }
    exchange(transfer, thread);
    for (int i = 0; i < transfer->received.count; i++) {
        const struct overlap *part = &transfer->received.items[i];
        const size_t nx = part->size[0],
                     padding = part->first[0] + nx == to->size[0] ? to->pitch - to->size[0] : 0;
        for (size_t k = first_row_of(part, thread, thread->index);
             k < first_row_of(part, thread, thread->index + 1); k++) {
            double *row = out + row_in_box(to, part, k) * to->pitch + part->first[0];
            memcpy(row, transfer->incoming + part->at + k * nx, nx * sizeof *row);
            memset(row + nx, 0, padding * sizeof *row);
        }
        clock_charge(2 * (double)cells_in(part));
    }
    level_barrier(thread);
}

void gather_vector(const struct level *level, struct multigrid_thread *thread, const double *b)
{
    move_vector(&level->redistribution->gather, thread, level, b, level->coarser,
                level->coarser->b);
}

void scatter_vector(const struct level *level, struct multigrid_thread *thread, double *x)
{
    move_vector(&level->redistribution->scatter, thread, level->coarser, level->coarser->x, level,
                x);
}

/* A grid row of an overlap travels as its row sums, and then `to` and `from` for each direction. */
static void pack_row(const struct level *level, const struct overlap *part, size_t k,
                     double *buffer)
{
    const struct level_row *row = &level->rows[row_in_box(level, part, k)];
    const size_t x = part->first[0], bytes = part->size[0] * sizeof(float);
    char *next = mempcpy((char *)buffer + k * MATRIX_ARRAYS * bytes, row->row_sum + x, bytes);
    for (int d = 0; d < DIRECTIONS; d++)
        next = mempcpy(mempcpy(next, row->to[d] + x, bytes), row->from[d] + x, bytes);
}

static void unpack_row(const struct overlap *part, const double *buffer,
                       struct row_builder *builder)
{
    const struct row_position row = row_numbered(builder->level, builder->next_row);
    const size_t y = row.at[1] - part->first[1], z = row.at[2] - part->first[2];
    const size_t x = part->first[0], bytes = part->size[0] * sizeof(float);
    if (y >= part->size[1] || z >= part->size[2]) /* A row before the overlap wraps round. */
        return;
    const char *next = (const char *)(buffer + MATRIX_WORDS * part->at) +
                       (y + part->size[1] * z) * MATRIX_ARRAYS * bytes;
    memcpy(builder->row_sum + x, next, bytes);
    for (int d = 0; d < DIRECTIONS; d++) {
        memcpy(builder->to[d] + x, next += bytes, bytes);
        memcpy(builder->from[d] + x, next += bytes, bytes);
    }
}

void gather_matrix(const struct level *level, struct multigrid_thread *thread,
                   struct row_builder *builder)
{
    const struct transfer *transfer = &level->redistribution->matrix;
    for (int i = 0; i < transfer->sent.count; i++) {
        const struct overlap *part = &transfer->sent.items[i];
        for (size_t k = first_row_of(part, thread, thread->index);
             k < first_row_of(part, thread, thread->index + 1); k++)
            pack_row(level, part, k, outgoing(transfer, part, MATRIX_WORDS));
        clock_charge(2 * MATRIX_WORDS * (double)cells_in(part));
    }
    exchange(transfer, thread);
    for (; builder->next_row < builder->end; builder_store_row(builder))
        for (int i = 0; i < transfer->received.count; i++)
            unpack_row(&transfer->received.items[i], transfer->incoming, builder);
}
