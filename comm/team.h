/* A rank's compute threads, and the hand-off between them and whoever drives MPI.
 *
 * There are two channels, one for a reduction and one for a halo, each with at most one operation
 * in flight. Every member posts its part of every operation, in the same order. An operation
 * completes only after all members have posted, so it is also the team's only barrier: what one
 * member wrote before posting, every member may read after completion. */
#ifndef PIPESTAB_TEAM_H
#define PIPESTAB_TEAM_H

#include "comm/binding.h"
#include "comm/halo.h"
#include "comm/reduction.h"

enum progress {
    PROGRESS_THREAD, /* a dedicated thread makes every MPI call */
    PROGRESS_POLL,   /* member 0 does, whenever it tests */
    PROGRESS_NONE,   /* member 0 posts, and makes no further call until it waits */
    PROGRESS_RANK,   /* as poll, with reductions sent to the node's relay */
    PROGRESS_COUNT
};
extern const char *const progress_names[PROGRESS_COUNT];

enum channel { CHANNEL_SUMS, CHANNEL_HALO, CHANNEL_COUNT };

struct team;
struct member;

/* Has as many members as the binding has threads; member 0 is the calling thread. The binding and
 * the plan must outlive the team. */
struct team *team_create(struct binding *binding, enum progress progress, double latency_seconds,
                         const struct halo_plan *plan);
void team_destroy(struct team *team);

/* Called once by each compute thread, which owns places [begin, end) of every vector. */
struct member *team_join(struct team *team, int index, size_t begin, size_t end);

/* Both copy what they send. Nothing is sure to move before team_start. */
void team_post_sums(struct member *member, enum reduction_kind kind, const double *terms,
                    int count);
void team_post_halo(struct member *member, double *vector);

/* Returns the seconds that it took, which for a blocking reduction may be all of it. */
double team_start(struct member *member);

/* Whether the channel's last operation is complete. Cheap enough to call between blocks. */
bool team_test(struct member *member, enum channel channel);

/* Waits for it, and returns the seconds spent waiting. */
double team_wait(struct member *member, enum channel channel);

/* The totals of the completed reduction: the same bits for every member. */
void team_totals(struct member *member, double *totals);

#endif
