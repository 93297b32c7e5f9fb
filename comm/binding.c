#include "comm/binding.h"

#include "comm/resources.h"

#include <hwloc.h>
#include <hwloc/glibc-sched.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _OPENMP
#include <omp.h>
#endif

enum { MASK_WORDS = MAX_CPUS / 64, LEAST_CACHE_BYTES = 1 << 20 };

/* A set of CPUs in a form that can be sent. */
struct mask {
    unsigned long word[MASK_WORDS];
};

/* With OMP_PROC_BIND set, the OpenMP runtime has already narrowed the main thread's mask to one
 * place. Its list of places still holds the CPUs that the process started with. */
static void add_openmp_places(hwloc_bitmap_t allowed)
{
#ifdef _OPENMP
    for (int place = 0; place < omp_get_num_places(); place++) {
        const int count = omp_get_place_num_procs(place);
        int cpus[MAX_CPUS];
        if (count > MAX_CPUS)
            continue;
        omp_get_place_proc_ids(place, cpus);
        for (int i = 0; i < count; i++)
            hwloc_bitmap_set(allowed, (unsigned)cpus[i]);
    }
#else
    (void)allowed;
#endif
}

/* Adds the launcher's CPUs if they are known, and otherwise those of the thread's mask. LLVM's
 * runtime narrows that mask at the first OpenMP call, which the compiler may move earlier. */
static void add_given_cpus(const struct communicator *comm, hwloc_bitmap_t allowed)
{
    cpu_set_t thread_mask[MAX_CPUS / CPU_SETSIZE] = {{{0}}};
    sched_getaffinity(0, sizeof thread_mask, thread_mask);
    hwloc_cpuset_from_glibc_sched_affinity(
        comm->topology, allowed, comm->launchers_mask ? comm->launchers_mask : thread_mask,
        sizeof thread_mask);
    if (!comm->launchers_mask)
        add_openmp_places(allowed);
}

static bool in_parallel_region(void)
{
#ifdef _OPENMP
    return omp_in_parallel();
#else
    return false;
#endif
}

/* A load can take seconds on a full node, so a communicator makes one at most. The x86 back end
 * is left out, since it binds the thread to each CPU in turn. */
static hwloc_topology_t load_topology(struct communicator *comm)
{
    if (comm->topology || hwloc_topology_init(&comm->topology) != 0)
        return comm->topology;
#if HWLOC_API_VERSION >= 0x20100
    hwloc_topology_set_components(comm->topology, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
#endif
    if (hwloc_topology_load(comm->topology) != 0) {
        hwloc_topology_destroy(comm->topology);
        comm->topology = NULL;
    }
    return comm->topology;
}

/* Inside a host program, hwloc's topology is loaded only if the threads will be pinned. */
static void discover(struct communicator *comm, struct binding *binding, bool pin)
{
    binding->allowed = hwloc_bitmap_alloc();
    if (comm->simulated)
        return;
    if (!comm->is_guest || (pin && !comm->has_unseen_ranks))
        binding->topology = load_topology(comm);
    if (!binding->topology || hwloc_topology_is_thissystem(binding->topology))
        add_given_cpus(comm, binding->allowed);
    if (!binding->topology)
        return;
    hwloc_const_bitmap_t present = hwloc_topology_get_topology_cpuset(binding->topology);
    hwloc_bitmap_and(binding->allowed, binding->allowed, present);
    if (hwloc_bitmap_iszero(binding->allowed))
        hwloc_bitmap_copy(binding->allowed, present);
}

/* Finds this rank's place among those with the same mask, and the union of all masks. */
static void compare_masks(const struct communicator *comm, struct mask *masks,
                          hwloc_const_bitmap_t mine, struct placement_request *request,
                          hwloc_bitmap_t of_node)
{
    struct mask sent = {{0}};
    for (unsigned i = 0; i < MASK_WORDS; i++)
        sent.word[i] = hwloc_bitmap_to_ith_ulong(mine, i);
    comm_node_allgather(comm, &sent, sizeof sent, masks);
    hwloc_bitmap_t theirs = hwloc_bitmap_alloc();
    for (int rank = 0; rank < comm->node_size; rank++) {
        for (unsigned i = 0; i < MASK_WORDS; i++)
            hwloc_bitmap_set_ith_ulong(theirs, i, masks[rank].word[i]);
        hwloc_bitmap_or(of_node, of_node, theirs);
        if (rank == comm->node_rank || hwloc_bitmap_isequal(mine, theirs)) {
            request->ranks++;
            request->rank += rank < comm->node_rank;
        }
    }
    hwloc_bitmap_free(theirs);
}

static int count_touching(hwloc_topology_t topology, hwloc_obj_type_t type,
                          hwloc_const_bitmap_t cpus)
{
    int count = 0;
    hwloc_obj_t last = NULL;
    for (hwloc_obj_t object = NULL; (object = hwloc_get_next_obj_by_type(topology, type, object));
         last = object)
        count += hwloc_bitmap_intersects(object->cpuset, cpus) &&
                 !(last && hwloc_bitmap_isincluded(object->cpuset, last->cpuset));
    return count > 0 ? count : 1;
}

static void describe_node(struct binding *binding, hwloc_const_bitmap_t cpus)
{
    hwloc_topology_t topology = binding->topology;
    struct node_shape *node = &binding->node;
    node->sockets = count_touching(topology, HWLOC_OBJ_PACKAGE, cpus);
    node->domains = placement_domains(topology, cpus);
    node->cores = count_touching(topology, HWLOC_OBJ_CORE, cpus);
    node->cpus = hwloc_bitmap_weight(cpus);

    hwloc_obj_t socket = hwloc_get_obj_by_type(topology, HWLOC_OBJ_PACKAGE, 0);
    const char *model = socket ? hwloc_obj_get_info_by_name(socket, "CPUModel") : NULL;
    if (model)
        snprintf(node->processor, sizeof node->processor, "%s", model);
    for (hwloc_obj_t object = hwloc_get_obj_by_type(topology, HWLOC_OBJ_PU, 0); object;
         object = object->parent)
        if (hwloc_obj_type_is_dcache(object->type))
            binding->cache_bytes = fmax(
                binding->cache_bytes, (double)object->attr->cache.size /
                                          count_touching(topology, HWLOC_OBJ_CORE, object->cpuset));
}

/* Performance and efficiency cores, say. hwloc also parts cores that differ only in their top
 * frequency, which changes their Linux capacity a little. So kinds count only if they are of
 * different types or, lacking those, of clearly different capacities. */
static bool has_mixed_cores(hwloc_topology_t topology, hwloc_const_bitmap_t cpus)
{
#if HWLOC_API_VERSION >= 0x20400
    hwloc_bitmap_t own = hwloc_bitmap_alloc();
    const char *type = NULL;
    double least = INFINITY, most = 0;
    bool mixed = false;
    for (int kind = 0; kind < hwloc_cpukinds_get_nr(topology, 0); kind++) {
        unsigned count = 0;
        struct hwloc_info_s *infos = NULL;
        hwloc_cpukinds_get_info(topology, (unsigned)kind, own, NULL, &count, &infos, 0);
        for (unsigned i = 0; i < count && hwloc_bitmap_intersects(own, cpus); i++)
            if (strcmp(infos[i].name, "CoreType") == 0) {
                mixed |= type && strcmp(type, infos[i].value) != 0;
                type = infos[i].value;
            } else if (strcmp(infos[i].name, "LinuxCapacity") == 0) {
                least = fmin(least, strtod(infos[i].value, NULL));
                most = fmax(most, strtod(infos[i].value, NULL));
            }
    }
    hwloc_bitmap_free(own);
    return type ? mixed : least < 0.75 * most;
#else
    return (void)topology, (void)cpus, false;
#endif
}

static bool is_confined(const struct binding *binding)
{
    hwloc_topology_t topology = binding->topology;
    const int cores = count_touching(topology, HWLOC_OBJ_CORE, binding->allowed);
    const int cores_present = hwloc_get_nbobjs_by_type(topology, HWLOC_OBJ_CORE);
    return cores == 1 && cores_present > 1 &&
           (binding->plan.thread_count > 1 || binding->node.cores < cores_present);
}

/* The job's ranks on this node that a guest cannot see, but that may run on its CPUs. */
static int unseen_rivals(const struct binding *binding)
{
    const bool is_unbound = hwloc_bitmap_weight(binding->allowed) >= cpus_of_job();
    const int unseen = launcher_ranks_on_node() - binding->comm->node_size;
    return binding->comm->has_unseen_ranks && is_unbound && unseen > 0 ? unseen : 0;
}

static void plan_without_topology(struct binding *binding, struct placement_request request,
                                  hwloc_const_bitmap_t of_node)
{
    const int cpus = hwloc_bitmap_weight(binding->allowed);
    int cores = 0;
    for (int cpu = -1; (cpu = hwloc_bitmap_next(binding->allowed, cpu)) >= 0;) {
        const int first = first_cpu_of_core(cpu);
        cores += first == cpu || !hwloc_bitmap_isset(binding->allowed, (unsigned)first);
    }
    binding->plan = placement_count(cores, cpus, request);
    binding->node.cpus = hwloc_bitmap_weight(of_node);
    binding->cache_bytes = fmax(binding->cache_bytes, cache_bytes_per_cpu());
}

/* Solvers that cannot see each other would all choose the same cores. So a guest pins only if it
 * has the whole job and takes every core that it may use. */
static bool guest_may_pin(const struct binding *binding)
{
    const bool has_own_core = binding->plan.comm_placement == COMM_THREAD_OWN_CORE;
    return !in_parallel_region() &&
           binding->plan.thread_count + has_own_core >= binding->plan.core_count;
}

struct binding *binding_create(struct communicator *comm, struct pool *pool, int threads,
                               bool communication_thread, bool pin, struct error *error)
{
    struct binding *binding;
    struct mask *masks;
    POOL_ALLOC(pool, binding, 1);
    POOL_ALLOC(pool, masks, comm->node_size);
    if (!comm_agree_on_memory(comm, pool, error))
        return NULL;
    binding->comm = comm;
    binding->cache_bytes = LEAST_CACHE_BYTES;
    binding->node = (struct node_shape){1, 1, comm->node_size, comm->node_size, "unknown"};
    discover(comm, binding, pin);
    binding->pin = pin && binding->topology;

    struct placement_request request = {.threads = threads,
                                        .communication_thread = communication_thread};
    hwloc_bitmap_t of_node = hwloc_bitmap_alloc();
    compare_masks(comm, masks, binding->allowed, &request, of_node);
    request.ranks += unseen_rivals(binding);
    if (binding->topology) {
        binding->plan = placement_plan(binding->topology, binding->allowed, request);
        binding->pin &= !comm->is_guest || guest_may_pin(binding);
        describe_node(binding, of_node);
        binding->mixed_cores = has_mixed_cores(binding->topology, of_node);
        binding->confined = is_confined(binding);
    } else if (!comm->simulated) {
        plan_without_topology(binding, request, of_node);
    } else {
        binding->plan.thread_count = threads ? threads : 1;
    }
    binding->oversubscribed = !comm->simulated && binding->plan.thread_count * request.ranks >
                                                      hwloc_bitmap_weight(binding->allowed);
    hwloc_bitmap_free(of_node);

    const double node_threads = comm_node_sum(comm, binding->plan.thread_count);
    const double quota = comm->simulated ? INFINITY : cpu_quota();
    const bool spins = binding->plan.comm_placement == COMM_THREAD_OWN_CORE ||
                       binding->plan.comm_placement == COMM_THREAD_SIBLING;
    binding->cpu_quota = node_threads + comm_node_sum(comm, spins) > quota ? quota : INFINITY;
    const bool node_is_full = node_threads > fmin(binding->node.cpus, quota);
    binding->oversubscribed = comm_node_sum(comm, binding->oversubscribed) > 0 || node_is_full;
    return binding;
}

void binding_destroy(struct binding *binding)
{
    if (binding)
        hwloc_bitmap_free(binding->allowed);
}

static struct thread_location pin_to(const struct binding *binding, int cpu)
{
    struct thread_location found = {.socket = -1};
    hwloc_topology_t topology = binding->topology;
    if (!topology)
        return found;

    hwloc_bitmap_t cpus = hwloc_bitmap_alloc();
    if (binding->pin) {
        hwloc_bitmap_only(cpus, (unsigned)cpu);
        found.bind_failed = hwloc_set_cpubind(topology, cpus, HWLOC_CPUBIND_THREAD) != 0;
    } else if (!binding->comm->is_guest &&
               hwloc_get_cpubind(topology, cpus, HWLOC_CPUBIND_THREAD) == 0 &&
               !hwloc_bitmap_isincluded(cpus, binding->allowed)) {
        hwloc_set_cpubind(topology, binding->allowed, HWLOC_CPUBIND_THREAD); /* OpenMP strayed */
    }
    if (hwloc_get_cpubind(topology, cpus, HWLOC_CPUBIND_THREAD) == 0) {
        hwloc_bitmap_list_snprintf(found.cpus, sizeof found.cpus, cpus);
        hwloc_obj_t object = hwloc_get_obj_covering_cpuset(topology, cpus);
        while (object && object->type != HWLOC_OBJ_PACKAGE)
            object = object->parent;
        found.socket = object ? (int)object->logical_index : -1;
    }
    hwloc_bitmap_free(cpus);
    return found;
}

void binding_pin_thread(struct binding *binding, int index)
{
    /* Once a bind has been read back, to repeat it needs no memory and one system call. */
    const struct thread_location *known = &binding->threads[index];
    if (known->cpus[0] && !binding->pin)
        return;
    if (known->cpus[0] && !known->bind_failed && hwloc_topology_is_thissystem(binding->topology)) {
        cpu_set_t only[MAX_CPUS / CPU_SETSIZE] = {{{0}}};
        CPU_SET_S((size_t)binding->plan.cpu[index], sizeof only, only);
        sched_setaffinity(0, sizeof only, only);
        return;
    }
    binding->threads[index] = pin_to(binding, binding->plan.cpu[index]);
}

void binding_pin_communication_thread(struct binding *binding)
{
    /* A new thread inherits its creator's mask, which may have been narrowed. */
    cpu_set_t mask[MAX_CPUS / CPU_SETSIZE] = {{{0}}};
    for (int cpu = -1; (cpu = hwloc_bitmap_next(binding->allowed, cpu)) >= 0;)
        CPU_SET_S((size_t)cpu, sizeof mask, mask);
    if (!binding->pin)
        sched_setaffinity(0, sizeof mask, mask);
    binding->communication = pin_to(binding, binding->plan.communication_cpu);
}
