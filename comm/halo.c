#include "comm/halo.h"

#include <string.h>

enum { FIRST_TAG = 4, TAGS_PER_STREAM = 6 };

struct halo {
    MPI_Comm ranks;
    int tag;
    const struct halo_plan *plan;
    double *send_buffer;
    MPI_Request *requests;
    MPI_Status *statuses;
    int request_count;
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

struct halo_run *halo_plan_runs_in(const struct halo_plan *plan, struct pool *pool, size_t begin,
                                   size_t end, size_t *count)
{
    struct halo_run *runs = pool_alloc_untouched(pool, plan->run_count, sizeof *runs);
    *count = 0;
    for (size_t i = 0; runs && i < plan->run_count; i++) {
        const struct halo_run run = plan->runs[i];
        const size_t from = run.from > begin ? run.from : begin;
        const size_t until = run.from + run.length < end ? run.from + run.length : end;
        if (from < until)
            runs[(*count)++] = (struct halo_run){from, run.to + (from - run.from), until - from};
    }
    return runs;
}

struct halo *halo_create(const struct communicator *comm, struct pool *pool,
                         const struct halo_plan *plan, enum halo_stream stream)
{
    struct halo *halo;
    if (!POOL_ALLOC(pool, halo, 1))
        return NULL;
    *halo = (struct halo){comm->all, FIRST_TAG + TAGS_PER_STREAM * (int)stream, .plan = plan};
    POOL_ALLOC(pool, halo->send_buffer, plan->send_count);
    POOL_ALLOC(pool, halo->statuses, 2 * plan->neighbour_count);
    halo->requests = pool_alloc(pool, 2 * plan->neighbour_count, sizeof(MPI_Request));
    return halo;
}

void halo_pack(struct halo *halo, const struct halo_run *runs, size_t count, const double *vector)
{
    for (const struct halo_run *run = runs; count > 0; run++, count--) {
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
    const struct halo_neighbour *first = halo->plan->neighbours;
    const struct halo_neighbour *end = first + halo->plan->neighbour_count;
    MPI_Request *request = halo->requests;
    for (const struct halo_neighbour *neighbour = first; neighbour < end; neighbour++)
        if (neighbour->ghost_count)
            MPI_Irecv(vector + neighbour->ghost_at, (int)neighbour->ghost_count, MPI_DOUBLE,
                      neighbour->rank, halo->tag + neighbour->receive_tag, halo->ranks, request++);

    const double *message = halo->send_buffer;
    for (const struct halo_neighbour *neighbour = first; neighbour < end;
         message += neighbour->send_count, neighbour++)
        if (neighbour->send_count)
            MPI_Isend(message, (int)neighbour->send_count, MPI_DOUBLE, neighbour->rank,
                      halo->tag + neighbour->send_tag, halo->ranks, request++);
    halo->request_count = (int)(request - halo->requests);
}

bool halo_advance(struct halo *halo, bool wait)
{
    int done = 1;
    if (wait)
        MPI_Waitall(halo->request_count, halo->requests, halo->statuses);
    else
        MPI_Testall(halo->request_count, halo->requests, &done, halo->statuses);
    return done;
}
