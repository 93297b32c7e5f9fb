/* Busy waits that leave room for the thread that they wait for. */
#ifndef PIPESTAB_SPIN_WAIT_H
#define PIPESTAB_SPIN_WAIT_H

#include <stdbool.h>

/* One wait. A thread that is never in another's way may set `sleep_at` to INFINITY. */
struct spin_wait {
    bool oversubscribed; /* there are more threads than cores */
    unsigned turns;
    double sleep_at;
};

/* One turn. It yields the core now and then, or every time if oversubscribed. A long wait also
 * sleeps now and then, as a yield is only a hint: Linux can keep the threads of other sessions off
 * the core for minutes, and one of them may be the rank that is waited for. */
void spin_once(struct spin_wait *wait);

#endif
