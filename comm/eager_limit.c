#include "comm/eager_limit.h"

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

bool eager_limit_find(struct communicator *comm, struct error *error)
{
    if (comm->node_count == 1 || comm->simulated || comm->eager_bytes > 0)
        return true;
    const bool is_on_first_node = comm_node_sum(comm, comm->rank == 0) > 0;
    const int receiver = (int)comm_max(comm, is_on_first_node ? 0 : comm->rank);
    const bool takes_part = comm->rank == 0 || comm->rank == receiver;
    struct pool pool = {0};
    char *message = pool_alloc(&pool, takes_part ? LARGEST : 0, 1);
    const bool ok = comm_agree_on_memory(comm, &pool, error);
    if (ok)
        comm->eager_bytes =
            (size_t)comm_max(comm, takes_part ? largest_eager_message(comm, receiver, message) : 0);
    pool_release(&pool);
    return ok;
}
