/* A rank's compute threads, and the hand-off between them and whoever drives MPI.
 *
 * Every member posts its part of every reduction and halo, in the same order. Those complete only
 * after all members have posted, so they are also the team's only barriers: what one member wrote
 * before posting, every member may read after completion. A member owns its counts of operations.
 */
#ifndef PIPESTAB_TEAM_H
#define PIPESTAB_TEAM_H

#include "comm/binding.h"
#include "comm/progress/progress_engine.h"

enum progress {
    PROGRESS_THREAD, /* a dedicated thread makes the MPI calls; see comm_thread.h */
    PROGRESS_POLL,   /* member 0 does, whenever it polls */
    PROGRESS_NONE,   /* member 0 posts, and makes no further call until it waits */
    PROGRESS_RANK,   /* as poll, with reductions sent to the node's progress rank */
    PROGRESS_COUNT
};
extern const char *const progress_names[PROGRESS_COUNT + 1];

enum { MOST_SECOND_SUMS = 8 }; /* The second channel of sums takes only overlapped reductions. */

struct member;

struct team_plan {
    enum progress progress;
    double latency; /* of each reduction; emulated, in seconds */
    const struct halo_plan *halo;
    double halo_latency; /* the same for each halo and exchange */
    double latency_p99;  /* of the reductions, or 0 if their latency does not vary */
};

/* Has as many members as the binding has threads; member 0 is the calling thread. The communicator,
 * the binding and the halo's plan must outlive it. NULL on failure, which may be this rank's alone.
 */
struct team *team_create(const struct communicator *comm, struct pool *pool,
                         struct binding *binding, struct team_plan plan, struct error *error);
void team_destroy(struct team *team); /* accepts NULL */

/* Operations may be posted only while the team is active. An inactive team runs no thread. */
void team_set_active(struct team *team, bool active);

/* The team must be inactive. A team that was made on a single rank with no latency cannot
 * emulate one. */
void team_set_latency(struct team *team, double seconds);

/* The team must be inactive. NULL ends the tracing. */
void team_set_trace(struct team *team, const struct trace *trace);

/* The member's lane of the trace, or NULL. */
struct trace_lane *team_lane(const struct member *member);

/* Called once by each compute thread, which owns these spans of every vector. */
struct member *team_join(struct team *team, struct pool *pool, int index, const struct span *spans,
                         int span_count);

/* Both copy what they send. Nothing is sure to move before team_start. */
void team_post_sums(struct member *member, enum channel channel, enum reduction_kind kind,
                    const double *terms, int count);
void team_post_halo(struct member *member, double *vector);

/* Waits for all threads of this rank, and keeps the messages in flight moving meanwhile. Like every
 * function here that returns a double, it returns the seconds that it took. */
double team_barrier(struct member *member);

/* The first half of a barrier, whose second half is to wait on CHANNEL_BARRIER. */
void team_arrive(struct member *member);

/* Starts the exchange of a preconditioner or of the tiles, whose send buffer the members have
 * filled. Wait for it on CHANNEL_EXCHANGE. */
double team_start_exchange(struct member *member, struct halo *halo, double *ghosts);

/* Replaces an array that the members share by its sum over the given ranks, and waits for that. MPI
 * blocks meanwhile, so this is for a set-up. */
double team_sum_over_ranks(struct member *member, MPI_Comm ranks, double *array, int count);

/* Returns the seconds that it took, which for a blocking reduction may be all of it. */
double team_start(struct member *member);

/* Keeps what is in flight moving. Cheap enough to call between blocks. */
void team_poll(struct member *member);

/* Polls, and says whether the channel's last operation is complete. */
bool team_test(struct member *member, enum channel channel);

/* Waits for it, and returns the seconds spent waiting. */
double team_wait(struct member *member, enum channel channel);

/* The totals of the completed reduction: the same bits for every member. */
void team_totals(struct member *member, enum channel channel, double *totals, int count);

#endif
