#include "comm/threads.h"

#include <sched.h>
#ifdef _OPENMP
#include <omp.h>
#endif

static void run_pinned(struct binding *binding, int index, void (*body)(int, void *), void *context)
{
    cpu_set_t before[MAX_CPUS / CPU_SETSIZE];
    const bool restore = binding->pin && sched_getaffinity(0, sizeof before, before) == 0;
    binding_pin_thread(binding, index);
    body(index, context);
    if (restore)
        sched_setaffinity(0, sizeof before, before);
}

static bool may_run(int wanted, int granted, bool (*confirm)(bool, void *), void *context,
                    struct error *error)
{
    const bool ok =
        granted == wanted ||
        FAIL(
            error,
            "%d threads are wanted, but OpenMP grants %d; check OMP_THREAD_LIMIT, or pass " SETTING(
                "threads") " %d",
            wanted, granted, granted);
    return confirm ? confirm(ok, context) : ok;
}

bool threads_run(struct binding *binding, bool (*confirm)(bool granted, void *context),
                 void (*body)(int index, void *context), void *context, struct error *error)
{
    const int wanted = binding->plan.thread_count;
    bool ok = false;
#ifdef _OPENMP
    const int dynamic = omp_get_dynamic();
    omp_set_dynamic(0);
#pragma omp parallel num_threads(wanted)
    {
#pragma omp master
        ok = may_run(wanted, omp_get_num_threads(), confirm, context, error);
#pragma omp barrier
        if (ok)
            run_pinned(binding, omp_get_thread_num(), body, context);
    }
    omp_set_dynamic(dynamic);
#else
    ok = may_run(wanted, 1, confirm, context, error);
    if (ok)
        run_pinned(binding, 0, body, context);
#endif
    return ok;
}
