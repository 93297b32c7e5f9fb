#include "comm/halo.h"

#include "comm/clock.h"
#include "comm/eager_limit.h"

#include <string.h>

enum { FIRST_TAG = 4, TAGS_PER_STREAM = 10 };

struct piece {
    int rank, tag, count;
    size_t at; /* in the vector for a receive, and in the send buffer for a send */
};

struct halo {
    MPI_Comm ranks;
    double *send_buffer;
    struct piece *pieces; /* the receives, and then the sends */
    int receive_count, piece_count;
    MPI_Request *requests;
    MPI_Status *statuses;
};

/* Makes room for one more item in an array whose capacity is the next power of two. */
static void *grow(struct pool *pool, void *items, size_t count, size_t size)
{
    return count & (count - 1) ? items : pool_resize(pool, items, count ? 2 * count : 1, size);
}

void halo_plan_add_neighbour(struct halo_plan *plan, int rank, size_t ghost_at, size_t ghost_count)
{
    struct halo_neighbour *all =
        grow(plan->pool, plan->neighbours, plan->neighbour_count, sizeof *all);
    if (!all)
        return;
    plan->neighbours = all;
    all[plan->neighbour_count++] =
        (struct halo_neighbour){.rank = rank, .ghost_at = ghost_at, .ghost_count = ghost_count};
}

void halo_plan_add_face(struct halo_plan *plan, int face, int rank, size_t ghost_at,
                        size_t ghost_count)
{
    halo_plan_add_neighbour(plan, rank, ghost_at, ghost_count);
    if (plan->pool->exhausted)
        return;
    plan->neighbours[plan->neighbour_count - 1].send_tag = face;
    plan->neighbours[plan->neighbour_count - 1].receive_tag = face ^ 1;
}

void halo_plan_add_send(struct halo_plan *plan, size_t from, size_t length)
{
    struct halo_run *last = plan->run_count ? &plan->runs[plan->run_count - 1] : NULL;
    if (plan->pool->exhausted)
        return;
    if (last && last->from + last->length == from)
        last->length += length;
    else if ((plan->runs = grow(plan->pool, plan->runs, plan->run_count, sizeof *plan->runs)))
        plan->runs[plan->run_count++] = (struct halo_run){from, plan->send_count, length};
    else
        plan->run_count = 0;
    plan->neighbours[plan->neighbour_count - 1].send_count += length;
    plan->send_count += length;
}

struct halo_run *halo_plan_runs_in(const struct halo_plan *plan, struct pool *pool,
                                   const struct span *spans, int span_count, size_t *count)
{
    struct halo_run *runs = NULL;
    *count = 0;
    for (int s = 0; s < span_count; s++)
        for (size_t i = 0; i < plan->run_count; i++) {
            const struct halo_run run = plan->runs[i];
            const size_t from = run.from > spans[s].begin ? run.from : spans[s].begin;
            const size_t until =
                run.from + run.length < spans[s].end ? run.from + run.length : spans[s].end;
            if (from >= until)
                continue;
            if (!(runs = grow(pool, runs, *count, sizeof *runs))) {
                *count = 0;
                return NULL;
            }
            runs[(*count)++] = (struct halo_run){from, run.to + (from - run.from), until - from};
        }
    return runs;
}

/* The sender and the receiver cut a message alike, and MPI keeps the pieces in order. */
static void add_message(struct halo *halo, const struct communicator *comm, struct pool *pool,
                        struct piece message)
{
    const size_t count = (size_t)message.count, eager = comm->piece_bytes / sizeof(double);
    const bool is_cut =
        count > eager && count <= MOST_PIECES * eager && !comm_shares_node_with(comm, message.rank);
    const size_t longest = is_cut ? eager : count;
    for (size_t done = 0; done < count && !pool->exhausted; done += longest) {
        const size_t length = count - done < longest ? count - done : longest;
        halo->pieces = grow(pool, halo->pieces, (size_t)halo->piece_count, sizeof *halo->pieces);
        if (halo->pieces)
            halo->pieces[halo->piece_count++] =
                (struct piece){message.rank, message.tag, (int)length, message.at + done};
    }
}

struct halo *halo_create(const struct communicator *comm, struct pool *pool,
                         const struct halo_plan *plan, enum halo_stream stream)
{
    const int tag = FIRST_TAG + TAGS_PER_STREAM * (int)stream;
    struct halo *halo;
    if (!POOL_ALLOC(pool, halo, 1))
        return NULL;
    halo->ranks = comm->all;
    for (size_t n = 0; n < plan->neighbour_count; n++) {
        const struct halo_neighbour *from = &plan->neighbours[n];
        add_message(halo, comm, pool,
                    (struct piece){from->rank, tag + from->receive_tag, (int)from->ghost_count,
                                   from->ghost_at});
    }
    halo->receive_count = halo->piece_count;
    for (size_t n = 0, at = 0; n < plan->neighbour_count; at += plan->neighbours[n++].send_count) {
        const struct halo_neighbour *to = &plan->neighbours[n];
        add_message(halo, comm, pool,
                    (struct piece){to->rank, tag + to->send_tag, (int)to->send_count, at});
    }
    POOL_ALLOC(pool, halo->send_buffer, plan->send_count);
    POOL_ALLOC(pool, halo->statuses, halo->piece_count);
    halo->requests = pool_alloc(pool, (size_t)halo->piece_count, sizeof(MPI_Request));
    return halo;
}

void halo_pack(struct halo *halo, const struct halo_run *runs, size_t count, const double *vector)
{
    for (const struct halo_run *run = runs; count > 0; run++, count--) {
        clock_charge(2 * (double)run->length);
        if (run->length == 1)
            halo->send_buffer[run->to] = vector[run->from];
        else
            memcpy(halo->send_buffer + run->to, vector + run->from, run->length * sizeof(double));
    }
}

double *halo_send_buffer(struct halo *halo)
{
    return halo->send_buffer;
}

void halo_start(struct halo *halo, double *vector)
{
    for (int i = 0; i < halo->piece_count; i++) {
        const struct piece *piece = &halo->pieces[i];
        if (i < halo->receive_count)
            MPI_Irecv(vector + piece->at, piece->count, MPI_DOUBLE, piece->rank, piece->tag,
                      halo->ranks, &halo->requests[i]);
        else
            MPI_Isend(halo->send_buffer + piece->at, piece->count, MPI_DOUBLE, piece->rank,
                      piece->tag, halo->ranks, &halo->requests[i]);
    }
}

bool halo_advance(struct halo *halo, bool wait)
{
    int done = 1;
    if (wait)
        MPI_Waitall(halo->piece_count, halo->requests, halo->statuses);
    else
        MPI_Testall(halo->piece_count, halo->requests, &done, halo->statuses);
    return done;
}
