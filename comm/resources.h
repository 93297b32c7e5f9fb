/* How much memory and how many processors there are, as the system and the launcher tell it. */
#ifndef PIPESTAB_RESOURCES_H
#define PIPESTAB_RESOURCES_H

#include "comm/communicator.h"

/* How many CPUs' time the control group allows, as under docker --cpus; or infinity. */
double cpu_quota(void);

/* The CPUs that a rank may use if its launcher has not bound it. */
int cpus_of_job(void);

/* The job's ranks on this node, or 0 if the launcher does not say. */
int launcher_ranks_on_node(void);

/* These two stand in for hwloc where its topology is not loaded. */
int first_cpu_of_core(int cpu);
double cache_bytes_per_cpu(void);

/* Bytes that this node can give: the least of its RAM and its control group's limit. */
double memory_of_node(void);

/* Bytes that this process can take: the node's, or its address-space limit if that is less. */
double memory_of_process(void);

/* Collective. Fails, with the figures, unless every node has room for what its ranks ask. */
bool memory_check(const struct communicator *comm, double bytes_of_this_rank, struct error *error);

/* The same for this node alone, so it needs no network. The caller must make the ranks agree. */
bool memory_fits(const struct communicator *comm, double bytes_of_this_rank, struct error *error);

#endif
