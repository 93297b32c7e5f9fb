#include "app/cli/commands.h"
#include "app/cli/process.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static enum exit_status run_command(struct world *world, const struct arguments *arguments,
                                    struct error *error)
{
    static enum exit_status (*const commands[COMMAND_COUNT])(
        const struct options *, const struct machine *,
        struct error *) = {command_solve, command_overlap, command_topology, command_probe};

    struct options options;
    if (!world_agree(world, options_interpret(arguments, &options, error), error))
        return EXIT_BAD_INPUT;

    struct machine machine;
    enum exit_status status = EXIT_BAD_INPUT;
    if (machine_open(&machine, world, &options.config, arguments->command == COMMAND_OVERLAP,
                     error)) {
        if (machine.relay)
            relay_serve(world, machine.relay);
        status =
            machine.relay ? EXIT_DONE : commands[arguments->command](&options, &machine, error);
    }
    machine_close(&machine);
    return status;
}

static enum exit_status run(struct world *world, const struct arguments *arguments,
                            struct error *error)
{
    if (!arguments->given[OPTION_HELP] && !arguments->given[OPTION_VERSION])
        return run_command(world, arguments, error);
    if (world->rank == 0 && arguments->given[OPTION_HELP])
        print_help(arguments->command);
    else if (world->rank == 0)
        printf("pipestab %s\n", PIPESTAB_VERSION);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    struct world world;
    process_start(&world);
    struct error error;
    struct arguments arguments;
    enum exit_status status = EXIT_BAD_INPUT;
    if (world_agree(&world, arguments_parse(&arguments, argc, (const char **)argv, &error), &error))
        status = run(&world, &arguments, &error);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        error_format(&error, "cannot write to standard output: %s", strerror(errno));
        status = EXIT_BAD_INPUT;
    }
    if (status == EXIT_BAD_INPUT && world.rank == 0) {
        error_spell(&error, "--");
        fprintf(stderr, "pipestab: %s\n", error.message);
    }
    process_stop(&world);
    return (int)status;
}
