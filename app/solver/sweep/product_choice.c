#include "app/solver/sweep/product_choice.h"

#include <math.h>

enum { VECTORS_IN_A_SWEEP = 8, ITERATIONS_EACH = 3 };

struct product_choice product_choice_create(const struct linear_operator *a, enum products wanted,
                                            const struct binding *binding)
{
    const double bytes = (double)(VECTORS_IN_A_SWEEP * a->length * sizeof(double));
    const bool in_cache = bytes <= binding->cache_bytes * binding->plan.thread_count;
    return (struct product_choice){
        .stores = !a->fusable_rows || wanted != PRODUCTS_RECOMPUTE,
        .measuring = a->fusable_rows && wanted == PRODUCTS_AUTO && !in_cache,
        .fastest = {INFINITY, INFINITY},
    };
}

/* Threads wait for each other in every iteration, so they all see much the same times. */
void product_choice_update(struct product_choice *choice, int64_t iteration, double now)
{
    const bool mixed =
        iteration % ITERATIONS_EACH == 1; /* it began with the other way's products */
    if (iteration > 0 && !mixed)
        choice->fastest[choice->stores] =
            fmin(choice->fastest[choice->stores], now - choice->last_time);
    choice->last_time = now;
    choice->measuring = iteration < (int64_t)2 * ITERATIONS_EACH;
    choice->stores = choice->measuring ? iteration < ITERATIONS_EACH
                                       : choice->fastest[true] <= choice->fastest[false];
}
