#include "comm/resources.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { PATH_BYTES = 4096 };

static double limit_in_file(const char *root, const char *group, const char *name)
{
    char path[2 * PATH_BYTES], text[64];
    snprintf(path, sizeof path, "%s%s/%s", root, group, name);
    FILE *file = fopen(path, "r");
    if (!file)
        return INFINITY;
    char *rest = NULL;
    const double limit = fgets(text, sizeof text, file) ? strtod(text, &rest) : 0;
    const double period = rest ? strtod(rest, NULL) : 0; /* which follows a CPU quota */
    fclose(file);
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

bool memory_check(const struct communicator *comm, double bytes_of_this_rank, struct error *error)
{
    double needed = comm_node_sum(comm, bytes_of_this_rank), available = memory_of_node();
    if (needed <= available) {
        needed = bytes_of_this_rank;
        available = memory_of_process();
    }
    const bool fits = needed <= available ||
                      FAIL(error,
                           "the problem needs %.0f bytes (%.1f GiB) of memory on one node, which "
                           "offers %.1f GiB; use a smaller problem or more nodes",
                           needed, needed / 0x1p30, available / 0x1p30);
    return comm_agree(comm, fits, error);
}
