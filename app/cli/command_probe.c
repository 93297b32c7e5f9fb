#include "app/cli/commands.h"
#include "app/cli/output/record.h"
#include "app/preconditioner/types.h"

#include <stdio.h>

static void print_probe(const struct json *record)
{
    print_problem_line(record);
    print_machine_lines(record);
    print_reduction_line(record);
    printf("bandwidth  %.3g GB/s\n", real_at(record, "bytes_per_second") / 1e9);
}

enum exit_status command_probe(const struct options *options, const struct machine *machine,
                               struct error *error)
{
    struct config config = options->config;
    config.precond = &precond_none;
    config.fixed_iterations = true;
    struct problem problem;
    struct probe probe;
    const bool ok = problem_load(&problem, &options->problem, &config, machine, error) &&
                    system_prepare(&problem.system, error);
    if (ok) {
        probe_measure(problem.system.setup.solver, &probe);
        machine_warn(machine);
        struct json *record = record_create(COMMAND_PROBE);
        record_add_probe(record, &probe, &config);
        record_add_problem(record, options, &problem, problem.system.setup.assembly.process_grid);
        record_add_machine(record, machine);
        record_print(machine->comm, record, options->json, print_probe);
    }
    system_close(&problem.system);
    return ok ? EXIT_DONE : EXIT_BAD_INPUT;
}
