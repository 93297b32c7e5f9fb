#include "comm/halo.h"

#include "comm/memory.h"
#include "comm/world_mpi.h"

#include <stdlib.h>
#include <string.h>

enum { HALO_TAG = 2 };

struct halo {
    const struct halo_plan *plan;
    double *send_buffer;
    MPI_Request *requests;
    MPI_Status *statuses;
    int request_count;
};

/* Makes room for one more item in an array whose capacity is the next power of two. */
static void *grow(void *items, size_t count, size_t size)
{
    return count & (count - 1) ? items : resize(items, count ? 2 * count : 1, size);
}

void halo_plan_add_neighbour(struct halo_plan *plan, int rank, size_t ghost_at, size_t ghost_count)
{
    plan->neighbours = grow(plan->neighbours, plan->neighbour_count, sizeof *plan->neighbours);
    plan->neighbours[plan->neighbour_count++] =
        (struct halo_neighbour){.rank = rank, .ghost_at = ghost_at, .ghost_count = ghost_count};
}

void halo_plan_add_send(struct halo_plan *plan, size_t from, size_t length)
{
    struct halo_run *last = plan->run_count ? &plan->runs[plan->run_count - 1] : NULL;
    if (last && last->from + last->length == from) {
        last->length += length;
    } else {
        plan->runs = grow(plan->runs, plan->run_count, sizeof *plan->runs);
        plan->runs[plan->run_count++] = (struct halo_run){from, plan->send_count, length};
    }
    plan->neighbours[plan->neighbour_count - 1].send_count += length;
    plan->send_count += length;
}

void halo_plan_free(struct halo_plan *plan)
{
    free(plan->neighbours);
    free(plan->runs);
}

struct halo_run *halo_plan_runs_in(const struct halo_plan *plan, size_t begin, size_t end,
                                   size_t *count)
{
    struct halo_run *runs = NULL;
    *count = 0;
    for (size_t i = 0; i < plan->run_count; i++) {
        const struct halo_run run = plan->runs[i];
        const size_t from = run.from > begin ? run.from : begin;
        const size_t until = run.from + run.length < end ? run.from + run.length : end;
        if (from >= until)
            continue;
        runs = grow(runs, *count, sizeof *runs);
        runs[(*count)++] = (struct halo_run){from, run.to + (from - run.from), until - from};
    }
    return runs;
}

struct halo *halo_create(const struct halo_plan *plan)
{
    struct halo *halo = allocate(1, sizeof *halo);
    halo->plan = plan;
    halo->send_buffer = allocate(plan->send_count, sizeof(double));
    halo->requests = allocate(2 * plan->neighbour_count, sizeof(MPI_Request));
    halo->statuses = allocate(2 * plan->neighbour_count, sizeof(MPI_Status));
    return halo;
}

void halo_destroy(struct halo *halo)
{
    free(halo->send_buffer);
    free(halo->requests);
    free(halo->statuses);
    free(halo);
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

void halo_start(struct halo *halo, double *vector)
{
    const struct halo_neighbour *first = halo->plan->neighbours;
    const struct halo_neighbour *end = first + halo->plan->neighbour_count;
    MPI_Request *request = halo->requests;
    for (const struct halo_neighbour *it = first; it < end; it++)
        if (it->ghost_count)
            MPI_Irecv(vector + it->ghost_at, (int)it->ghost_count, MPI_DOUBLE, it->rank, HALO_TAG,
                      world_communicator(), request++);

    const double *message = halo->send_buffer;
    for (const struct halo_neighbour *it = first; it < end; message += it->send_count, it++)
        if (it->send_count)
            MPI_Isend(message, (int)it->send_count, MPI_DOUBLE, it->rank, HALO_TAG,
                      world_communicator(), request++);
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
