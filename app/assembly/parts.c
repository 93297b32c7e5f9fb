#include "app/assembly/parts.h"

#include "comm/resources.h"

#include <math.h>

static const double FRACTION_FOR_FILL = 0.6; /* of the memory that is left */

bool assembly_reserve_memory(struct assembly *assembly, const struct assembly_inputs *inputs,
                             struct footprint footprint, double other_bytes, struct error *error)
{
    const struct communicator *comm = assembly->matrix->comm;
    const double bytes = inputs->solver_bytes(inputs->context, footprint) + other_bytes;
    const double threads = footprint.elements > 0 ? inputs->decomposition.threads : 0;
    const double of_node =
        (memory_of_node() - comm_node_sum(comm, bytes)) / comm_node_sum(comm, threads);
    assembly->bytes_for_fill = FRACTION_FOR_FILL * fmin(of_node, (memory_of_process() - bytes) /
                                                                     inputs->decomposition.threads);
    if (!memory_fits(comm, bytes, error))
        return false;

    const size_t length = round_to_lanes((size_t)footprint.elements);
    if (user_matrix_has_row_sizes(assembly->matrix))
        assembly->scaled_weights = pool_alloc_untouched(&assembly->pool, length, sizeof(double));
    if (assembly->request.equilibrate) {
        POOL_ALLOC(&assembly->pool, assembly->unscaled_weights, length);
        POOL_ALLOC(&assembly->pool, assembly->row_factors, length);
    }
    return true;
}
