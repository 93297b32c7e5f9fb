#include "app/cli/output/warnings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

void warn(const struct communicator *comm, struct error message)
{
    error_expand_options(&message, "--");
    if (comm->rank == 0 && message.message[0])
        fprintf(stderr, "pipestab: warning: %s\n", message.message);
}

void machine_warn(const struct machine *machine)
{
    const struct binding *binding = machine->binding;
    bool bind_failed = binding->communication.bind_failed;
    for (int t = 0; t < binding->plan.thread_count; t++)
        bind_failed |= binding->threads[t].bind_failed;

    const bool launched =
        getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMI_SIZE") || getenv("PMIX_RANK");
    const struct {
        bool applies;
        const char *text;
    } warnings[] = {
        {machine->lacks_threads,
         "this MPI library allows no communication thread; using --progress poll"},
        {machine->confined && launched && !machine->wants_one_thread,
         "the launcher bound each rank to a single core; add --bind-to socket or "
         "--bind-to none to mpirun, or --cpus-per-task to srun"},
        {isfinite(machine->cpu_quota), "a CPU quota allows less time than the threads take, so the "
                                       "timings mean little; lower --threads"},
        {machine->mixed_cores, "the cores are of different kinds, and the slowest sets the pace; "
                               "keep to one kind with taskset"},
        {machine->oversubscribed,
         "oversubscribed: there are more compute threads than CPUs, so the timings mean little"},
        {comm_max(machine->comm, bind_failed) > 0,
         "the system refused to pin some threads; they run unpinned"},
    };
    for (size_t i = 0; machine->comm->rank == 0 && i < sizeof warnings / sizeof *warnings; i++)
        if (warnings[i].applies)
            fprintf(stderr, "pipestab: warning: %s\n", warnings[i].text);
}
