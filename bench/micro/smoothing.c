#include "bench/micro/smoothing.h"

#include "app/preconditioner/multigrid/cycle.h"
#include "app/preconditioner/multigrid/smoother.h"
#include "app/solver/sweep/vectors.h"

#include <math.h>

/* Each pass reads three of the solver's vectors and writes one of them back. */
static void stream(struct worker *worker, double words, const struct limit_kernels *limit)
{
    enum { WORDS_PER_PASS = 4 };
    const struct operands *o = &worker->operands;
    double *const vectors[] = {o->x, o->r, o->k, o->s, o->w, o->z};
    const size_t length = worker->range.length;
    for (int pass = 0; words > 0; pass++) {
        double *const *own = vectors + (pass % 2 ? 3 : 0);
        const size_t part =
            (size_t)(fmin(1, words / WORDS_PER_PASS) * (double)length) / LANES * LANES;
        limit->stream(
            &(struct streams){{own[0], own[1], own[2]}, .written = 1, .count = 3},
            &(struct segment){worker->range.spans->begin, part, .sums = worker->sums.running});
        words -= WORDS_PER_PASS;
    }
    sums_barrier(&worker->sums);
}

void smoothing_run(struct worker *worker, const char *kernel, const struct limit_kernels *limit)
{
    struct multigrid *m = (struct multigrid *)worker->preconditioner;
    const struct level *finest = m->hierarchy->finest;
    const struct operands *o = &worker->operands;
    const bool is_cycle = strcmp(kernel, "mg_cycle") == 0, prolongs = strstr(kernel, "prolong");
    const double words =
        is_cycle ? m->base.words : smoother_words(finest, prolongs) / (double)worker->a->length;
    stopwatch_count(&worker->stopwatch, words, worker->range.length);
    if (limit)
        stream(worker, words, limit);
    else if (is_cycle)
        m->base.apply(&m->base, worker->member, o->r, o->k);
    else
        smooth(finest, &m->thread,
               (struct smoothing){o->r, prolongs ? GUESS_CORRECTED : GUESS_ZERO,
                                  prolongs ? finest->spare : NULL, o->k,
                                  .restricts = strstr(kernel, "restrict")});
}
