#include "comm/relay.h"

#include "comm/memory.h"
#include "comm/reduction.h"
#include "comm/world_mpi.h"

#include <stdlib.h>

enum { RELAY_TAG = 3 }; /* an empty message dismisses the relay */

static struct {
    MPI_Comm node;
    int clients; /* also the relay's rank on the node; 0 while there is no relay */
} relay;

bool relay_appoint(bool *this_rank_relays, struct error *error)
{
    const bool room = world_node_size() > 1 ||
                      FAIL(error, "--progress rank needs at least 2 ranks on every node, as one of "
                                  "them only drives the reductions");
    if (!world_agree(room, error))
        return false;
    MPI_Comm_dup(world_node_communicator(), &relay.node);
    relay.clients = world_node_size() - 1;
    *this_rank_relays = world_node_rank() == relay.clients;
    world_split(*this_rank_relays);
    return true;
}

bool relay_in_use(void)
{
    return relay.clients > 0;
}

void relay_start(const double *terms, double *totals, int count, void *requests)
{
    MPI_Request *request = requests;
    MPI_Irecv(totals, count, MPI_DOUBLE, relay.clients, RELAY_TAG, relay.node, &request[0]);
    MPI_Isend(terms, count, MPI_DOUBLE, relay.clients, RELAY_TAG, relay.node, &request[1]);
}

void relay_dismiss(void)
{
    if (!relay_in_use())
        return;
    MPI_Send(NULL, 0, MPI_DOUBLE, relay.clients, RELAY_TAG, relay.node);
    MPI_Comm_free(&relay.node);
    relay.clients = 0;
}

void relay_serve(void)
{
    const size_t clients = (size_t)relay.clients;
    double(*terms)[REDUCTION_CAPACITY] = allocate(clients, sizeof *terms);
    double *totals = allocate(REDUCTION_CAPACITY, sizeof *totals);
    MPI_Request *requests = allocate(clients, sizeof(MPI_Request));
    MPI_Status *statuses = allocate(clients, sizeof(MPI_Status));

    for (;;) {
        for (int c = 0; c < relay.clients; c++)
            MPI_Irecv(terms[c], REDUCTION_CAPACITY, MPI_DOUBLE, c, RELAY_TAG, relay.node,
                      &requests[c]);
        MPI_Waitall(relay.clients, requests, statuses);
        int count;
        MPI_Get_count(&statuses[0], MPI_DOUBLE, &count);
        if (count == 0)
            break;

        for (int c = 1; c < relay.clients; c++)
            for (int i = 0; i < count; i++)
                terms[0][i] += terms[c][i];
        MPI_Allreduce(terms[0], totals, count, MPI_DOUBLE, MPI_SUM, world_communicator());
        for (int c = 0; c < relay.clients; c++)
            MPI_Isend(totals, count, MPI_DOUBLE, c, RELAY_TAG, relay.node, &requests[c]);
        MPI_Waitall(relay.clients, requests, statuses);
    }
    MPI_Comm_free(&relay.node);
    relay.clients = 0;
    free(terms);
    free(totals);
    free(requests);
    free(statuses);
}
