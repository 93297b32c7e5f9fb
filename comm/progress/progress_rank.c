#include "comm/progress/progress_rank.h"

enum { PROGRESS_RANK_TAG = 3 }; /* an empty message dismisses the progress rank */

struct progress_rank {
    double (*terms)[REDUCTION_CAPACITY], totals[REDUCTION_CAPACITY];
    MPI_Request *requests;
    MPI_Status *statuses;
};

bool progress_rank_reserve(struct communicator *comm, struct pool *pool,
                           struct progress_rank **if_this_rank_serves, struct error *error)
{
    const int clients = comm->node_size - 1;
    struct progress_rank *progress_rank = NULL;
    if (comm->node_rank == clients && POOL_ALLOC(pool, progress_rank, 1)) {
        POOL_ALLOC(pool, progress_rank->terms, clients);
        POOL_ALLOC(pool, progress_rank->statuses, clients);
        progress_rank->requests = pool_alloc(pool, (size_t)clients, sizeof(MPI_Request));
    }
    const bool room = clients > 0 ||
                      FAIL(error, SETTING("progress") " rank needs at least 2 ranks on every node, "
                                                      "as one of them only drives the reductions");
    if (!comm_agree(comm, room && pool_check(pool, error), error))
        return false;
    MPI_Comm_dup(comm->node, &comm->with_progress_rank);
    comm->progress_rank = clients;
    comm_split(comm, progress_rank != NULL);
    *if_this_rank_serves = progress_rank;
    return true;
}

void progress_rank_start_sum(const struct communicator *comm, const double *terms, double *totals,
                             int count, MPI_Request requests[2])
{
    MPI_Irecv(totals, count, MPI_DOUBLE, comm->progress_rank, PROGRESS_RANK_TAG,
              comm->with_progress_rank, &requests[0]);
    MPI_Isend(terms, count, MPI_DOUBLE, comm->progress_rank, PROGRESS_RANK_TAG,
              comm->with_progress_rank, &requests[1]);
}

void progress_rank_release(struct communicator *comm)
{
    if (!comm->progress_rank)
        return;
    MPI_Send(NULL, 0, MPI_DOUBLE, comm->progress_rank, PROGRESS_RANK_TAG, comm->with_progress_rank);
    MPI_Comm_free(&comm->with_progress_rank);
    comm->progress_rank = 0;
}

void progress_rank_serve(struct communicator *comm, struct progress_rank *server)
{
    const int clients = comm->progress_rank;
    for (;;) {
        for (int c = 0; c < clients; c++)
            MPI_Irecv(server->terms[c], REDUCTION_CAPACITY, MPI_DOUBLE, c, PROGRESS_RANK_TAG,
                      comm->with_progress_rank, &server->requests[c]);
        MPI_Waitall(clients, server->requests, server->statuses);
        int count;
        MPI_Get_count(&server->statuses[0], MPI_DOUBLE, &count);
        if (count == 0)
            break;

        for (int c = 1; c < clients; c++)
            for (int i = 0; i < count; i++)
                server->terms[0][i] += server->terms[c][i];
        MPI_Allreduce(server->terms[0], server->totals, count, MPI_DOUBLE, MPI_SUM, comm->all);
        for (int c = 0; c < clients; c++)
            MPI_Isend(server->totals, count, MPI_DOUBLE, c, PROGRESS_RANK_TAG,
                      comm->with_progress_rank, &server->requests[c]);
        MPI_Waitall(clients, server->requests, server->statuses);
    }
    MPI_Comm_free(&comm->with_progress_rank);
    comm->progress_rank = 0;
}
