/* The table of options: splitting the command line by it, and printing it as help. */
#include "app/cli/arguments.h"
#include "app/preconditioner/preconds.h"
#include "app/solver/methods/methods.h"

#include <popt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *const command_names[COMMAND_COUNT] = {"solve", "overlap", "topology"};

enum {
    SOLVE = 1 << COMMAND_SOLVE,
    OVERLAP = 1 << COMMAND_OVERLAP,
    TIMING = SOLVE | OVERLAP,
    ALL = TIMING | 1 << COMMAND_TOPOLOGY,
};

static const struct {
    const char *name, *value;
    unsigned commands;
    const char *help;
} table[OPTION_COUNT] = {
    {"problem", "tp1..tp5", TIMING, "test problem of the paper (tp2)"},
    {"grid", "N|NxM|NxMxK", TIMING, "grid size (the paper's)"},
    {"shift", "E", TIMING, "the stencil's epsilon (the paper's)"},
    {"matrix", "FILE", TIMING, "Matrix Market matrix, in place of a test problem"},
    {"rhs", "FILE", SOLVE, "right-hand side (A times ones, over sqrt N)"},
    {"guess", "FILE", SOLVE, "initial guess (zero)"},
    {"method", "NAME", ALL, "(pipe-bicgstab)"},
    {"precond", "NAME", TIMING, "(none)"},
    {"replace", "NAME", SOLVE, "none, periodic, auto, grouped (by method)"},
    {"period", "N", SOLVE, "iterations between periodic replacements (100)"},
    {"tol", "T", SOLVE, "target for ||b - Ax|| / ||b|| (1e-6)"},
    {"max-iterations", "N", SOLVE, "give up after N iterations (20000)"},
    {"iterations", "N", SOLVE, "exactly N iterations: no stopping test, no restart"},
    {"reproducible", NULL, SOLVE, "the same bits on any number of ranks and threads"},
    {"threads", "N", ALL, "compute threads per rank (OMP_NUM_THREADS, or the cores)"},
    {"progress", "NAME", ALL, "who drives the reductions: thread, poll, none, rank"},
    {"latency", "TIME", ALL, "emulated delay of each reduction, as 50us or 2ms"},
    {"pin", "auto|none", ALL, "bind threads to cores (auto)"},
    {"isa", "NAME", TIMING, "baseline, avx2, avx512 (the best that all ranks have)"},
    {"products", "NAME", TIMING, "auto (default), store, recompute: stencil results"},
    {"repeats", "N", OVERLAP, "timings of the parts; a round of whole solves for every 20 (100)"},
    {"json", NULL, ALL, "print one JSON object and nothing else"},
    {"history", "FILE", SOLVE, "write residuals, gap and bound as CSV"},
    {"every", "N", SOLVE, "iterations between rows of the history (1)"},
    {"diagnostics", NULL, SOLVE, "add auxiliary gaps and propagation norms to the history"},
    {"solution", "FILE", SOLVE, "write x as a Matrix Market array"},
    {"help", NULL, ALL, "print this text"},
    {"version", NULL, ALL, "print the version"},
};

const char *option_name(enum option_id option)
{
    return table[option].name;
}

void print_help(enum command command)
{
    puts("Usage: [mpirun ...] pipestab COMMAND [OPTION...]\n\n"
         "Communication-hiding pipelined BiCGStab, with MPI and OpenMP.\n\n"
         "Commands:\n"
         "  solve      solve one system, and report its time and accuracy\n"
         "  overlap    measure how much of a latency each method hides in whole solves\n"
         "  topology   show where ranks and threads sit\n");
    printf("Options%s%s:\n", command < COMMAND_COUNT ? " of " : "",
           command < COMMAND_COUNT ? command_names[command] : "");
    for (int i = 0; i < OPTION_COUNT; i++) {
        if (command != COMMAND_COUNT && !(table[i].commands & 1U << command))
            continue;
        printf("  --%s %-*s ", table[i].name, 18 - (int)strlen(table[i].name),
               table[i].value ? table[i].value : "");
        for (int m = 0; i == OPTION_METHOD && methods[m]; m++)
            printf("%s%s", methods[m]->name, methods[m + 1] ? ", " : " ");
        for (int m = 0; i == OPTION_PRECOND && preconds[m]; m++)
            printf("%s%s", preconds[m]->name, preconds[m + 1] ? ", " : " ");
        puts(table[i].help);
    }
    puts("\nExamples:\n"
         "  pipestab solve --problem tp1 --precond icc --tol 1e-12\n"
         "  pipestab solve --iterations 800 --replace none --history bare.csv\n"
         "  pipestab solve --matrix A.mtx.gz --rhs b.mtx --precond ilu --solution x.mtx\n"
         "  mpirun --map-by ppr:1:socket --bind-to socket pipestab solve --json\n"
         "  pipestab overlap --grid 300 --threads 1 --latency 20us\n\n"
         "Exit status: 0 converged or completed, 1 not solved, 2 bad options or input.");
}

static bool take_command(struct arguments *arguments, poptContext context, struct error *error)
{
    const char *word = poptGetArg(context);
    if (word && strcasecmp(word, "help") == 0) {
        arguments->given[OPTION_HELP] = true;
        word = poptGetArg(context);
    }
    if (!word)
        return arguments->given[OPTION_HELP] || arguments->given[OPTION_VERSION] ||
               FAIL(error, "no command: give solve, overlap or topology, or see --help");

    for (enum command command = 0; command < COMMAND_COUNT; command++)
        if (strcasecmp(word, command_names[command]) == 0)
            arguments->command = command;
    if (arguments->command == COMMAND_COUNT)
        return FAIL(error, "unknown command '%s': give solve, overlap or topology", word);
    if (poptPeekArg(context))
        return FAIL(error, "unexpected argument '%s'; see pipestab %s --help", poptPeekArg(context),
                    command_names[arguments->command]);
    for (int i = 0; i < OPTION_COUNT; i++)
        if (arguments->given[i] && !(table[i].commands & 1U << arguments->command))
            return FAIL(error, "--%s does not apply to %s; see pipestab %s --help", table[i].name,
                        word, command_names[arguments->command]);
    return true;
}

bool arguments_parse(struct arguments *arguments, int argc, const char **argv, struct error *error)
{
    *arguments = (struct arguments){.command = COMMAND_COUNT};
    struct poptOption known[OPTION_COUNT + 1] = {{0}};
    for (int i = 0; i < OPTION_COUNT; i++)
        known[i] = (struct poptOption){.longName = table[i].name,
                                       .shortName = i == OPTION_HELP ? 'h' : '\0',
                                       .argInfo = table[i].value ? POPT_ARG_STRING : POPT_ARG_NONE,
                                       .val = i + 1};

    poptContext context = poptGetContext("pipestab", argc, argv, known, POPT_CONTEXT_NO_EXEC);
    int code;
    while ((code = poptGetNextOpt(context)) > 0) {
        arguments->given[code - 1] = true;
        free(arguments->text[code - 1]);
        arguments->text[code - 1] = poptGetOptArg(context);
    }
    const bool ok = code == -1
                        ? take_command(arguments, context, error)
                        : FAIL(error, "%s: %s; see pipestab --help",
                               poptBadOption(context, POPT_BADOPTION_NOALIAS), poptStrerror(code));
    poptFreeContext(context);
    return ok;
}

void arguments_free(struct arguments *arguments)
{
    for (int i = 0; i < OPTION_COUNT; i++)
        free(arguments->text[i]);
}
