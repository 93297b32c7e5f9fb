#include "comm/clock.h"

#include <sched.h>
#include <time.h>

enum { TURNS_PER_YIELD = 2048 };

double clock_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void wait_a_moment(unsigned *turns, bool crowded)
{
    if (crowded || ++*turns % TURNS_PER_YIELD == 0)
        sched_yield();
#ifdef __x86_64__
    else
        __builtin_ia32_pause();
#endif
}
