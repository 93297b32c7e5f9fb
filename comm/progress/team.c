#include "comm/progress/team.h"

#include "comm/clock.h"
#include "comm/progress/comm_thread.h"
#include "comm/progress/spin_wait.h"

#include <math.h>
#include <string.h>

const char *const progress_names[PROGRESS_COUNT + 1] = {"thread", "poll", "none", "rank"};

/* Over TCP a test is a system call, which can take longer than a block. So a thread that has work
 * computes this many times as long as its last test took, up to a limit in seconds. */
static const double WORK_PER_TEST = 16, LONGEST_PAUSE = 100e-6;

struct member {
    alignas(128) struct team *team;
    int index;
    unsigned long posted[CHANNEL_COUNT], seen_complete[CHANNEL_COUNT];
    struct halo_run *runs;
    size_t run_count;
    bool calls_mpi;
    double next_test; /* the time, or 0 for at once */
    struct trace_lane *lane;
};

struct team {
    struct progress_engine engine;
    struct comm_thread *comm_thread;
    struct team_plan plan;
    struct member *members;
    int size;
    bool polls; /* member 0 may call MPI_Test */
    bool asks;  /* it calls MPI_Test only to learn whether to stop overlapping */
    bool oversubscribed;
};

static void open_channels(struct team *team, const struct communicator *comm, struct pool *pool)
{
    struct channel_state *channels = team->engine.channels;
    const bool delays_halos = team->plan.halo_latency > 0;
    const bool has_halo = team->plan.halo->neighbour_count > 0 || delays_halos;
    channels[CHANNEL_SUMS] = (struct channel_state){
        .posts = tree_create(pool, team->size, REDUCTION_CAPACITY),
        .needs_mpi = comm->size > 1 || team->plan.latency > 0 || comm->progress_rank || has_halo};
    channels[CHANNEL_SECOND_SUMS] =
        (struct channel_state){tree_create(pool, team->size, MOST_SECOND_SUMS),
                               .needs_mpi = channels[CHANNEL_SUMS].needs_mpi};
    channels[CHANNEL_HALO] = (struct channel_state){
        tree_create(pool, team->size, 0),
        .halo = halo_create(comm, pool, team->plan.halo, STREAM_PRODUCT), .needs_mpi = has_halo};

    channels[CHANNEL_EXCHANGE] = (struct channel_state){
        tree_create(pool, team->size, 0), .needs_mpi = comm->size > 1 || delays_halos};
    channels[CHANNEL_BARRIER] = (struct channel_state){.posts = tree_create(pool, team->size, 0)};
}

struct team *team_create(const struct communicator *comm, struct pool *pool,
                         struct binding *binding, struct team_plan plan, struct error *error)
{
    struct team *team;
    if (POOL_ALLOC(pool, team, 1)) {
        team->plan = plan;
        team->size = binding->plan.thread_count;
        POOL_ALLOC(pool, team->members, team->size);
        open_channels(team, comm, pool);
    }
    if (!pool_check(pool, error) || !team)
        return NULL;
    for (int s = 0; s < REDUCTION_STREAMS; s++)
        team->engine.reductions[s] =
            (struct reduction){comm, s, plan.latency, plan.latency_p99, .noise_state[2] = s};
    team->engine.halo_latency = plan.halo_latency;
    /* SimGrid moves messages without being asked, and version 3.32 slows down with every MPI_Test
     * that succeeds. So there, sweeps do not poll and waits block. */
    team->polls = plan.progress != PROGRESS_NONE && !comm->simulated;
    team->asks = plan.progress != PROGRESS_NONE && comm->simulated;
    team->oversubscribed = binding->oversubscribed;
    if (plan.progress != PROGRESS_THREAD || !team->engine.channels[CHANNEL_SUMS].needs_mpi)
        return team;
    team->engine.shared =
        binding->plan.comm_placement == COMM_THREAD_SHARED || binding->oversubscribed;
    team->comm_thread = comm_thread_start(pool, &team->engine, binding, error);
    return team->comm_thread ? team : NULL;
}

void team_destroy(struct team *team)
{
    if (team && team->comm_thread)
        comm_thread_stop(team->comm_thread);
}

void team_set_active(struct team *team, bool active)
{
    if (team->comm_thread)
        comm_thread_set_active(team->comm_thread, active);
}

void team_set_latency(struct team *team, double seconds)
{
    for (int s = 0; s < REDUCTION_STREAMS; s++)
        team->engine.reductions[s].latency = seconds;
}

void team_set_trace(struct team *team, const struct trace *trace)
{
    for (int t = 0; t < team->size; t++)
        team->members[t].lane = trace ? &trace->lanes[t] : NULL;
    team->engine.lane = trace ? &trace->lanes[team->size] : NULL;
}

struct trace_lane *team_lane(const struct member *member)
{
    return member->lane;
}

struct member *team_join(struct team *team, struct pool *pool, int index, const struct span *spans,
                         int span_count)
{
    struct member *member = &team->members[index];
    member->team = team;
    member->index = index;
    member->calls_mpi = index == 0 && team->engine.channels[CHANNEL_SUMS].needs_mpi &&
                        (!team->comm_thread || team->engine.shared);
    member->runs = halo_plan_runs_in(team->plan.halo, pool, spans, span_count, &member->run_count);
    return member;
}

void team_post_sums(struct member *member, enum channel channel, enum reduction_kind kind,
                    const double *terms, int count)
{
    struct channel_state *state = &member->team->engine.channels[channel];
    if (member->index == 0 && state->needs_mpi) {
        state->kind = kind;
        state->count = count;
    }
    tree_post(state->posts, member->index, ++member->posted[channel], terms, count);
}

void team_post_halo(struct member *member, double *vector)
{
    struct channel_state *state = &member->team->engine.channels[CHANNEL_HALO];
    halo_pack(state->halo, member->runs, member->run_count, vector);
    if (member->index == 0 && state->needs_mpi)
        state->vector = vector;
    tree_post(state->posts, member->index, ++member->posted[CHANNEL_HALO], NULL, 0);
}

static void post_exchange(struct member *member, struct halo *halo, double *vector, int count)
{
    struct channel_state *state = &member->team->engine.channels[CHANNEL_EXCHANGE];
    if (member->index == 0 && state->needs_mpi) {
        state->halo = halo;
        state->vector = vector;
        state->count = count;
    }
    tree_post(state->posts, member->index, ++member->posted[CHANNEL_EXCHANGE], NULL, 0);
}

double team_start_exchange(struct member *member, struct halo *halo, double *ghosts)
{
    post_exchange(member, halo, ghosts, 0);
    return team_start(member);
}

double team_sum_over_ranks(struct member *member, MPI_Comm ranks, double *array, int count)
{
    if (member->index == 0)
        member->team->engine.channels[CHANNEL_EXCHANGE].ranks = ranks;
    post_exchange(member, NULL, array, count);
    const double seconds = team_start(member);
    return seconds + team_wait(member, CHANNEL_EXCHANGE);
}

void team_arrive(struct member *member)
{
    tree_post(member->team->engine.channels[CHANNEL_BARRIER].posts, member->index,
              ++member->posted[CHANNEL_BARRIER], NULL, 0);
}

double team_barrier(struct member *member)
{
    const double seconds = team_wait(member, CHANNEL_BARRIER); /* for an earlier team_arrive */
    team_arrive(member);
    return seconds + team_wait(member, CHANNEL_BARRIER);
}

static bool is_complete(struct member *member, enum channel channel)
{
    const unsigned long number = member->posted[channel];
    if (member->seen_complete[channel] < number &&
        engine_has_completed(&member->team->engine, channel, number))
        member->seen_complete[channel] = number;
    return member->seen_complete[channel] == number;
}

double team_start(struct member *member)
{
    if (!member->calls_mpi)
        return 0;
    struct progress_engine *engine = &member->team->engine;
    const double start = clock_seconds();
    const bool may_block = member->lane &&
                           member->seen_complete[CHANNEL_SUMS] < member->posted[CHANNEL_SUMS] &&
                           engine->channels[CHANNEL_SUMS].kind != REDUCE_OVERLAPPED;
    team_poll(member);
    for (enum channel channel = 0; !member->team->polls && channel < CHANNEL_COUNT; channel++)
        for (struct spin_wait waiting = {.oversubscribed = member->team->oversubscribed};
             engine->channels[channel].needs_mpi; spin_once(&waiting)) {
            engine_start(engine, channel);
            if (engine->started[channel] >= member->posted[channel])
                break;
            /* A member that has yet to post may be waiting for an earlier operation. */
            for (enum channel earlier = 0; earlier < CHANNEL_COUNT; earlier++)
                engine_advance(engine, earlier, false);
        }
    if (may_block)
        trace_add(member->lane, TRACE_REDUCTION_WAIT, 0, start);
    return clock_seconds() - start;
}

void team_poll(struct member *member)
{
    if (!member->calls_mpi || !member->team->polls)
        return;
    const double start = member->next_test > 0 ? clock_seconds() : 0;
    const bool is_due = start >= member->next_test;
    if (!engine_step(&member->team->engine, is_due)) {
        member->next_test = 0;
    } else if (is_due) {
        const double end = clock_seconds(), cost = start > 0 ? end - start : 0;
        member->next_test = end + fmin(WORK_PER_TEST * cost, LONGEST_PAUSE);
    }
}

bool team_test(struct member *member, enum channel channel)
{
    if (is_complete(member, channel))
        return true;
    team_poll(member);
    if (member->calls_mpi && member->team->asks) {
        clock_advance_simulation();
        engine_advance(&member->team->engine, channel, false);
    }
    return is_complete(member, channel);
}

double team_wait(struct member *member, enum channel channel)
{
    if (is_complete(member, channel))
        return 0;
    struct team *team = member->team;
    const double start = clock_seconds();
    for (struct spin_wait waiting = {.oversubscribed = team->oversubscribed};;
         spin_once(&waiting)) {
        if (member->calls_mpi && !team->polls)
            engine_advance(&team->engine, channel, !team->oversubscribed);
        member->next_test = 0;
        if (team_test(member, channel))
            break;
    }
    trace_add(member->lane, carries_sums(channel) ? TRACE_REDUCTION_WAIT : TRACE_HALO_WAIT, 0,
              start);
    return clock_seconds() - start;
}

void team_totals(struct member *member, enum channel channel, double *totals, int count)
{
    const struct progress_engine *engine = &member->team->engine;
    if (engine->channels[channel].needs_mpi)
        memcpy(totals, engine->totals[channel], (size_t)count * sizeof *totals);
    else
        tree_totals(engine->channels[channel].posts, member->posted[channel], totals, count);
}
