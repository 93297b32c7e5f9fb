#include "comm/progress/spin_wait.h"

#include "comm/clock.h"

#include <sched.h>
#include <time.h>

enum { TURNS_PER_YIELD = 2048 };

/* With the timer's slack, sleeps take 0.2% of a long wait. */
static const double SECONDS_AWAKE = 0.05;
static const struct timespec SLEEP = {.tv_nsec = 50000};

static void yield_core(struct spin_wait *wait)
{
    const double now = clock_seconds();
    if (wait->sleep_at == 0)
        wait->sleep_at = now + SECONDS_AWAKE;
    if (now < wait->sleep_at) {
        sched_yield();
    } else {
        nanosleep(&SLEEP, NULL);
        wait->sleep_at = 0;
    }
}

void spin_once(struct spin_wait *wait)
{
    if (wait->oversubscribed || ++wait->turns % TURNS_PER_YIELD == 0)
        yield_core(wait);
#ifdef __x86_64__
    else
        __builtin_ia32_pause();
#elif defined(__aarch64__)
    else
        __asm__ volatile("yield");
#endif
}
