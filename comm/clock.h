/* Time, real or simulated. */
#ifndef PIPESTAB_CLOCK_H
#define PIPESTAB_CLOCK_H

#include <stddef.h>

/* Monotonic seconds; simulated ones under SimGrid. Any thread may call it. */
double clock_seconds(void);

/* Under SimGrid, computing takes no simulated time but what is charged here: one of the platform's
 * "flops" for each word moved. Timing the host instead would measure its caches, which hundreds of
 * ranks share and flush. Elsewhere this does nothing. */
#ifdef PIPESTAB_SIMULATED
void clock_charge(double words);
#else
static inline void clock_charge(double words)
{
    (void)words;
}
#endif

/* Lets that time pass. It is due before an MPI call, and reading the clock does it too. */
void clock_advance_simulation(void);

/* Into rising order, for a median. */
void sort_times(double *seconds, size_t count);

#endif
