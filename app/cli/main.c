#include "app/cli/commands.h"
#include "comm/relay.h"
#include "comm/world.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static enum exit_status run_command(const struct arguments *arguments, struct error *error)
{
    static enum exit_status (*const commands[COMMAND_COUNT])(
        const struct options *, const struct machine *,
        struct error *) = {command_solve, command_overlap, command_topology};

    struct options options;
    if (!world_agree(options_interpret(arguments, &options, error), error))
        return EXIT_BAD_INPUT;

    struct machine machine;
    enum exit_status status = EXIT_BAD_INPUT;
    if (machine_open(&machine, &options, arguments->command == COMMAND_OVERLAP, error)) {
        options.settings.progress = machine.progress;
        if (machine.relays)
            relay_serve();
        status =
            machine.relays ? EXIT_DONE : commands[arguments->command](&options, &machine, error);
    }
    machine_close(&machine);
    return status;
}

static enum exit_status run(const struct arguments *arguments, struct error *error)
{
    if (!arguments->given[OPTION_HELP] && !arguments->given[OPTION_VERSION])
        return run_command(arguments, error);
    if (world_rank() == 0 && arguments->given[OPTION_HELP])
        print_help(arguments->command);
    else if (world_rank() == 0)
        printf("pipestab %s\n", PIPESTAB_VERSION);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    world_start();
    struct error error;
    struct arguments arguments;
    enum exit_status status = EXIT_BAD_INPUT;
    if (world_agree(arguments_parse(&arguments, argc, (const char **)argv, &error), &error))
        status = run(&arguments, &error);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        error_format(&error, "cannot write to standard output: %s", strerror(errno));
        status = EXIT_BAD_INPUT;
    }
    if (status == EXIT_BAD_INPUT && world_rank() == 0)
        fprintf(stderr, "pipestab: %s\n", error.message);
    arguments_free(&arguments);
    world_stop();
    return (int)status;
}
