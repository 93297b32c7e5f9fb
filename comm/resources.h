/* How much memory and processor time there is. */
#ifndef PIPESTAB_RESOURCES_H
#define PIPESTAB_RESOURCES_H

#include "comm/communicator.h"

/* How many CPUs' time the control group allows, as under docker --cpus; or infinity. */
double cpu_quota(void);

/* Bytes that this node can give: the least of its RAM and its control group's limit. */
double memory_of_node(void);

/* Bytes that this process can take: the node's, or its address-space limit if that is less. */
double memory_of_process(void);

/* Collective. Fails, with the figures, unless every node has room for what its ranks ask. */
bool memory_check(const struct communicator *comm, double bytes_of_this_rank, struct error *error);

#endif
