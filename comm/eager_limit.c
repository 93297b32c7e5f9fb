#include "comm/eager_limit.h"

#include "comm/clock.h"

#include <math.h>

/* Limits tend to be powers of two that include a header. */
enum { SMALLEST = 4 * 1024, LARGEST = 256 * 1024, HEADER = 256 };
enum { MESSAGE_TAG = 0, SIGNAL_TAG = 1, ROUND_TRIPS = 2 };

/* A send that is complete although no receive has been posted was eager. The round trips give it
 * time to complete. */
static bool send_trial(MPI_Comm ranks, int receiver, const char *message, int bytes)
{
    MPI_Request request;
    int is_eager = 0;
    MPI_Isend(message, bytes, MPI_BYTE, receiver, MESSAGE_TAG, ranks, &request);
    for (int trip = 0; trip < ROUND_TRIPS; trip++) {
        MPI_Send(NULL, 0, MPI_BYTE, receiver, SIGNAL_TAG, ranks);
        MPI_Recv(NULL, 0, MPI_BYTE, receiver, SIGNAL_TAG, ranks, MPI_STATUS_IGNORE);
    }
    MPI_Test(&request, &is_eager, MPI_STATUS_IGNORE);
    MPI_Send(&is_eager, 1, MPI_INT, receiver, SIGNAL_TAG, ranks);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    return is_eager;
}

static bool receive_trial(MPI_Comm ranks, char *message, int bytes)
{
    int is_eager = 0;
    for (int trip = 0; trip < ROUND_TRIPS; trip++) {
        MPI_Recv(NULL, 0, MPI_BYTE, 0, SIGNAL_TAG, ranks, MPI_STATUS_IGNORE);
        MPI_Send(NULL, 0, MPI_BYTE, 0, SIGNAL_TAG, ranks);
    }
    MPI_Recv(&is_eager, 1, MPI_INT, 0, SIGNAL_TAG, ranks, MPI_STATUS_IGNORE);
    MPI_Recv(message, bytes, MPI_BYTE, 0, MESSAGE_TAG, ranks, MPI_STATUS_IGNORE);
    return is_eager;
}

/* Rank 0 sends ever larger messages to the receiver. */
static int largest_eager_message(const struct communicator *comm, int receiver, char *message)
{
    int largest = 0;
    for (int limit = SMALLEST; limit <= LARGEST; limit *= 2) {
        const int bytes = limit - HEADER;
        if (!(comm->rank == 0 ? send_trial(comm->all, receiver, message, bytes)
                              : receive_trial(comm->all, message, bytes)))
            break;
        largest = bytes;
    }
    return largest;
}

/* The least time that rank 0 takes to send a message in pieces and to hear of its arrival. */
static double time_pieces(const struct communicator *comm, int receiver, char *message, int pieces,
                          int bytes)
{
    MPI_Request requests[MOST_PIECES];
    MPI_Status statuses[MOST_PIECES];
    double least = INFINITY;
    for (int trial = 0; trial < 3; trial++) {
        const double start = clock_seconds();
        for (int i = 0; i < pieces; i++)
            if (comm->rank == 0)
                MPI_Isend(message + (ptrdiff_t)i * bytes, bytes, MPI_BYTE, receiver, MESSAGE_TAG,
                          comm->all, &requests[i]);
            else
                MPI_Irecv(message + (ptrdiff_t)i * bytes, bytes, MPI_BYTE, 0, MESSAGE_TAG,
                          comm->all, &requests[i]);
        MPI_Waitall(pieces, requests, statuses);
        if (comm->rank == 0)
            MPI_Recv(NULL, 0, MPI_BYTE, receiver, SIGNAL_TAG, comm->all, MPI_STATUS_IGNORE);
        else
            MPI_Send(NULL, 0, MPI_BYTE, 0, SIGNAL_TAG, comm->all);
        least = fmin(least, clock_seconds() - start);
    }
    return least;
}

/* Returns the size on rank 0, and 0 on the receiver. */
static int choose_piece_bytes(const struct communicator *comm, int receiver, char *message,
                              enum halo_pieces wanted)
{
    const int bytes = largest_eager_message(comm, receiver, message);
    if (bytes == 0 || wanted == PIECES_ON)
        return bytes;
    const int pieces = 2 * LARGEST / bytes < MOST_PIECES ? LARGEST / bytes + 1 : MOST_PIECES;
    const double whole = time_pieces(comm, receiver, message, 1, pieces * bytes),
                 cut = time_pieces(comm, receiver, message, pieces, bytes);
    return comm->rank == 0 && cut < 0.9 * whole ? bytes : 0;
}

bool eager_limit_find(struct communicator *comm, enum halo_pieces wanted, struct error *error)
{
    if (wanted == PIECES_OFF || comm->node_count == 1 || comm->simulated) {
        comm->piece_bytes = 0;
        return true;
    }
    const int receiver = comm->node_ranks[comm->size - 1];
    const bool takes_part = comm->rank == 0 || comm->rank == receiver;

    struct pool pool = {0};
    char *message = pool_alloc(&pool, takes_part ? 2 * LARGEST : 0, 1);
    const bool ok = comm_agree_on_memory(comm, &pool, error);
    if (ok)
        comm->piece_bytes = (size_t)comm_max(
            comm, takes_part ? choose_piece_bytes(comm, receiver, message, wanted) : 0);
    pool_release(&pool);
    return ok;
}
