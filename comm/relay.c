#include "comm/relay.h"

enum { RELAY_TAG = 3 }; /* an empty message dismisses the relay */

struct relay {
    double (*terms)[REDUCTION_CAPACITY], totals[REDUCTION_CAPACITY];
    MPI_Request *requests;
    MPI_Status *statuses;
};

bool relay_appoint(struct world *world, struct pool *pool, struct relay **if_this_rank_relays,
                   struct error *error)
{
    const int clients = world->node_size - 1;
    struct relay *relay = NULL;
    if (world->node_rank == clients && TAKE(pool, relay, 1)) {
        TAKE(pool, relay->terms, clients);
        TAKE(pool, relay->statuses, clients);
        relay->requests = pool_take(pool, (size_t)clients, sizeof(MPI_Request));
    }
    const bool room = clients > 0 ||
                      FAIL(error, SETTING("progress") " rank needs at least 2 ranks on every node, "
                                                      "as one of them only drives the reductions");
    if (!world_agree(world, room && pool_check(pool, error), error))
        return false;
    MPI_Comm_dup(world->node, &world->with_relay);
    world->relay = clients;
    world_split(world, relay != NULL);
    *if_this_rank_relays = relay;
    return true;
}

void relay_start(const struct world *world, const double *terms, double *totals, int count,
                 MPI_Request requests[2])
{
    MPI_Irecv(totals, count, MPI_DOUBLE, world->relay, RELAY_TAG, world->with_relay, &requests[0]);
    MPI_Isend(terms, count, MPI_DOUBLE, world->relay, RELAY_TAG, world->with_relay, &requests[1]);
}

void relay_dismiss(struct world *world)
{
    if (!world->relay)
        return;
    MPI_Send(NULL, 0, MPI_DOUBLE, world->relay, RELAY_TAG, world->with_relay);
    MPI_Comm_free(&world->with_relay);
    world->relay = 0;
}

void relay_serve(struct world *world, struct relay *it)
{
    const int clients = world->relay;
    for (;;) {
        for (int c = 0; c < clients; c++)
            MPI_Irecv(it->terms[c], REDUCTION_CAPACITY, MPI_DOUBLE, c, RELAY_TAG, world->with_relay,
                      &it->requests[c]);
        MPI_Waitall(clients, it->requests, it->statuses);
        int count;
        MPI_Get_count(&it->statuses[0], MPI_DOUBLE, &count);
        if (count == 0)
            break;

        for (int c = 1; c < clients; c++)
            for (int i = 0; i < count; i++)
                it->terms[0][i] += it->terms[c][i];
        MPI_Allreduce(it->terms[0], it->totals, count, MPI_DOUBLE, MPI_SUM, world->all);
        for (int c = 0; c < clients; c++)
            MPI_Isend(it->totals, count, MPI_DOUBLE, c, RELAY_TAG, world->with_relay,
                      &it->requests[c]);
        MPI_Waitall(clients, it->requests, it->statuses);
    }
    MPI_Comm_free(&world->with_relay);
    world->relay = 0;
}
