#include "app/cli/commands.h"
#include "app/cli/request/arguments.h"
#include "app/cli/request/process.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static enum exit_status run_command(struct communicator *comm, struct options *options,
                                    struct error *error)
{
    static enum exit_status (*const commands[COMMAND_COUNT])(
        const struct options *, const struct machine *, struct error *) = {
        command_solve, command_overlap, command_topology, command_probe, command_rate};

    if (!comm_agree(comm, options_interpret(options, error), error))
        return EXIT_BAD_INPUT;

    struct machine machine;
    enum exit_status status = EXIT_BAD_INPUT;
    if (machine_open(&machine, comm, &options->config, options->command == COMMAND_OVERLAP,
                     error)) {
        if (machine.progress_rank)
            progress_rank_serve(comm, machine.progress_rank);
        status = machine.progress_rank ? EXIT_DONE
                                       : commands[options->command](options, &machine, error);
    }
    machine_close(&machine);
    return status;
}

static enum exit_status run(struct communicator *comm, struct options *options, struct error *error)
{
    if (!options->help && !options->version)
        return run_command(comm, options, error);
    if (comm->rank == 0 && options->help)
        print_help(options->command);
    else if (comm->rank == 0)
        printf("pipestab %s\n", PIPESTAB_VERSION);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    struct communicator comm;
    process_start(&comm);
    struct error error;
    struct options options;
    enum exit_status status = EXIT_BAD_INPUT;
    if (comm_agree(&comm, arguments_parse(&options, argc, argv, &error), &error))
        status = run(&comm, &options, &error);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        error_format(&error, "cannot write to standard output: %s", strerror(errno));
        status = EXIT_BAD_INPUT;
    }
    if (status == EXIT_BAD_INPUT && comm.rank == 0) {
        error_expand_options(&error, "--");
        fprintf(stderr, "pipestab: %s\n", error.message);
    }
    process_stop(&comm);
    return (int)status;
}
