/* Whether a stencil's products are stored for their second use, or computed again.
 *
 * Storing costs memory traffic and recomputing costs arithmetic. While a thread's vectors fit in
 * its share of the cache, storing wins. Beyond that it depends on the machine, so the first
 * iterations try both. The results have the same bits either way. */
#ifndef PIPESTAB_PRODUCT_CHOICE_H
#define PIPESTAB_PRODUCT_CHOICE_H

#include "app/solver/spec/settings.h"

struct product_choice {
    bool stores;
    bool measuring;
    double last_time, fastest[2]; /* an iteration's seconds, indexed by `stores` */
};

struct product_choice product_choice_create(const struct linear_operator *a, enum products wanted,
                                            const struct binding *binding);

/* Call this between iterations while `measuring` is set, with the time that the solve has taken. */
void product_choice_update(struct product_choice *choice, int64_t iteration, double now);

#endif
