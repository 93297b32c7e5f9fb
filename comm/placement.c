#include "comm/placement.h"

#include "comm/cartesian.h"

#include <hwloc.h>

const char *const comm_placement_names[COMM_PLACEMENT_COUNT] = {"none", "sibling", "own core",
                                                                "shared"};

enum { CORES_TO_SPARE_ONE = 4 };

struct core {
    hwloc_bitmap_t cpus; /* the allowed ones */
    int domain;
};

struct range {
    int first, count;
};

/* The smallest enclosing object that is a socket or has memory of its own. */
static hwloc_obj_t domain_of(hwloc_obj_t object)
{
    while (object->parent && object->type != HWLOC_OBJ_PACKAGE && object->memory_arity == 0)
        object = object->parent;
    return object;
}

static int list_cores(hwloc_topology_t topology, hwloc_const_bitmap_t allowed, struct core *cores)
{
    const int depth = hwloc_get_type_or_below_depth(topology, HWLOC_OBJ_CORE);
    int count = 0, domain = -1;
    hwloc_obj_t last_domain = NULL;
    for (hwloc_obj_t core = NULL; (core = hwloc_get_next_obj_by_depth(topology, depth, core));) {
        if (count == MAX_CPUS || !hwloc_bitmap_intersects(core->cpuset, allowed))
            continue;
        domain += domain_of(core) != last_domain;
        last_domain = domain_of(core);
        cores[count] = (struct core){hwloc_bitmap_alloc(), domain};
        hwloc_bitmap_and(cores[count++].cpus, core->cpuset, allowed);
    }
    return count;
}

/* Part `index` of `parts`; with more parts than items, neighbours share one. */
static struct range part_of(struct range all, int parts, int index)
{
    const int first = (int)range_start(all.count, parts, index);
    const int count = (int)range_start(all.count, parts, index + 1) - first;
    return (struct range){all.first + first, count > 0 ? count : 1};
}

static int first_core_of(const struct core *cores, int count, int domain)
{
    int first = 0;
    while (first < count && cores[first].domain < domain)
        first++;
    return first;
}

static struct range cores_of_rank(const struct core *cores, int count, int ranks, int rank)
{
    const int domains = cores[count - 1].domain + 1;
    if (ranks >= count)
        return part_of((struct range){0, count}, ranks, rank);
    if (ranks <= domains) {
        const struct range mine = part_of((struct range){0, domains}, ranks, rank);
        const int first = first_core_of(cores, count, mine.first);
        return (struct range){first, first_core_of(cores, count, mine.first + mine.count) - first};
    }
    /* Each domain takes ranks in proportion to its cores, and no rank straddles two. */
    for (int domain = 0;; domain++) {
        const int first = first_core_of(cores, count, domain);
        const int end = first_core_of(cores, count, domain + 1);
        const int first_rank = (int)range_start(ranks, count, first);
        const int end_rank = (int)range_start(ranks, count, end);
        if (rank < end_rank)
            return part_of((struct range){first, end - first}, end_rank - first_rank,
                           rank - first_rank);
    }
}

/* Every core's first CPU, then every core's second, and so on. */
static int list_cpus(const struct core *cores, struct range mine, int *cpus)
{
    int count = 0;
    for (int before = -1; count > before;) {
        before = count;
        for (int c = mine.first; c < mine.first + mine.count; c++) {
            const int cpu = hwloc_bitmap_first(cores[c].cpus);
            if (cpu >= 0 && count < MAX_CPUS) {
                cpus[count++] = cpu;
                hwloc_bitmap_clr(cores[c].cpus, (unsigned)cpu);
            }
        }
    }
    return count;
}

/* With more ranks than cores, those on one core divide its CPUs. */
static struct range cpus_of_rank(int cpu_count, int core_count, int ranks, int rank)
{
    const int64_t core = range_start(core_count, ranks, rank);
    int first = rank, end = rank + 1;
    while (ranks > core_count && first > 0 && range_start(core_count, ranks, first - 1) == core)
        first--;
    while (ranks > core_count && end < ranks && range_start(core_count, ranks, end) == core)
        end++;
    return part_of((struct range){0, cpu_count}, end - first, rank - first);
}

static struct placement place_threads(const int *cpus, int cpu_count, int core_count,
                                      struct placement_request request)
{
    struct placement plan = {.core_count = core_count, .communication_cpu = -1};
    int threads = request.threads;
    if (threads == 0) {
        const bool give_up_core = request.communication_thread && cpu_count == core_count &&
                                  core_count >= CORES_TO_SPARE_ONE;
        threads = core_count - give_up_core < MAX_THREADS ? core_count - give_up_core : MAX_THREADS;
    }
    plan.thread_count = threads;
    for (int t = 0; t < threads; t++)
        plan.cpu[t] = cpus[t % cpu_count];

    if (!request.communication_thread)
        return plan;
    if (threads < core_count) {
        plan.comm_placement = COMM_THREAD_OWN_CORE;
        plan.communication_cpu = cpus[core_count - 1];
    } else if (threads < cpu_count) {
        plan.comm_placement = COMM_THREAD_SIBLING;
        plan.communication_cpu = cpus[cpu_count - 1];
    } else {
        plan.comm_placement = COMM_THREAD_SHARED;
        plan.communication_cpu = plan.cpu[threads - 1];
    }
    return plan;
}

int placement_domains(struct hwloc_topology *topology, const struct hwloc_bitmap_s *cpus)
{
    struct core cores[MAX_CPUS];
    const int count = list_cores(topology, cpus, cores);
    for (int c = 0; c < count; c++)
        hwloc_bitmap_free(cores[c].cpus);
    return count > 0 ? cores[count - 1].domain + 1 : 1;
}

struct placement placement_plan(struct hwloc_topology *topology,
                                const struct hwloc_bitmap_s *allowed,
                                struct placement_request request)
{
    struct core cores[MAX_CPUS] = {{0}};
    int cpus[MAX_CPUS] = {0};

    const int core_count = list_cores(topology, allowed, cores);
    const struct range mine = cores_of_rank(cores, core_count, request.ranks, request.rank);
    const struct range usable =
        cpus_of_rank(list_cpus(cores, mine, cpus), core_count, request.ranks, request.rank);
    const struct placement plan =
        place_threads(cpus + usable.first, usable.count, mine.count, request);

    for (int c = 0; c < core_count; c++)
        hwloc_bitmap_free(cores[c].cpus);
    return plan;
}

struct placement placement_count(int cores, int cpus, struct placement_request request)
{
    const int unknown[MAX_CPUS] = {0};
    return place_threads(
        unknown, part_of((struct range){0, cpus}, request.ranks, request.rank).count,
        part_of((struct range){0, cores}, request.ranks, request.rank).count, request);
}
