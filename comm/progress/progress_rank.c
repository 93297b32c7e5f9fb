#include "comm/progress/progress_rank.h"

#include <math.h>

/* The steps of a reduction. Ranks beyond a power of two fold their terms into a partner's. */
enum step { GATHER, FOLD, DOUBLE, UNFOLD, SCATTER };

/* A stream's number is the tag of its messages. An empty message from the clients closes it. */
struct stream {
    double (*terms)[REDUCTION_CAPACITY]; /* the sum so far, and then what is to be added to it */
    int count, addends, distance;
    enum step next;
    MPI_Request *requests;
    int pending;
};

struct progress_rank {
    struct stream streams[REDUCTION_STREAMS];
    MPI_Request *requests;
};

bool progress_rank_reserve(struct communicator *comm, struct pool *pool,
                           struct progress_rank **if_this_rank_serves, struct error *error)
{
    const int clients = comm->node_size - 1;
    struct progress_rank *progress_rank = NULL;
    if (comm->node_rank == clients && POOL_ALLOC(pool, progress_rank, 1)) {
        for (int s = 0; s < REDUCTION_STREAMS; s++)
            POOL_ALLOC(pool, progress_rank->streams[s].terms, clients + 1);
        progress_rank->requests =
            pool_alloc(pool, REDUCTION_STREAMS * ((size_t)clients + 1), sizeof(MPI_Request));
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

void progress_rank_start_sum(const struct communicator *comm, int stream, const double *terms,
                             double *totals, int count, MPI_Request requests[2])
{
    MPI_Irecv(totals, count, MPI_DOUBLE, comm->progress_rank, stream, comm->with_progress_rank,
              &requests[0]);
    MPI_Isend(terms, count, MPI_DOUBLE, comm->progress_rank, stream, comm->with_progress_rank,
              &requests[1]);
}

void progress_rank_release(struct communicator *comm)
{
    if (!comm->progress_rank)
        return;
    for (int stream = 0; stream < REDUCTION_STREAMS; stream++)
        MPI_Send(NULL, 0, MPI_DOUBLE, comm->progress_rank, stream, comm->with_progress_rank);
    MPI_Comm_free(&comm->with_progress_rank);
    comm->progress_rank = 0;
}

static void send_sum(struct stream *stream, int tag, int rank, MPI_Comm ranks)
{
    MPI_Isend(stream->terms[0], stream->count, MPI_DOUBLE, rank, tag, ranks,
              &stream->requests[stream->pending++]);
}

static void receive_terms(struct stream *stream, int tag, int rank, MPI_Comm ranks, int into)
{
    MPI_Irecv(stream->terms[into], REDUCTION_CAPACITY, MPI_DOUBLE, rank, tag, ranks,
              &stream->requests[stream->pending++]);
    stream->addends = into;
}

/* Adds what the last step has brought, and posts the next step's messages, if it has any. */
static void take_step(const struct communicator *comm, struct stream *stream, int tag)
{
    const int core = 1 << ilogb(comm->size), partner = comm->rank ^ core;
    for (int addend = 1; addend <= stream->addends; addend++)
        for (int i = 0; i < stream->count; i++)
            stream->terms[0][i] += stream->terms[addend][i];
    stream->addends = 0;
    const enum step step = stream->next;
    stream->distance = step == DOUBLE ? 2 * stream->distance : 1;
    stream->next = step == DOUBLE && stream->distance < core ? DOUBLE : (step + 1) % (SCATTER + 1);

    for (int client = 0; client < comm->progress_rank; client++)
        if (step == GATHER)
            receive_terms(stream, tag, client, comm->with_progress_rank, client);
        else if (step == SCATTER)
            send_sum(stream, tag, client, comm->with_progress_rank);
    if (step == DOUBLE && comm->rank < core && core > 1) {
        receive_terms(stream, tag, comm->rank ^ stream->distance / 2, comm->all, 1);
        send_sum(stream, tag, comm->rank ^ stream->distance / 2, comm->all);
    } else if ((step == FOLD || step == UNFOLD) && partner < comm->size) {
        if ((step == FOLD) == (comm->rank < core))
            receive_terms(stream, tag, partner, comm->all, step == FOLD);
        else
            send_sum(stream, tag, partner, comm->all);
    }
}

void progress_rank_serve(struct communicator *comm, struct progress_rank *server)
{
    const int each = comm->progress_rank + 1;
    for (int i = 0; i < REDUCTION_STREAMS * each; i++)
        server->requests[i] = MPI_REQUEST_NULL;
    for (int s = 0; s < REDUCTION_STREAMS; s++) {
        server->streams[s].requests = server->requests + (ptrdiff_t)s * each;
        take_step(comm, &server->streams[s], s);
    }
    for (int open = REDUCTION_STREAMS, index; open > 0;) {
        MPI_Status status;
        MPI_Waitany(REDUCTION_STREAMS * each, server->requests, &index, &status);
        struct stream *stream = &server->streams[index / each];
        if (stream->next == FOLD)
            MPI_Get_count(&status, MPI_DOUBLE, &stream->count);
        open -= --stream->pending == 0 && stream->count == 0;
        while (stream->pending == 0 && stream->count > 0)
            take_step(comm, stream, index / each);
    }
    MPI_Comm_free(&comm->with_progress_rank);
    comm->progress_rank = 0;
}
