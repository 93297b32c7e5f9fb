#include "app/cli/commands.h"
#include "app/cli/process.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static enum exit_status run_command(struct communicator *comm, const struct arguments *arguments,
                                    struct error *error)
{
    static enum exit_status (*const commands[COMMAND_COUNT])(
        const struct options *, const struct machine *, struct error *) = {
        command_solve, command_overlap, command_topology, command_probe, command_rate};

    struct options options;
    if (!comm_agree(comm, options_interpret(arguments, &options, error), error))
        return EXIT_BAD_INPUT;

    struct machine machine;
    enum exit_status status = EXIT_BAD_INPUT;
    if (machine_open(&machine, comm, &options.config, arguments->command == COMMAND_OVERLAP,
                     error)) {
        if (machine.progress_rank)
            progress_rank_serve(comm, machine.progress_rank);
        status = machine.progress_rank ? EXIT_DONE
                                       : commands[arguments->command](&options, &machine, error);
    }
    machine_close(&machine);
    return status;
}

static enum exit_status run(struct communicator *comm, const struct arguments *arguments,
                            struct error *error)
{
    if (!arguments->given[OPTION_HELP] && !arguments->given[OPTION_VERSION])
        return run_command(comm, arguments, error);
    if (comm->rank == 0 && arguments->given[OPTION_HELP])
        print_help(arguments->command);
    else if (comm->rank == 0)
        printf("pipestab %s\n", PIPESTAB_VERSION);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    struct communicator comm;
    process_start(&comm);
    struct error error;
    struct arguments arguments;
    enum exit_status status = EXIT_BAD_INPUT;
    if (comm_agree(&comm, arguments_parse(&arguments, argc, (const char **)argv, &error), &error))
        status = run(&comm, &arguments, &error);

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
