#include "comm/resources.h"

#include <hwloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { PATH_BYTES = 4096 };

/* Reads a file's first line, without its end. The text is empty if there is no such file. */
static const char *first_line(const char *folder, const char *group, const char *name,
                              char text[PATH_BYTES])
{
    char path[3 * PATH_BYTES];
    snprintf(path, sizeof path, "%s%s/%s", folder, group, name);
    FILE *file = fopen(path, "r");
    text[file && fgets(text, PATH_BYTES, file) ? strcspn(text, "\n") : 0] = '\0';
    if (file)
        fclose(file);
    return text;
}

static double limit_in_file(const char *root, const char *group, const char *name)
{
    char text[PATH_BYTES], *rest;
    const double limit = strtod(first_line(root, group, name, text), &rest);
    const double period = strtod(rest, NULL); /* which follows a CPU quota */
    return limit > 0 ? limit / (period > 0 ? period : 1) : INFINITY;
}

/* A controller's files, in version 2 of control groups and in version 1. */
struct controller {
    const char *limit, *old_name, *old_root, *old_limit, *old_period;
};

/* Slurm sets the limit on the job's group and runs tasks in groups below it, so walk upwards. */
static double limit_of_group(const char *root, char *group, const char *name, const char *period)
{
    double limit = INFINITY;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        limit = fmin(limit, limit_in_file(root, group, name) /
                                (period ? limit_in_file(root, group, period) : 1));
    }
    return limit;
}

static double limit_of(struct controller controller)
{
    double limit = INFINITY;
    FILE *groups = fopen("/proc/self/cgroup", "r");
    if (!groups)
        return limit;
    for (char line[PATH_BYTES]; fgets(line, sizeof line, groups);) {
        line[strcspn(line, "\n")] = '\0';
        char *group = strchr(line, '/');
        if (group && strncmp(line, "0::", 3) == 0)
            limit = fmin(limit, limit_of_group("/sys/fs/cgroup", group, controller.limit, NULL));
        else if (group && strstr(line, controller.old_name))
            limit = fmin(limit, limit_of_group(controller.old_root, group, controller.old_limit,
                                               controller.old_period));
    }
    fclose(groups);
    return limit;
}

double cpu_quota(void)
{
    return limit_of((struct controller){"cpu.max", ":cpu", "/sys/fs/cgroup/cpu", "cpu.cfs_quota_us",
                                        "cpu.cfs_period_us"});
}

int cpus_of_job(void)
{
    char group[PATH_BYTES], list[PATH_BYTES];
    first_line("/proc/self", "", "cpuset", group);
    if (!*first_line("/sys/fs/cgroup", group, "cpuset.cpus.effective", list))
        first_line("/sys/fs/cgroup/cpuset", group, "cpuset.effective_cpus", list);
    hwloc_bitmap_t cpus = hwloc_bitmap_alloc();
    const int count = hwloc_bitmap_list_sscanf(cpus, list) == 0 ? hwloc_bitmap_weight(cpus) : 0;
    hwloc_bitmap_free(cpus);
    return count > 0 ? count : (int)sysconf(_SC_NPROCESSORS_ONLN);
}

/* Slurm lists the tasks of all nodes, as in "2(x3),1", and gives this node's index. */
static int slurm_ranks_on_node(void)
{
    const char *index = getenv("SLURM_NODEID");
    char *list = getenv("SLURM_STEP_TASKS_PER_NODE");
    for (long node = index ? strtol(index, NULL, 10) : 0; index && list && *list;
         list += strspn(list, "),")) {
        const long tasks = strtol(list, &list, 10);
        node -= strncmp(list, "(x", 2) == 0 ? strtol(list + 2, &list, 10) : 1;
        if (node < 0 || tasks <= 0)
            return (int)tasks;
    }
    return 0;
}

int launcher_ranks_on_node(void)
{
    const char *text = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    text = text ? text : getenv("MPI_LOCALNRANKS");
    return text ? (int)strtol(text, NULL, 10) : slurm_ranks_on_node();
}

int first_cpu_of_core(int cpu)
{
    char number[16], list[PATH_BYTES];
    snprintf(number, sizeof number, "%d", cpu);
    first_line("/sys/devices/system/cpu/cpu", number, "topology/thread_siblings_list", list);
    return *list ? (int)strtol(list, NULL, 10) : cpu;
}

double cache_bytes_per_cpu(void)
{
#ifdef _SC_LEVEL3_CACHE_SIZE
    return fmax((double)sysconf(_SC_LEVEL2_CACHE_SIZE),
                (double)sysconf(_SC_LEVEL3_CACHE_SIZE) / (double)sysconf(_SC_NPROCESSORS_ONLN));
#else
    return 0;
#endif
}

double memory_of_node(void)
{
    return fmin((double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE),
                limit_of((struct controller){"memory.max", ":memory:", "/sys/fs/cgroup/memory",
                                             "memory.limit_in_bytes", NULL}));
}

double memory_of_process(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        return fmin(memory_of_node(), (double)limit.rlim_cur);
    return memory_of_node();
}

bool memory_fits(const struct communicator *comm, double bytes_of_this_rank, struct error *error)
{
    double needed = comm_node_sum(comm, bytes_of_this_rank), available = memory_of_node();
    if (needed <= available) {
        needed = bytes_of_this_rank;
        available = memory_of_process();
    }
    return needed <= available ||
           FAIL(error,
                "the problem needs %.0f bytes (%.1f GiB) of memory on one node, which "
                "offers %.1f GiB; use a smaller problem or more nodes",
                needed, needed / 0x1p30, available / 0x1p30);
}

bool memory_check(const struct communicator *comm, double bytes_of_this_rank, struct error *error)
{
    return comm_agree(comm, memory_fits(comm, bytes_of_this_rank, error), error);
}
