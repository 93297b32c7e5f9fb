#include "comm/clock.h"

#include <stdlib.h>
#include <time.h>

#ifdef PIPESTAB_SIMULATED
#include <mpi.h>

/* Stands for the simulated core, of which SimGrid gives each rank its own copy. */
static double pending_words;

void clock_charge(double words)
{
    pending_words += words;
}

void clock_advance_simulation(void)
{
    if (pending_words > 0)
        smpi_execute_flops(pending_words);
    pending_words = 0;
}
#else
void clock_advance_simulation(void)
{
}
#endif

double clock_seconds(void)
{
    clock_advance_simulation();
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int by_value(const void *a, const void *b)
{
    const double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

void sort_times(double *seconds, size_t count)
{
    qsort(seconds, count, sizeof *seconds, by_value);
}
