#include "app/cli/request/arguments.h"

#include <getopt.h>
#include <stdio.h>
#include <strings.h>

enum { HELP_COLUMN = 23, LINE_WIDTH = 100 };

/* Prints an option's help, and breaks it at blanks where the line is full. */
static void print_option(const struct option_row *option)
{
    char help[HELP_LENGTH];
    option_describe(option, help);
    int column = printf("  --%s %-*s", option->name, HELP_COLUMN - 5 - (int)strlen(option->name),
                        option->placeholder ? option->placeholder : "");
    for (char *rest = help, *word; (word = strsep(&rest, " ")); column += printf(" %s", word))
        if (column + 1 + (int)strlen(word) > LINE_WIDTH)
            column = printf("\n%*s", HELP_COLUMN, "") - 1;
    putchar('\n');
}

void print_help(enum command command)
{
    puts("Usage: [mpirun ...] pipestab COMMAND [OPTION...]\n\n"
         "Communication-hiding pipelined BiCGStab, with MPI and OpenMP.\n\n"
         "Commands:\n"
         "  solve      solve one system, and report its time and accuracy\n"
         "  rate       rate the machine by one figure of merit, and name its slowest rank\n"
         "  overlap    measure how much of a latency each method hides in whole solves\n"
         "  topology   show where ranks and threads sit\n"
         "  probe      measure a reduction's time, and the bandwidth at a problem's size\n");
    printf("Options%s%s:\n", command < COMMAND_COUNT ? " of " : "",
           command < COMMAND_COUNT ? command_names[command] : "");
    for (int i = 0; option_at(i); i++)
        if (command == COMMAND_COUNT || option_at(i)->commands & 1U << command)
            print_option(option_at(i));
    puts("\nExamples:\n"
         "  pipestab solve --problem tp1 --precond icc --tol 1e-12\n"
         "  pipestab solve --iterations 800 --replace none --history bare.csv\n"
         "  pipestab solve --matrix A.mtx.gz --rhs b.mtx --method auto --precond auto --solution "
         "x.mtx\n"
         "  mpirun --map-by ppr:1:socket --bind-to socket pipestab solve --json\n"
         "  pipestab overlap --grid 300 --threads 1 --latency 20us\n\n"
         "Exit status: 0 converged or completed, 1 not solved, 2 bad options or input.");
}

static bool take_command(struct options *options, const char *const *words, struct error *error)
{
    const bool starts_with_help = *words && strcasecmp(*words, "help") == 0;
    options->help |= starts_with_help || options_have(options, "help");
    options->version = options_have(options, "version");
    const char *word = words[starts_with_help];
    if (!word)
        return options->help || options->version ||
               FAIL(error,
                    "no command: give solve, rate, overlap, topology or probe, or see --help");

    for (enum command command = 0; command < COMMAND_COUNT; command++)
        if (strcasecmp(word, command_names[command]) == 0)
            options->command = command;
    if (options->command == COMMAND_COUNT)
        return FAIL(error, "unknown command '%s': give solve, rate, overlap, topology or probe",
                    word);
    if (words[starts_with_help + 1])
        return FAIL(error, "unexpected argument '%s'; see pipestab %s --help",
                    words[starts_with_help + 1], command_names[options->command]);
    for (int i = 0; option_at(i); i++)
        if (options->texts[i] && !(option_at(i)->commands & 1U << options->command))
            return FAIL(error, "--%s does not apply to %s; see pipestab %s --help",
                        option_at(i)->name, word, command_names[options->command]);
    return true;
}

bool arguments_parse(struct options *options, int argc, char **argv, struct error *error)
{
    enum { WORD = 1, FIRST_OPTION = 256, MOST_WORDS = 3 };
    struct option long_options[MOST_OPTIONS + 1] = {{0}};
    for (int i = 0; option_at(i); i++)
        long_options[i] = (struct option){option_at(i)->name, option_at(i)->kind != VALUE_FLAG,
                                          NULL, FIRST_OPTION + i};
    *options = (struct options){.command = COMMAND_COUNT};
    const char *words[MOST_WORDS] = {0}; /* "help", the command, and one too many */
    int count = 0;
    for (int at = optind = 1, found;
         (found = getopt_long(argc, argv, "-:h", long_options, NULL)) != -1; at = optind) {
        const int index = found - FIRST_OPTION;
        if (found == 'h') {
            options->help = true;
        } else if (found == WORD) {
            if (count < MOST_WORDS)
                words[count++] = optarg;
        } else if (found == ':' || (found == '?' && optopt >= FIRST_OPTION)) {
            return FAIL(error, "%s: %s; see pipestab --help", argv[at],
                        found == ':' ? "missing argument" : "option does not take an argument");
        } else if (index < 0 || !long_options[index].name ||
                   strcspn(argv[at], "=") != 2 + strlen(long_options[index].name)) {
            /* A shortened name would stop working once another option starts in the same way. */
            return FAIL(error, "%s: unknown option; see pipestab --help", argv[at]);
        } else {
            options->texts[index] = optarg ? optarg : "";
        }
    }
    while (optind < argc && count < MOST_WORDS)
        words[count++] = argv[optind++];
    return take_command(options, words, error);
}
