#include "comm/threads.h"

#include <ctype.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#ifdef _OPENMP
#include <omp.h>
#endif

static void run_pinned(struct binding *binding, int index, void (*body)(int, void *), void *context)
{
    cpu_set_t before[MAX_CPUS / CPU_SETSIZE];
    const bool restore = binding->pin && sched_getaffinity(0, sizeof before, before) == 0;
    fenv_t environment;
    fegetenv(&environment);
    fesetenv(FE_DFL_ENV);
    binding_pin_thread(binding, index);
    body(index, context);
    fesetenv(&environment);
    if (restore)
        sched_setaffinity(0, sizeof before, before);
}

int threads_available(void)
{
#ifdef _OPENMP
    if (!omp_in_parallel() && omp_get_max_active_levels() > 0)
        return omp_get_thread_limit() < MAX_THREADS ? omp_get_thread_limit() : MAX_THREADS;
#endif
    return 1;
}

int threads_set_default(int count)
{
#ifdef _OPENMP
    const int previous = omp_get_max_threads();
    omp_set_num_threads(count);
    count = previous;
#endif
    return count;
}

void threads_run(struct binding *binding, void (*body)(int index, void *context), void *context)
{
    if (binding->plan.thread_count == 1) {
        run_pinned(binding, 0, body, context);
        return;
    }
#ifdef _OPENMP
    const int dynamic = omp_get_dynamic();
    omp_set_dynamic(0);
    /* Threads that OpenMP creates now inherit this thread's environment, and later serve the host.
     */
    if (binding->comm->host_environment)
        fesetenv(binding->comm->host_environment);
#pragma omp parallel num_threads(binding->plan.thread_count)
    run_pinned(binding, omp_get_thread_num(), body, context);
    fesetenv(FE_DFL_ENV);
    omp_set_dynamic(dynamic);
#endif
}

static void do_nothing(int index, void *context)
{
    (void)index, (void)context;
}

static void *return_at_once(void *argument)
{
    return argument;
}

/* OMP_STACKSIZE counts kilobytes, unless a unit follows. Returns 0 for the system's default. */
static size_t openmp_stack_bytes(void)
{
    const char *text = getenv("OMP_STACKSIZE"), *units = "BKMG";
    char *rest;
    const size_t count = strtoul(text ? text : "", &rest, 10);
    rest += strspn(rest, " ");
    const char *unit = strchr(units, *rest ? toupper(*rest) : 'K');
    return unit ? count << 10 * (unit - units) : 0;
}

bool threads_start(struct binding *binding, struct error *error)
{
    pthread_t trials[MAX_THREADS];
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (openmp_stack_bytes() > 0)
        pthread_attr_setstacksize(&attributes, openmp_stack_bytes());
    int started = 1, refusal = 0;
    while (started < binding->plan.thread_count &&
           !(refusal = pthread_create(&trials[started], &attributes, return_at_once, NULL)))
        started++;
    while (--started > 0)
        pthread_join(trials[started], NULL);
    pthread_attr_destroy(&attributes);
    if (refusal)
        return FAIL(error,
                    "cannot start %d threads (%s); lower " SETTING(
                        "threads") ", or raise the limits on memory and processes",
                    binding->plan.thread_count, strerror(refusal));
    threads_run(binding, do_nothing, NULL);
    return true;
}
