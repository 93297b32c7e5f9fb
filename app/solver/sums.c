#include "app/solver/worker.h"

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
    for (int i = 0; i < SUM_COUNT; i++) {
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

static void post(struct worker *w, enum reduction_kind kind, enum sum first, enum sum last)
{
    struct sums *sums = &w->sums;
    double terms[SUM_COUNT * EXACT_WORDS];
    int count = 0;
    for (enum sum i = first; i <= last; i++) {
        if (w->settings->reproducible) {
            exact_sum_export(&sums->exact[i], terms + count);
            sums->exact[i] = (struct exact_sum){{0}};
            count += EXACT_WORDS;
        } else {
            terms[count++] = take_lanes(&sums->running[i]);
        }
    }
    sums->first = first;
    sums->last = last;
    sums->in_flight = true;
    w->stopwatch.reductions++;
    team_post_sums(w->member, kind, terms, count);
}

void sums_begin(struct worker *w, enum sum first, enum sum last)
{
    post(w, REDUCE_OVERLAPPED, first, last);
}

void start_messages(struct worker *w)
{
    struct phases *seconds = &w->stopwatch.seconds;
    *(w->sums.in_flight ? &seconds->reduction_wait : &seconds->halo_wait) += team_start(w->member);
}

void sums_end(struct worker *w)
{
    struct sums *sums = &w->sums;
    sums->last_wait = team_wait(w->member, CHANNEL_SUMS);
    sums->in_flight = false;
    w->stopwatch.seconds.reduction_wait += sums->last_wait;
    if (!w->settings->reproducible) {
        team_totals(w->member, sums->total + sums->first);
        return;
    }
    double words[SUM_COUNT * EXACT_WORDS];
    team_totals(w->member, words);
    for (enum sum i = sums->first; i <= sums->last; i++)
        sums->total[i] = exact_sum_value(words + (size_t)(i - sums->first) * EXACT_WORDS);
}

void sums_reduce(struct worker *w, enum reduction_kind kind, enum sum first, enum sum last)
{
    post(w, kind, first, last);
    start_messages(w);
    sums_end(w);
}

void sums_barrier(struct worker *w)
{
    sums_reduce(w, REDUCE_UNTIMED, SUM_PROBE_B, SUM_PROBE_B);
}
