#include "app/setup/options/machine.h"

#include "app/input/number.h"
#include "comm/clock.h"
#include "comm/eager_limit.h"
#include "comm/threads.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* All ranks take the same kernels, so that rounding does not depend on which node has a row. */
static bool choose_kernels(struct machine *machine, int requested, struct error *error)
{
    int best = ISA_COUNT - 1;
    while (!isa_runs_here(best))
        best--;
    best = -(int)comm_max(machine->comm, -best);
    if (requested > best)
        return FAIL(
            error,
            SETTING("isa") " %s: not every processor of this job has it; the best they share is %s",
            isa_name(requested), isa_name(best));
    machine->kernels = kernels_for(requested < 0 ? best : requested);
    return true;
}

static bool threads_from_environment(int64_t *threads, struct error *error)
{
    const char *text = getenv("OMP_NUM_THREADS");
    if (!text || !*text)
        return true;
    char outermost[32]; /* the variable may list a count for each level of nesting */
    const char *start = text + strspn(text, " ");
    snprintf(outermost, sizeof outermost, "%.*s", (int)strcspn(start, ", "), start);
    return (number_read_whole(outermost, threads) && *threads >= 1 && *threads <= MAX_THREADS) ||
           FAIL(error, "OMP_NUM_THREADS '%s': expected a whole number from 1 to %d", text,
                MAX_THREADS);
}

static enum progress choose_progress(const struct config *config, bool communicates,
                                     bool compares_methods)
{
    if (config->precond->calls_mpi &&
        (config->progress == NOT_GIVEN || config->progress == PROGRESS_THREAD))
        return PROGRESS_POLL;
    if (config->progress != NOT_GIVEN)
        return config->progress;
    if (!communicates)
        return PROGRESS_NONE;
    return (config->method && config->method->overlaps) || compares_methods ? PROGRESS_THREAD
                                                                            : PROGRESS_POLL;
}

static bool limit_threads(struct machine *machine, struct error *error)
{
    const int wanted = machine->threads_wanted = machine->binding->plan.thread_count,
              available = threads_available();
    if (wanted <= available)
        return true;
    machine->binding->plan.thread_count = available;
    return machine->comm->is_guest ||
           FAIL(error,
                "%d threads are wanted, but OpenMP grants %d; check OMP_THREAD_LIMIT, "
                "or pass " SETTING("threads") " %d",
                wanted, available, available);
}

/* Each reduction also tells all ranks the longest time that the one before it took. */
static double time_reduction(const struct communicator *comm)
{
    enum { TRIALS = 9 };
    double seconds[TRIALS], own = 0;
    for (int trial = -2; trial < TRIALS; trial++) {
        const double start = clock_seconds();
        seconds[trial < 0 ? 0 : trial] = comm_max(comm, own);
        own = clock_seconds() - start;
    }
    sort_times(seconds, TRIALS);
    return seconds[TRIALS / 2];
}

bool machine_has_right_threads(const struct machine *machine)
{
    const int wanted = machine->threads_wanted, available = threads_available();
    return machine->binding->plan.thread_count == (wanted < available ? wanted : available);
}

bool machine_open(struct machine *machine, struct communicator *comm, const struct config *config,
                  bool expects_latency, struct error *error)
{
    const bool communicates = comm->size > 1 || is_emulated(config) || expects_latency;
    *machine = (struct machine){.comm = comm,
                                .progress = choose_progress(config, communicates, expects_latency),
                                .all_ranks = comm->size};
    int64_t threads = config->threads;
    if (!choose_kernels(machine, config->isa - 1, error) ||
        !comm_agree(comm, threads || comm->simulated || threads_from_environment(&threads, error),
                    error))
        return false;

    machine->wants_one_thread = threads == 1;
    machine->lacks_threads = machine->progress == PROGRESS_THREAD && !comm->allows_threads;
    if (machine->lacks_threads)
        machine->progress = PROGRESS_POLL;
    if (comm->simulated && config->method && config->method->overlaps &&
        machine->progress != PROGRESS_RANK && comm->size > 1)
        return FAIL(error, "under SimGrid a pipelined method needs " SETTING(
                               "progress") " rank, as the simulator's "
                                           "MPI_Iallreduce is no model of a real one");

    if (comm->simulated && is_emulated(config))
        return FAIL(error, "%s does not apply under SimGrid: change the cluster's description",
                    config->latency > 0 ? SETTING("latency") : SETTING("halo-latency"));

    const bool has_thread = machine->progress == PROGRESS_THREAD && communicates;
    machine->binding =
        binding_create(comm, &machine->pool, (int)threads, has_thread, config->pin, error);
    if (!machine->binding ||
        !comm_agree(comm, limit_threads(machine, error) && threads_start(machine->binding, error),
                    error))
        return false;
    machine->has_fewer_threads =
        comm_max(comm, machine->binding->plan.thread_count < machine->threads_wanted) > 0;
    machine->oversubscribed = comm_max(machine->comm, machine->binding->oversubscribed) > 0;
    machine->confined = comm_max(machine->comm, machine->binding->confined) > 0;
    machine->mixed_cores = comm_max(comm, machine->binding->mixed_cores) > 0;
    machine->cpu_quota = -comm_max(comm, -machine->binding->cpu_quota);
    if (machine->progress == PROGRESS_RANK &&
        !progress_rank_reserve(comm, &machine->pool, &machine->progress_rank, error))
        return false;
    if (machine->progress_rank)
        binding_pin_thread(machine->binding, 0);
    machine->all_threads = (int)comm_sum(comm, machine->binding->plan.thread_count);
    machine->fewest_threads = (int)-comm_max(comm, -machine->binding->plan.thread_count);
    /* Asking loads the preconditioner's library, as starting a program would. */
    if (config->precond->why_unavailable)
        config->precond->why_unavailable();
    if (!config->method)
        machine->reduction_seconds = time_reduction(comm);
    return eager_limit_find(comm, config->halo_pieces, error);
}

void machine_close(struct machine *machine)
{
    if (machine->comm)
        progress_rank_release(machine->comm);
    binding_destroy(machine->binding);
    pool_release(&machine->pool);
    *machine = (struct machine){0};
}
