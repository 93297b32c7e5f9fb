#include "app/solver/sweep/sums.h"

#include <assert.h>
#include <string.h>

static_assert(SUM_COUNT * EXACT_WORDS <= REDUCTION_CAPACITY, "all sums must fit in one reduction");

static double take_lanes(struct lanes *lanes)
{
    const double *p = lanes->part;
    const double sum = ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]));
    *lanes = (struct lanes){{0}};
    return sum;
}

void sums_close_block(struct sums *sums)
{
    for (int i = 0; sums->reproducible && i < SUM_COUNT; i++) {
        const double sum = take_lanes(&sums->running[i]);
        if (sum != 0)
            exact_sum_add(&sums->exact[i], sum);
    }
}

void sums_clear(struct sums *sums)
{
    memset(sums->running, 0, sizeof sums->running);
    memset(sums->exact, 0, sizeof sums->exact);
}

void sums_discard(struct sums *sums, int which)
{
    sums->running[which] = (struct lanes){{0}};
    sums->exact[which] = (struct exact_sum){{0}};
}

static void post(struct sums *sums, enum reduction_kind kind, int first, int last)
{
    double terms[SUM_COUNT * EXACT_WORDS];
    int count = 0;
    for (int i = first; i <= last; i++) {
        if (sums->reproducible) {
            exact_sum_export(&sums->exact[i], terms + count);
            sums_discard(sums, i);
            count += EXACT_WORDS;
        } else {
            terms[count++] = take_lanes(&sums->running[i]);
        }
    }
    sums->first = first;
    sums->last = last;
    sums->in_flight = true;
    sums->stopwatch->reductions++;
    team_post_sums(sums->member, CHANNEL_SUMS, kind, terms, count);
}

void sums_begin(struct sums *sums, int first, int last)
{
    post(sums, REDUCE_OVERLAPPED, first, last);
}

void start_messages(struct sums *sums)
{
    struct phases *seconds = &sums->stopwatch->seconds;
    *(sums->in_flight ? &seconds->reduction_wait : &seconds->halo_wait) += team_start(sums->member);
}

void sums_end(struct sums *sums)
{
    sums->stopwatch->seconds.reduction_wait += team_wait(sums->member, CHANNEL_SUMS);
    sums->in_flight = false;
    const int count = (int)(sums->last - sums->first) + 1;
    if (!sums->reproducible) {
        team_totals(sums->member, CHANNEL_SUMS, sums->total + sums->first, count);
        return;
    }
    double words[SUM_COUNT * EXACT_WORDS];
    team_totals(sums->member, CHANNEL_SUMS, words, count * EXACT_WORDS);
    for (int i = sums->first; i <= sums->last; i++)
        sums->total[i] = exact_sum_value(words + (size_t)(i - sums->first) * EXACT_WORDS);
}

void second_sums_begin(struct sums *sums, struct lanes *running, int count)
{
    double terms[MOST_SECOND_SUMS];
    for (int i = 0; i < count; i++)
        terms[i] = take_lanes(&running[i]);
    sums->stopwatch->reductions++;
    team_post_sums(sums->member, CHANNEL_SECOND_SUMS, REDUCE_OVERLAPPED, terms, count);
    sums->stopwatch->seconds.reduction_wait += team_start(sums->member);
}

double second_sums_end(struct sums *sums, double *totals, int count)
{
    const double seconds = team_wait(sums->member, CHANNEL_SECOND_SUMS);
    sums->stopwatch->seconds.reduction_wait += seconds;
    team_totals(sums->member, CHANNEL_SECOND_SUMS, totals, count);
    return seconds;
}

void sums_reduce(struct sums *sums, enum reduction_kind kind, int first, int last)
{
    post(sums, kind, first, last);
    start_messages(sums);
    sums_end(sums);
}

void sums_peek(struct sums *sums, enum reduction_kind kind, int first, int last)
{
    struct sums copy = *sums;
    sums_reduce(&copy, kind, first, last);
    memcpy(sums->total, copy.total, sizeof sums->total);
}

void sums_barrier(struct sums *sums)
{
    sums_reduce(sums, REDUCE_UNTIMED, SUM_SCRATCH_B, SUM_SCRATCH_B);
}
