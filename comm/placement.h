/* Where a rank's threads should sit: a pure function of the topology. */
#ifndef PIPESTAB_PLACEMENT_H
#define PIPESTAB_PLACEMENT_H

#include <stdbool.h>

enum { MAX_THREADS = 1024, MAX_CPUS = 4096 };

/* What the communication thread gets. */
enum comm_placement {
    COMM_THREAD_NONE,
    COMM_THREAD_SIBLING,
    COMM_THREAD_OWN_CORE,
    COMM_THREAD_SHARED,
    COMM_PLACEMENT_COUNT
};
extern const char *const comm_placement_names[COMM_PLACEMENT_COUNT];

struct placement_request {
    int rank, ranks; /* among the node's ranks that have this same set of allowed CPUs */
    int threads;     /* 0 for as many as there are cores for */
    bool communication_thread;
};

/* CPUs are the operating system's numbers. */
struct placement {
    int thread_count, core_count;
    int cpu[MAX_THREADS];
    enum comm_placement comm_placement;
    int communication_cpu; /* -1 with COMM_THREAD_NONE; the last thread's with COMM_THREAD_SHARED */
};

struct hwloc_topology;
struct hwloc_bitmap_s;

/* How many sockets or NUMA domains the CPUs lie in. Memory that spans sockets makes none. */
int placement_domains(struct hwloc_topology *topology, const struct hwloc_bitmap_s *cpus);

/* Ranks divide the sockets (or the NUMA domains, where those are smaller) and then their cores.
 * The communication thread takes a spare core, or else a spare SMT sibling; failing those, a core
 * from the compute threads if there are four or more and their number was left open. */
struct placement placement_plan(struct hwloc_topology *topology,
                                const struct hwloc_bitmap_s *allowed,
                                struct placement_request request);

/* The numbers of threads alone, for a rank that will not pin and knows only how many cores and CPUs
 * the ranks share. */
struct placement placement_count(int cores, int cpus, struct placement_request request);

#endif
