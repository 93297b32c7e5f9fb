/* Neighbour-to-neighbour exchange of a vector's edges. Ghosts land in the vector itself, behind
 * the elements that the rank owns. A message to another node may go in pieces that MPI sends
 * without a handshake; see eager_limit.h. */
#ifndef PIPESTAB_HALO_H
#define PIPESTAB_HALO_H

#include "comm/communicator.h"

struct halo_neighbour {
    int rank;
    int send_tag, receive_tag;    /* these tell apart the faces that two ranks have in common */
    size_t send_count;            /* its share of the send buffer, which follows the one before */
    size_t ghost_at, ghost_count; /* where its values land in the vector */
};

/* Consecutive elements of the vector that go to consecutive elements of the send buffer. */
struct halo_run {
    size_t from, to, length;
};

/* Set the pool, and leave the rest zero. If an allocation fails, the plan is incomplete, and the
 * caller must check the pool. */
struct halo_plan {
    struct pool *pool;
    struct halo_neighbour *neighbours;
    struct halo_run *runs;
    size_t neighbour_count, run_count, send_count;
};

void halo_plan_add_neighbour(struct halo_plan *plan, int rank, size_t ghost_at, size_t ghost_count);
/* The same for the rank across a face of a box, numbered as in cartesian.h. On a periodic grid a
 * rank may lie across several faces, and may be its own neighbour. */
void halo_plan_add_face(struct halo_plan *plan, int face, int rank, size_t ghost_at,
                        size_t ghost_count);

/* Appends elements to the message for the neighbour added last. */
void halo_plan_add_send(struct halo_plan *plan, size_t from, size_t length);

/* Consecutive elements of a vector. */
struct span {
    size_t begin, end;
};

/* The runs that lie in the spans, cut to fit. */
struct halo_run *halo_plan_runs_in(const struct halo_plan *plan, struct pool *pool,
                                   const struct span *spans, int span_count, size_t *count);

/* Exchanges on different streams may be in flight together. */
enum halo_stream {
    STREAM_PRODUCT,
    STREAM_TILES,
    STREAM_PRECONDITIONER,
    STREAM_REDISTRIBUTION,
    STREAM_SET_UP
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct halo *halo_create(const struct communicator *comm, struct pool *pool,
                         const struct halo_plan *plan, enum halo_stream stream);

/* Threads may pack different runs at once, while no exchange is in flight. */
void halo_pack(struct halo *halo, const struct halo_run *runs, size_t count, const double *vector);

/* Or they may fill it themselves, neighbour after neighbour. */
double *halo_send_buffer(struct halo *halo);

/* From start until advance returns true, the vector's ghosts belong to MPI. */
void halo_start(struct halo *halo, double *vector);
bool halo_advance(struct halo *halo, bool wait);

#endif
