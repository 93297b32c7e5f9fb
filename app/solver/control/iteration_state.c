#include "app/solver/control/iteration_state.h"

#include <math.h>

struct iteration_state current_iteration_state(const struct iteration_state *known,
                                               const struct method *method, struct worker *worker,
                                               enum reduction_kind kind)
{
    struct iteration_state present = *known;
    if (!method->lags)
        return present;
    const struct operands *o = &worker->operands;
    sums_peek(&worker->sums, kind, 0, SUM_LAST_CLOSING);
    method->bound_gaps(&present.bound, worker->sums.total,
                       (struct coefficients){o->alpha, o->beta, o->omega});
    present.residual = sqrt(worker->sums.total[SUM_RR]);
    return present;
}
