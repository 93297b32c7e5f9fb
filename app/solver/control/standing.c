#include "app/solver/control/standing.h"

#include <math.h>

struct standing standing_at_present(const struct standing *known, const struct method *method,
                                    struct worker *w, enum reduction_kind kind)
{
    struct standing present = *known;
    if (!method->lags)
        return present;
    const struct operands *o = &w->operands;
    sums_peek(&w->sums, kind, 0, SUM_NN);
    method->bound_gaps(&present.bound, w->sums.total,
                       (struct coefficients){o->alpha, o->beta, o->omega});
    present.residual = sqrt(w->sums.total[SUM_RR]);
    return present;
}
