#include "comm/threads.h"

#include <sched.h>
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
