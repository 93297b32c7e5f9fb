#include "app/setup/fields.h"

#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"

#define WHOLE(value) FIELD_WHOLE, .number = (double)(value)
#define REAL(value) FIELD_REAL, .number = (value)
#define FLAG(value) FIELD_FLAG, .number = (value)
#define TEXT(value) FIELD_TEXT, .text = (value), .is_null = !*(value)

struct fields fields_of_outcome(const struct outcome *outcome, const struct config *config)
{
    const struct result *result = &outcome->result;
    const struct strategy *strategy = &outcome->strategy;
    return (struct fields){{
        {"status", TEXT(status_names[outcome->status])},
        {"method", TEXT(config_method_name(config))},
        {"iterations", WHOLE(result->iterations)},
        {"replacements", WHOLE(result->replacements)},
        {"restarts", WHOLE(result->restarts)},
        {"reductions", WHOLE(result->reductions)},
        {"true_residual", REAL(result->best.norms.unscaled)},
        {"recursive_residual", REAL(result->last.recursive_residual)},
        {"last_true_residual", REAL(result->last.norms.unscaled)},
        {"error", REAL(outcome->error)},
        {"scaled_residual", REAL(result->best.norms.scaled)},
        {"method_used", TEXT(outcome->method->name)},
        {"dots_used", TEXT(outcome->method->trails                    ? "early"
                           : outcome->method == &method_pipe_bicgstab ? "late"
                                                                      : "")},
        {"sweeps_per_iteration", WHOLE(outcome->sweeps)},
        {"precond_used", TEXT(strategy->precond->name)},
        {"drop", REAL(strategy->options.drop), .is_null = strategy->precond != &precond_ilut},
        {"levels", WHOLE(outcome->levels), .is_null = outcome->levels == 0},
        {"null_space_share", REAL(outcome->null_space_fraction)},
        {"notes", FIELD_LINES, .text = outcome->notes.message},
        {"warning", TEXT(outcome->warning.message)},
        {"diagnosis", TEXT(outcome->diagnosis.message)},
        {"setup_seconds", REAL(outcome->setup_seconds)},
        {"solve_seconds", REAL(result->seconds.total)},
        {"seconds_per_iteration", REAL(result->seconds.total / (double)result->iterations)},
        {"shadow_seconds", REAL(result->seconds.overlap)},
        {"bytes_moved", REAL(result->bytes_moved)},
        {"replace", TEXT(replace_names[outcome->replace])},
        {"period", WHOLE(outcome->period), .is_null = outcome->replace != REPLACE_PERIODIC},
        {"tolerance", REAL(config->tolerance), .is_null = config->fixed_iterations},
        {"atol", REAL(config->absolute_tolerance)},
        {"relative_to", TEXT(config->relative_to_guess ? "guess" : "b")},
        {"min_iterations", WHOLE(config->min_iterations)},
        {"max_iterations", WHOLE(config->max_iterations)},
        {"fixed_iterations", FLAG(config->fixed_iterations)},
        {"reproducible", FLAG(config->reproducible)},
        {"products",
         TEXT(products_names[result->products_stored ? PRODUCTS_STORE : PRODUCTS_RECOMPUTE])},
        {"latency_seconds", REAL(config->latency)},
        {"latency_p99_seconds", REAL(config->latency_p99), .is_null = config->latency_p99 == 0},
        {"halo_latency_seconds", REAL(config->halo_latency)},
        {"emulated", FLAG(is_emulated(config))},
    }};
}

struct fields fields_of_machine(const struct machine *machine)
{
    const struct communicator *comm = machine->comm;
    return (struct fields){{
        {"nodes", WHOLE(comm->node_count)},
        {"ranks", WHOLE(machine->all_ranks)},
        {"compute_ranks", WHOLE(comm->size)},
        {"threads", WHOLE(machine->binding->plan.thread_count)},
        {"isa", TEXT(isa_name(machine->kernels.isa))},
        {"progress", TEXT(progress_names[machine->progress])},
        {"halo_piece_bytes", WHOLE(comm->piece_bytes), .is_null = comm->piece_bytes == 0},
        {"pinned", FLAG(machine->binding->pin)},
        {"oversubscribed", FLAG(machine->oversubscribed)},
        {"cpu_quota", REAL(machine->cpu_quota)},
        {"mixed_cores", FLAG(machine->mixed_cores)},
        {"simulated", FLAG(comm->simulated)},
        {"version", TEXT(PIPESTAB_VERSION)},
    }};
}

struct fields fields_of_phases(struct phases seconds)
{
    return (struct fields){{{"compute", REAL(compute_seconds(seconds))},
                            {"halo_wait", REAL(seconds.halo_wait)},
                            {"reduction_wait", REAL(seconds.reduction_wait)}}};
}

struct fields fields_of_level(struct level_cost level)
{
    return (struct fields){{{"cells", WHOLE(level.cells)},
                            {"visits", WHOLE(level.visits)},
                            {"compute", REAL(level.compute)},
                            {"wait", REAL(level.wait)}}};
}
