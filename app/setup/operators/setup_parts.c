#include "app/setup/operators/setup_parts.h"

#include "comm/resources.h"

#include <math.h>

static const double FRACTION_FOR_FILL = 0.6; /* of the memory that is left */

bool setup_reserve_memory(struct setup *setup, struct setup_inputs *inputs,
                          struct footprint footprint, double other_bytes, struct error *error)
{
    const double bytes = solver_bytes(&inputs->settings, footprint) + other_bytes;
    const double threads = footprint.elements > 0 ? inputs->decomposition.threads : 0;
    const double of_node = (memory_of_node() - comm_node_sum(inputs->comm, bytes)) /
                           comm_node_sum(inputs->comm, threads);
    inputs->bytes_for_fill = FRACTION_FOR_FILL * fmin(of_node, (memory_of_process() - bytes) /
                                                                   inputs->decomposition.threads);
    if (!memory_fits(inputs->comm, bytes, error))
        return false;

    const size_t length = round_to_lanes((size_t)footprint.elements);
    if (setup->matrix->largest)
        setup->scaled_weights = pool_alloc_untouched(&setup->pool, length, sizeof(double));
    if (setup->strategy.equilibrate) {
        POOL_ALLOC(&setup->pool, setup->unscaled_weights, length);
        POOL_ALLOC(&setup->pool, setup->row_factors, length);
    }
    return true;
}
