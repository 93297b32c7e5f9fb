#include "app/preconditioner/multigrid/redistribution.h"

#include <math.h>

/* A new box has about this many cells or more, and is at least this thick where it is cut. */
enum { CELLS_PER_RANK = 256, THINNEST_BOX = 4 };

/* A cell's coefficients travel as floats, in the room of this many doubles. */
enum { MATRIX_ARRAYS = 2 * DIRECTIONS + 1, MATRIX_WORDS = (MATRIX_ARRAYS + 1) / 2 };

/* The cells that one of this rank's boxes has in common with a box of another level. */
struct overlap {
    int rank;
    size_t first[3], size[3]; /* within this rank's box */
    double *buffer;
};

struct overlaps {
    struct overlap *items;
    int count;
};

struct transfer {
    struct overlaps sent, received;
    struct halo *messages; /* NULL if nothing enters or leaves this rank */
    double *incoming;
};

struct redistribution_plan {
    struct transfer matrix, gather, scatter;
};

/* ---- Planning ---- */

static int node_count(struct node_map nodes)
{
    return nodes.is_emulated ? nodes.comm->size : nodes.comm->node_count;
}

static int node_of(struct node_map nodes, int rank)
{
    return nodes.is_emulated ? rank : nodes.comm->node_of[rank];
}

static size_t cells_in(const struct overlap *overlap)
{
    return overlap->size[0] * overlap->size[1] * overlap->size[2];
}

/* Adds the overlaps of `own` with the boxes of another process grid, whose positions have the ranks
 * `rank_at`, or else those from `first_rank` on. */
static void add_overlaps(struct overlaps *list, struct pool *pool, const struct box *own,
                         const struct box *other, const int *rank_at, int first_rank)
{
    int64_t low[3] = {0}, span[3] = {0};
    for (int axis = 0; axis < 3 && own->size[axis] > 0; axis++) {
        while (other->cuts[axis][low[axis] + 1] <= own->first[axis])
            low[axis]++;
        while (other->cuts[axis][low[axis] + span[axis]] < own->first[axis] + own->size[axis])
            span[axis]++;
    }
    const int64_t count = span[0] * span[1] * span[2];
    list->items =
        pool_resize(pool, list->items, (size_t)(list->count + count + 1), sizeof *list->items);
    for (int64_t i = 0; list->items && i < count; i++) {
        const int64_t at[3] = {low[0] + i % span[0], low[1] + i / span[0] % span[1],
                               low[2] + i / span[0] / span[1]};
        const int index = (int)(at[0] + other->ranks[0] * (at[1] + other->ranks[1] * at[2]));
        struct overlap *overlap = &list->items[list->count++];
        overlap->rank = rank_at ? rank_at[index] : first_rank + index;
        for (int axis = 0; axis < 3; axis++) {
            const int64_t first = other->cuts[axis][at[axis]] - own->first[axis],
                          end = other->cuts[axis][at[axis] + 1] - own->first[axis];
            overlap->first[axis] = (size_t)(first > 0 ? first : 0);
            overlap->size[axis] =
                (size_t)(end < own->size[axis] ? end : own->size[axis]) - overlap->first[axis];
        }
    }
}

/* What this rank's old box has in common with the new boxes of its own node, or of all nodes. */
static struct overlaps with_new_boxes(const struct level *level, struct node_map nodes,
                                      bool all_nodes, struct pool *pool)
{
    const struct communicator *comm = nodes.comm;
    struct overlaps list = {0};
    for (int node = 0; node < node_count(nodes); node++)
        if (all_nodes || node == node_of(nodes, comm->rank))
            add_overlaps(&list, pool, &level->box, &level->coarser->box,
                         nodes.is_emulated ? NULL : comm->node_ranks + comm->node_start[node],
                         node);
    return list;
}

/* The same for this rank's new box and the old ones. */
static struct overlaps with_old_boxes(const struct level *level, struct node_map nodes,
                                      bool all_nodes, struct pool *pool)
{
    struct overlaps list = {0};
    add_overlaps(&list, pool, &level->coarser->box, &level->box, level->box.rank_at, 0);
    int kept = 0;
    for (int i = 0; list.items && i < list.count; i++)
        if (all_nodes || node_of(nodes, list.items[i].rank) == node_of(nodes, nodes.comm->rank))
            list.items[kept++] = list.items[i];
    list.count = kept;
    return list;
}

/* What a rank sends to itself is packed straight into the buffer in which it arrives. */
static struct transfer plan_transfer(const struct communicator *comm, struct pool *pool,
                                     struct overlaps sent, struct overlaps received, size_t words,
                                     bool is_delayed)
{
    struct transfer transfer = {sent, .received = received};
    struct halo_plan plan = {.pool = pool};
    size_t arriving = 0;
    for (int i = 0; !pool->exhausted && i < received.count;
         arriving += words * cells_in(&received.items[i++]))
        if (received.items[i].rank != comm->rank)
            halo_plan_add_neighbour(&plan, received.items[i].rank, arriving,
                                    words * cells_in(&received.items[i]));
    for (int i = 0; !pool->exhausted && i < sent.count; i++)
        if (sent.items[i].rank != comm->rank) {
            halo_plan_add_neighbour(&plan, sent.items[i].rank, 0, 0);
            halo_plan_add_send(&plan, plan.send_count, words * cells_in(&sent.items[i]));
        }
    struct halo *messages = halo_create(comm, pool, &plan, STREAM_REDISTRIBUTION);
    transfer.messages = plan.neighbour_count > 0 || is_delayed ? messages : NULL;
    if (!POOL_ALLOC(pool, transfer.incoming, arriving))
        return transfer;

    double *next = transfer.incoming, *own = NULL;
    for (int i = 0; i < received.count; next += words * cells_in(&received.items[i++])) {
        received.items[i].buffer = next;
        own = received.items[i].rank == comm->rank ? next : own;
    }
    next = halo_send_buffer(messages);
    for (int i = 0; i < sent.count; i++) {
        sent.items[i].buffer = sent.items[i].rank == comm->rank ? own : next;
        next += sent.items[i].rank == comm->rank ? 0 : words * cells_in(&sent.items[i]);
    }
    return transfer;
}

/* All nodes must do the same arithmetic, so each uses only as many ranks as the smallest one has.
 */
static int ranks_to_use(const struct level *level, struct node_map nodes)
{
    double ranks = nodes.is_emulated ? 1 : level_cells(level) / CELLS_PER_RANK;
    for (int node = 0; node < nodes.comm->node_count; node++)
        ranks = fmin(ranks, nodes.comm->node_start[node + 1] - nodes.comm->node_start[node]);
    return (int)fmax(1,
                     level->scope == SCOPE_NETWORK ? ranks : fmin(ranks, level_ranks(level) / 2.0));
}

/* An axis that the old boxes leave whole stays whole, since it may be the strong one. The cuts are
 * even, so that no cell is left without a partner. */
static struct level *create_target(const struct level *level, struct node_map nodes,
                                   struct pool *pool)
{
    const struct communicator *comm = nodes.comm;
    int64_t most[3];
    for (int axis = 0; axis < 3; axis++)
        most[axis] = level->box.ranks[axis] > 1 ? level->grid[axis] / THINNEST_BOX : 1;
    struct box box = cartesian_limited(level->grid, most, 2, ranks_to_use(level, nodes),
                                       nodes.is_emulated ? 0 : comm->node_rank);
    box.rank_at = comm->node_ranks + comm->node_start[comm->node_of[comm->rank]];
    for (int axis = 0; axis < 3; axis++)
        box.periodic[axis] = level_is_periodic(level, axis);

    struct level *target = level_create(comm, pool, level->grid, box, false);
    for (int axis = 0; target && axis < 3; axis++)
        for (int position = 0; position <= box.ranks[axis]; position++)
            target->cuts[axis][position] =
                cartesian_cut(level->grid[axis], 2, box.ranks[axis], position);
    return target;
}

void redistribution_create(struct level *level, struct node_map nodes, struct pool *pool)
{
    struct redistribution_plan *plan = POOL_ALLOC(pool, level->redistribution, 1);
    struct level *target = level->coarser = create_target(level, nodes, pool);
    if (!target)
        return;
    target->depth = level->depth;
    target->scope = level_ranks(target) > 1 ? SCOPE_NODE : SCOPE_RANK;

    const bool all = level->scope == SCOPE_NETWORK;
    plan->matrix = plan_transfer(nodes.comm, pool, with_new_boxes(level, nodes, all, pool),
                                 with_old_boxes(level, nodes, all, pool), MATRIX_WORDS, all);
    plan->gather = plan_transfer(nodes.comm, pool, with_new_boxes(level, nodes, all, pool),
                                 with_old_boxes(level, nodes, all, pool), 1, all);
    plan->scatter = plan_transfer(nodes.comm, pool, with_old_boxes(level, nodes, false, pool),
                                  with_new_boxes(level, nodes, false, pool), 1, false);
    target->pool_mark = pool->count;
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
            memcpy(part->buffer + k * part->size[0],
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
            memcpy(row, part->buffer + k * nx, nx * sizeof *row);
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

/* The place in a message of one of the arrays of an overlap's k-th grid row. */
static void *packed_array(const struct overlap *part, size_t k, int array)
{
    return (char *)part->buffer +
           (k * MATRIX_ARRAYS + (size_t)array) * part->size[0] * sizeof(float);
}

static void pack_row(const struct level *level, const struct overlap *part, size_t k)
{
    const struct level_row *row = &level->rows[row_in_box(level, part, k)];
    const size_t x = part->first[0], bytes = part->size[0] * sizeof(float);
    memcpy(packed_array(part, k, 0), row->row_sum + x, bytes);
    for (int d = 0; d < level_directions(level); d++) {
        memcpy(packed_array(part, k, 1 + 2 * d), row->to[d] + x, bytes);
        memcpy(packed_array(part, k, 2 + 2 * d), row->from[d] + x, bytes);
    }
}

static void unpack_row(const struct overlap *part, struct row_builder *builder)
{
    const struct row_position row = row_numbered(builder->level, builder->next_row);
    const size_t y = row.at[1] - part->first[1], z = row.at[2] - part->first[2],
                 k = y + part->size[1] * z;
    const size_t x = part->first[0], bytes = part->size[0] * sizeof(float);
    if (y >= part->size[1] || z >= part->size[2]) /* A row before the overlap wraps round. */
        return;
    memcpy(builder->row_sum + x, packed_array(part, k, 0), bytes);
    for (int d = 0; d < level_directions(builder->level); d++) {
        memcpy(builder->to[d] + x, packed_array(part, k, 1 + 2 * d), bytes);
        memcpy(builder->from[d] + x, packed_array(part, k, 2 + 2 * d), bytes);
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
            pack_row(level, part, k);
        clock_charge(2 * MATRIX_WORDS * (double)cells_in(part));
    }
    exchange(transfer, thread);
    for (; builder->next_row < builder->end; builder_store_row(builder))
        for (int i = 0; i < transfer->received.count; i++)
            unpack_row(&transfer->received.items[i], builder);
}
