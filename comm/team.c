#include "comm/team.h"

#include "comm/clock.h"
#include "comm/memory.h"
#include "comm/relay.h"
#include "comm/world.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>

const char *const progress_names[PROGRESS_COUNT] = {"thread", "poll", "none", "rank"};

/* On a shared core the communication thread keeps the core long enough for a quick reduction, or
 * for half the time since the last one. Only then does it give way and nap between tests, because
 * a nap costs tens of microseconds and keeps the other ranks waiting too. */
static const double AWAKE_SECONDS = 100e-6, AWAKE_SHARE = 0.5, NAP_SECONDS = 50e-6;

/* Operations are numbered from 1 on each channel. A member's posts alternate between two slots:
 * it can be one operation ahead of a member that still reads its last post, never two. */
struct post {
    alignas(128) atomic_ulong number;
    int count;
    enum reduction_kind kind;
    double terms[REDUCTION_CAPACITY];
};

struct member {
    struct post sums[2];
    alignas(128) atomic_ulong halo_number;
    double *halo_vector;

    /* Private to the member. */
    alignas(128) struct team *team;
    unsigned long posted[CHANNEL_COUNT], seen_complete[CHANNEL_COUNT];
    struct halo_run *runs;
    size_t run_count;
    unsigned long handed_over[CHANNEL_COUNT];
    bool drives, lends_core;
};

struct team {
    struct member *members;
    struct binding *binding;
    const struct halo_plan *plan;
    struct halo *halo;
    struct reduction *reduction;
    int size;
    bool polls;                 /* member 0 may call MPI_Test */
    bool driven[CHANNEL_COUNT]; /* if not, an operation is complete once everyone has posted */
    bool has_thread, thread_sleeps, crowded;
    pthread_t thread;

    /* Written by the driver. */
    alignas(128) atomic_ulong completed[CHANNEL_COUNT];
    double totals[REDUCTION_CAPACITY];
    alignas(128) unsigned long started[CHANNEL_COUNT];
    double terms[REDUCTION_CAPACITY];

    alignas(128) sem_t core_lent, core_returned;
    enum channel awaited;
    atomic_bool closing;
};

static bool all_posted(const struct team *team, enum channel channel, unsigned long number)
{
    for (struct member *it = team->members; it < team->members + team->size; it++)
        if ((channel == CHANNEL_SUMS ? it->sums[number % 2].number : it->halo_number) < number)
            return false;
    return true;
}

static void add_posts(const struct team *team, unsigned long number, double *totals)
{
    const struct post *first = &team->members[0].sums[number % 2];
    memcpy(totals, first->terms, (size_t)first->count * sizeof *totals);
    for (int m = 1; m < team->size; m++)
        for (int i = 0; i < first->count; i++)
            totals[i] += team->members[m].sums[number % 2].terms[i];
}

/* ---- The driver: the one thread that calls MPI ---- */

static bool in_flight(const struct team *team, enum channel channel)
{
    return team->started[channel] > team->completed[channel];
}

static void start_if_posted(struct team *team, enum channel channel)
{
    const unsigned long number = team->started[channel] + 1;
    if (!team->driven[channel] || in_flight(team, channel) || !all_posted(team, channel, number))
        return;
    team->started[channel] = number;
    if (channel == CHANNEL_HALO) {
        halo_start(team->halo, team->members[0].halo_vector);
    } else {
        const struct post *post = &team->members[0].sums[number % 2];
        add_posts(team, number, team->terms);
        reduction_start(team->reduction, post->kind, team->terms, team->totals, post->count);
    }
}

static void advance(struct team *team, enum channel channel, bool wait)
{
    if (in_flight(team, channel) &&
        (channel == CHANNEL_HALO ? halo_advance(team->halo, wait)
                                 : reduction_advance(team->reduction, wait)))
        atomic_store_explicit(&team->completed[channel], team->started[channel],
                              memory_order_release);
}

/* Returns whether anything is still in flight. */
static bool drive(struct team *team)
{
    start_if_posted(team, CHANNEL_SUMS);
    start_if_posted(team, CHANNEL_HALO);
    advance(team, CHANNEL_HALO, false);
    advance(team, CHANNEL_SUMS, false);
    return in_flight(team, CHANNEL_SUMS) || in_flight(team, CHANNEL_HALO);
}

/* ---- The communication thread ---- */

/* Returns whether the core was lent. */
static bool sleep_until_lent(struct team *team, bool nap_only)
{
    if (!nap_only)
        return sem_wait(&team->core_lent) == 0;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    const long second = 1000000000, nanoseconds = until.tv_nsec + (long)(NAP_SECONDS * 1e9);
    until.tv_sec += nanoseconds / second;
    until.tv_nsec = nanoseconds % second;
    return sem_timedwait(&team->core_lent, &until) == 0;
}

static void serve_from_shared_core(struct team *team)
{
    prctl(PR_SET_TIMERSLACK, 1UL); /* the default would stretch every nap by 50 us */
    double last_returned = clock_seconds();
    for (bool busy = false; !team->closing;) {
        const bool lent = sleep_until_lent(team, busy);
        busy = drive(team);
        if (!lent)
            continue;
        const double now = clock_seconds();
        const double drowsy = now + fmax(AWAKE_SECONDS, AWAKE_SHARE * (now - last_returned));
        const enum channel awaited = team->awaited;
        while (busy && ((awaited < CHANNEL_COUNT && in_flight(team, awaited)) ||
                        clock_seconds() < drowsy)) {
            if (team->binding->oversubscribed)
                sched_yield();
            busy = drive(team);
        }
        last_returned = clock_seconds();
        sem_post(&team->core_returned);
    }
}

/* A scheduler need not run a thread just because it was woken, so the member that shares the core
 * blocks until it gets it back: after `awaited` completes or, for CHANNEL_COUNT, soon. */
static void lend_core(struct team *team, enum channel awaited)
{
    team->awaited = awaited;
    sem_post(&team->core_lent);
    while (sem_wait(&team->core_returned) != 0)
        continue; /* interrupted by a signal */
}

static void *communication_thread(void *argument)
{
    struct team *team = argument;
    binding_pin_communication_thread(team->binding);
    if (team->thread_sleeps)
        serve_from_shared_core(team);
    for (unsigned turns = 0; !team->closing; wait_a_moment(&turns, false))
        drive(team);
    return NULL;
}

/* ---- Set-up ---- */

struct team *team_create(struct binding *binding, enum progress progress, double latency_seconds,
                         const struct halo_plan *plan)
{
    struct team *team = allocate(1, sizeof *team);
    team->size = binding->plan.thread_count;
    team->members = allocate((size_t)team->size, sizeof *team->members);
    team->binding = binding;
    team->plan = plan;
    team->halo = halo_create(plan);
    team->reduction = reduction_create(latency_seconds);
    /* SimGrid moves messages without being asked, and version 3.32 slows down with every MPI_Test
     * that succeeds. So there, all shadow work is done before one blocking wait. */
    team->polls = progress != PROGRESS_NONE && !world_is_simulated();
    team->driven[CHANNEL_SUMS] = world_size() > 1 || latency_seconds > 0 || relay_in_use();
    team->driven[CHANNEL_HALO] = plan->neighbour_count > 0;
    team->has_thread = progress == PROGRESS_THREAD && team->driven[CHANNEL_SUMS];
    team->thread_sleeps =
        team->has_thread && (binding->plan.seat == SEAT_SHARED || binding->oversubscribed);
    team->crowded = binding->oversubscribed;
    sem_init(&team->core_lent, 0, 0);
    sem_init(&team->core_returned, 0, 0);
    if (team->has_thread && pthread_create(&team->thread, NULL, communication_thread, team) != 0)
        world_abort("cannot start the communication thread; try --progress poll");
    return team;
}

void team_destroy(struct team *team)
{
    if (team->has_thread) {
        team->closing = true;
        sem_post(&team->core_lent);
        pthread_join(team->thread, NULL);
    }
    for (int m = 0; m < team->size; m++)
        free(team->members[m].runs);
    sem_destroy(&team->core_lent);
    sem_destroy(&team->core_returned);
    halo_destroy(team->halo);
    reduction_destroy(team->reduction);
    free(team->members);
    free(team);
}

struct member *team_join(struct team *team, int index, size_t begin, size_t end)
{
    struct member *member = &team->members[index];
    member->team = team;
    member->drives = index == 0 && !team->has_thread;
    member->lends_core = index == team->size - 1 && team->thread_sleeps;
    member->runs = halo_plan_runs_in(team->plan, begin, end, &member->run_count);
    return member;
}

/* ---- The compute threads' side ---- */

void team_post_sums(struct member *member, enum reduction_kind kind, const double *terms, int count)
{
    const unsigned long number = ++member->posted[CHANNEL_SUMS];
    struct post *post = &member->sums[number % 2];
    post->kind = kind;
    post->count = count;
    memcpy(post->terms, terms, (size_t)count * sizeof *terms);
    atomic_store_explicit(&post->number, number, memory_order_release);
}

void team_post_halo(struct member *member, double *vector)
{
    halo_pack(member->team->halo, member->runs, member->run_count, vector);
    member->halo_vector = vector;
    atomic_store_explicit(&member->halo_number, ++member->posted[CHANNEL_HALO],
                          memory_order_release);
}

double team_start(struct member *member)
{
    struct team *team = member->team;
    if (!team->driven[CHANNEL_SUMS] || (!member->drives && !member->lends_core))
        return 0;
    const double start = clock_seconds();
    bool any = false;
    for (enum channel channel = 0; channel < CHANNEL_COUNT; channel++) {
        const unsigned long number = member->posted[channel];
        if (!team->driven[channel] || member->handed_over[channel] == number)
            continue;
        for (unsigned turns = 0; !all_posted(team, channel, number);)
            wait_a_moment(&turns, team->crowded);
        if (member->drives)
            start_if_posted(team, channel);
        member->handed_over[channel] = number;
        any = true;
    }
    if (any && member->lends_core)
        lend_core(team, CHANNEL_COUNT);
    return clock_seconds() - start;
}

static bool is_complete(struct member *member, enum channel channel)
{
    const struct team *team = member->team;
    const unsigned long number = member->posted[channel];
    if (member->seen_complete[channel] < number &&
        (team->driven[channel] ? team->completed[channel] >= number
                               : all_posted(team, channel, number)))
        member->seen_complete[channel] = number;
    return member->seen_complete[channel] == number;
}

bool team_test(struct member *member, enum channel channel)
{
    if (is_complete(member, channel))
        return true;
    if (!member->drives || !member->team->polls)
        return false;
    drive(member->team);
    return is_complete(member, channel);
}

double team_wait(struct member *member, enum channel channel)
{
    if (is_complete(member, channel))
        return 0;
    struct team *team = member->team;
    const double start = clock_seconds();
    if (member->lends_core && team->driven[channel])
        lend_core(team, channel);
    for (unsigned turns = 0;; wait_a_moment(&turns, team->crowded)) {
        if (member->drives && team->polls)
            drive(team);
        else if (member->drives)
            advance(team, channel, !team->crowded);
        if (is_complete(member, channel))
            return clock_seconds() - start;
    }
}

void team_totals(struct member *member, double *totals)
{
    const struct team *team = member->team;
    const unsigned long number = member->posted[CHANNEL_SUMS];
    if (team->driven[CHANNEL_SUMS])
        memcpy(totals, team->totals, (size_t)member->sums[number % 2].count * sizeof *totals);
    else
        add_posts(team, number, totals);
}
