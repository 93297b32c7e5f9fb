#include "comm/progress/comm_thread.h"

#include "comm/progress/spin_wait.h"

#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <time.h>

/* In nanoseconds: the pause between checks that the compute thread still drives MPI, and the
 * pause between this thread's own steps once it has stopped doing so. */
enum { WATCH = 2000000, NAP = 100000, SECOND = 1000000000 };

struct comm_thread {
    struct progress_engine *engine;
    struct binding *binding;
    pthread_t thread;
    pthread_mutex_t awake; /* held by the thread unless it sleeps */
    pthread_cond_t called;
    atomic_bool pinned, active, closing;
};

static void watch_for_stalls(struct comm_thread *thread)
{
    for (long pause = WATCH; thread->active;) {
        const unsigned long steps = thread->engine->steps;
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (until.tv_nsec + pause) / SECOND;
        until.tv_nsec = (until.tv_nsec + pause) % SECOND;
        pthread_cond_timedwait(&thread->called, &thread->awake,
                               &until); // NOLINT(*spuriously*,cert-con*)
        pause =
            thread->active && thread->engine->steps == steps && engine_step(thread->engine, true)
                ? NAP
                : WATCH;
    }
}

static void *serve(void *argument)
{
    struct comm_thread *thread = argument;
    binding_pin_communication_thread(thread->binding);
    thread->pinned = true;
    prctl(PR_SET_TIMERSLACK, 1UL); /* the default would stretch every nap by 50 us */
    pthread_mutex_lock(&thread->awake);
    while (!thread->closing) {
        if (!thread->active)
            pthread_cond_wait(&thread->called, &thread->awake);
        if (thread->engine->shared)
            watch_for_stalls(thread);
        for (struct spin_wait on_own_core = {.sleep_at = INFINITY};
             thread->active && !thread->engine->shared; spin_once(&on_own_core))
            engine_step(thread->engine, true);
    }
    pthread_mutex_unlock(&thread->awake);
    return NULL;
}

struct comm_thread *comm_thread_start(struct pool *pool, struct progress_engine *engine,
                                      struct binding *binding, struct error *error)
{
    struct comm_thread *thread;
    if (POOL_ALLOC(pool, thread, 1)) {
        *thread = (struct comm_thread){engine, binding, .awake = PTHREAD_MUTEX_INITIALIZER,
                                       .called = PTHREAD_COND_INITIALIZER};
        /* The thread inherits this mask, and so never runs one of the host's signal handlers. */
        sigset_t all, before;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before);
        const bool started = pthread_create(&thread->thread, NULL, serve, thread) == 0;
        pthread_sigmask(SIG_SETMASK, &before, NULL);
        for (struct spin_wait waiting = {.oversubscribed = true}; started && !thread->pinned;)
            spin_once(&waiting);
        if (started)
            return thread;
    }
    if (pool_check(pool, error))
        error_format(error,
                     "cannot start the communication thread; try " SETTING("progress") " poll");
    return NULL;
}

void comm_thread_set_active(struct comm_thread *thread, bool active)
{
    thread->active = false; /* or the thread would never let go of the mutex */
    pthread_mutex_lock(&thread->awake);
    thread->active = active;
    pthread_cond_signal(&thread->called);
    pthread_mutex_unlock(&thread->awake);
}

void comm_thread_stop(struct comm_thread *thread)
{
    thread->closing = true;
    comm_thread_set_active(thread, false);
    pthread_join(thread->thread, NULL);
}
