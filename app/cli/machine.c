#include "app/cli/machine.h"

#include <math.h>
#include <stdio.h>

/* All ranks take the same kernels, so that rounding does not depend on which node has a row. */
static bool choose_kernels(struct machine *machine, int requested, struct error *error)
{
    int best = ISA_COUNT - 1;
    while (!isa_runs_here(best))
        best--;
    best = -(int)world_max(machine->world, -best);
    if (requested > best)
        return FAIL(error,
                    "--isa %s: not every processor of this job has it; the best they share is %s",
                    isa_name(requested), isa_name(best));
    machine->kernels = kernels_for(requested < 0 ? best : requested);
    return true;
}

static enum progress choose_progress(const struct options *options, bool communicates, bool surveys)
{
    if (options->progress_given)
        return options->settings.progress;
    if (!communicates)
        return PROGRESS_NONE;
    return options->settings.method->overlaps || surveys ? PROGRESS_THREAD : PROGRESS_POLL;
}

bool machine_open(struct machine *machine, struct world *world, const struct options *options,
                  bool expects_latency, struct error *error)
{
    const bool communicates = world->size > 1 || options->settings.latency > 0 || expects_latency;
    *machine = (struct machine){.world = world,
                                .progress = choose_progress(options, communicates, expects_latency),
                                .all_ranks = world->size};
    if (!choose_kernels(machine, options->isa, error))
        return false;

    machine->lacks_threads = machine->progress == PROGRESS_THREAD && !world->allows_threads;
    if (machine->lacks_threads)
        machine->progress = PROGRESS_POLL;
    if (world->simulated && options->settings.method->overlaps &&
        machine->progress != PROGRESS_RANK && world->size > 1)
        return FAIL(error,
                    "under SimGrid a pipelined method needs --progress rank, as the simulator's "
                    "MPI_Iallreduce is no model of a real one");

    if (world->simulated && options->settings.latency > 0)
        return FAIL(error,
                    "--latency does not apply under SimGrid: change the cluster's description");

    const bool has_thread = machine->progress == PROGRESS_THREAD && communicates;
    machine->binding =
        binding_create(world, &machine->pool, options->threads, has_thread, options->pin, error);
    if (!machine->binding)
        return false;
    machine->oversubscribed = world_max(machine->world, machine->binding->oversubscribed) > 0;
    machine->confined = world_max(machine->world, machine->binding->confined) > 0;
    machine->mixed_cores = world_max(world, machine->binding->mixed_cores) > 0;
    machine->cpu_quota = -world_max(world, -machine->binding->cpu_quota);
    if (machine->progress != PROGRESS_RANK)
        return true;
    if (!relay_appoint(world, &machine->pool, &machine->relay, error))
        return false;
    if (machine->relay)
        binding_pin_thread(machine->binding, 0);
    return true;
}

void machine_close(struct machine *machine)
{
    relay_dismiss(machine->world);
    binding_destroy(machine->binding);
    pool_release(&machine->pool);
}

void machine_warn(const struct machine *machine)
{
    const struct binding *binding = machine->binding;
    bool bind_failed = binding->communication.bind_failed;
    for (int t = 0; t < binding->plan.thread_count; t++)
        bind_failed |= binding->threads[t].bind_failed;

    const struct {
        bool applies;
        const char *text;
    } warnings[] = {
        {machine->lacks_threads,
         "this MPI library allows no communication thread; using --progress poll"},
        {machine->confined,
         "the launcher bound each rank to a single core; add --bind-to socket or "
         "--bind-to none to mpirun, or --cpus-per-task to srun"},
        {isfinite(machine->cpu_quota), "a CPU quota allows less time than the threads take, so the "
                                       "timings mean little; lower --threads"},
        {machine->mixed_cores, "the cores are of different kinds, and the slowest sets the pace; "
                               "keep to one kind with taskset"},
        {machine->oversubscribed,
         "oversubscribed: there are more compute threads than CPUs, so the timings mean little"},
        {world_max(machine->world, bind_failed) > 0,
         "the system refused to pin some threads; they run unpinned"},
    };
    for (size_t i = 0; machine->world->rank == 0 && i < sizeof warnings / sizeof *warnings; i++)
        if (warnings[i].applies)
            fprintf(stderr, "pipestab: warning: %s\n", warnings[i].text);
}
