#include "comm/threads.h"

#ifdef _OPENMP
#include <omp.h>
#endif

bool threads_run(struct binding *binding, void (*body)(int, void *), void *context,
                 struct error *error)
{
    const int wanted = binding->plan.thread_count;
    int granted = 1;
#ifdef _OPENMP
    omp_set_dynamic(0);
#pragma omp parallel num_threads(wanted)
    {
        const int index = omp_get_thread_num();
        if (index == 0)
            granted = omp_get_num_threads();
        if (omp_get_num_threads() == wanted) {
            binding_pin_thread(binding, index);
            body(index, context);
        }
    }
#else
    if (wanted == 1) {
        binding_pin_thread(binding, 0);
        body(0, context);
    }
#endif
    return granted == wanted || FAIL(error,
                                     "%d threads are wanted, but OpenMP grants %d; check "
                                     "OMP_THREAD_LIMIT, or pass --threads %d",
                                     wanted, granted, granted);
}
