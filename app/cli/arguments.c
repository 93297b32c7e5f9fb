/* The table of options: splitting the command line by it, and printing it as help. */
#include "app/cli/arguments.h"
#include "app/preconditioner/types.h"
#include "app/solver/methods/methods.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

const char *const command_names[COMMAND_COUNT] = {"solve", "overlap", "topology", "probe", "rate"};

enum {
    SOLVE = 1 << COMMAND_SOLVE,
    OVERLAP = 1 << COMMAND_OVERLAP,
    SIZED = SOLVE | OVERLAP | 1 << COMMAND_PROBE,
    RATE = 1 << COMMAND_RATE,
    ANY_METHOD = SIZED | 1 << COMMAND_TOPOLOGY,
    ALL = ANY_METHOD | RATE,
};

static const struct {
    const char *name, *value;
    unsigned commands;
    const char *help;
} table[OPTION_COUNT] = {
    {"problem", "NAME", SIZED,
     "tp1..tp5 of the paper (tp2), poisson; with varying coefficients:\n"
     "                       jumps, lognormal, flow, fast-flow, anisotropic, bubbles,\n"
     "                       reservoir, pockets"},
    {"grid", "N|NxM|NxMxK", SIZED, "grid size (the paper's, or a million cells)"},
    {"shift", "E", SIZED, "the stencil's epsilon (the paper's)"},
    {"matrix", "FILE", SIZED, "Matrix Market or PETSc file, or -, in place of a test problem"},
    {"rhs", "FILE", SOLVE, "right-hand side (A times ones, over sqrt N)"},
    {"guess", "FILE", SOLVE, "initial guess (zero)"},
    {"rhs-column", "K", SOLVE, "which column of a file that has several, from 1"},
    {"random-rhs", NULL, SOLVE, "b is 1 plus a normal number (the default if coefficients vary)"},
    {"symmetric", NULL, SIZED, "the matrix file holds one triangle of a symmetric matrix"},
    {"method", "NAME", ANY_METHOD, "or auto (pipe-bicgstab)"},
    {"precond", "NAME", SIZED, "(none)"},
    {"drop", "T", SIZED, "ilut's threshold; 0 for exact factors (1e-3)"},
    {"reorder", "auto|none", SIZED, "renumber a large matrix where that is faster (auto)"},
    {"replace", "NAME", SOLVE, "none, periodic, auto, grouped (by method)"},
    {"period", "N", SOLVE, "iterations between periodic replacements (100)"},
    {"tol", "T", SOLVE, "target for ||b - Ax|| / ||b|| (1e-6)"},
    {"atol", "T", SOLVE, "also converged once ||b - Ax|| <= T (0)"},
    {"relative-to", "b|guess", SOLVE, "--tol is relative to b, or to the guess's residual (b)"},
    {"null-space", "NAME", SOLVE, "none, or constant: remove the mean from b and x (none)"},
    {"min-iterations", "N", SOLVE, "iterate at least N times, unless the residual is 0 (0)"},
    {"max-iterations", "N", SOLVE, "give up after N iterations (20000)"},
    {"iterations", "N", SOLVE, "exactly N iterations: no stopping test, no restart"},
    {"reproducible", NULL, SOLVE, "the same bits on any number of ranks and threads"},
    {"threads", "N", ALL, "compute threads per rank (OMP_NUM_THREADS, or the cores)"},
    {"progress", "NAME", ALL, "who drives the reductions: thread, poll, none, rank"},
    {"latency", "TIME", ALL, "emulated delay of each reduction, as 50us or 2ms"},
    {"halo-latency", "TIME", SOLVE, "emulated delay of each halo exchange"},
    {"halo-pieces", "NAME", SIZED | RATE,
     "cut halos below MPI's eager limit: on, off, auto (where faster)"},
    {"pin", "auto|none", ALL, "bind threads to cores (auto)"},
    {"isa", "NAME", SIZED | RATE, "baseline, avx2, avx512, neon (the best that all ranks have)"},
    {"products", "NAME", SIZED, "auto (default), store, recompute: stencil results"},
    {"repeats", "N", OVERLAP, "timings of the parts; a round of whole solves for every 15 (100)"},
    {"seconds", "S", RATE, "how long the figure of merit is timed (60, the least that is valid)"},
    {"json", NULL, ALL, "print one JSON object and nothing else"},
    {"history", "FILE", SOLVE, "write residuals, gap and bound as CSV"},
    {"every", "N", SOLVE, "iterations between rows of the history (1)"},
    {"diagnostics", NULL, SOLVE, "add auxiliary gaps and propagation norms to the history"},
    {"solution", "FILE", SOLVE, "write x as a Matrix Market array"},
    {"trace", "FILE", SOLVE, "write a timeline of threads and messages, in Chrome's format"},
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
         "  rate       rate the machine by one figure of merit, and name its slowest rank\n"
         "  overlap    measure how much of a latency each method hides in whole solves\n"
         "  topology   show where ranks and threads sit\n"
         "  probe      measure a reduction's time, and the bandwidth at a problem's size\n");
    printf("Options%s%s:\n", command < COMMAND_COUNT ? " of " : "",
           command < COMMAND_COUNT ? command_names[command] : "");
    for (int i = 0; i < OPTION_COUNT; i++) {
        if (command != COMMAND_COUNT && !(table[i].commands & 1U << command))
            continue;
        printf("  --%s %-*s ", table[i].name, 18 - (int)strlen(table[i].name),
               table[i].value ? table[i].value : "");
        for (int m = 0; i == OPTION_METHOD && methods[m]; m++)
            printf("%s%s", methods[m]->name, methods[m + 1] ? ", " : " ");
        for (int m = 0; i == OPTION_PRECOND && preconditioner_types[m]; m++)
            printf("%s%s", preconditioner_types[m]->name, preconditioner_types[m + 1] ? ", " : " ");
        puts(table[i].help);
    }
    puts("\nExamples:\n"
         "  pipestab solve --problem tp1 --precond icc --tol 1e-12\n"
         "  pipestab solve --iterations 800 --replace none --history bare.csv\n"
         "  pipestab solve --matrix A.mtx.gz --rhs b.mtx --method auto --precond auto --solution "
         "x.mtx\n"
         "  mpirun --map-by ppr:1:socket --bind-to socket pipestab solve --json\n"
         "  pipestab overlap --grid 300 --threads 1 --latency 20us\n\n"
         "Exit status: 0 converged or completed, 1 not solved, 2 bad options or input.");
}

static bool take_command(struct arguments *arguments, const char *const *words, struct error *error)
{
    const char *word = *words++;
    if (word && strcasecmp(word, "help") == 0) {
        arguments->given[OPTION_HELP] = true;
        word = *words++;
    }
    if (!word)
        return arguments->given[OPTION_HELP] || arguments->given[OPTION_VERSION] ||
               FAIL(error,
                    "no command: give solve, rate, overlap, topology or probe, or see --help");

    for (enum command command = 0; command < COMMAND_COUNT; command++)
        if (strcasecmp(word, command_names[command]) == 0)
            arguments->command = command;
    if (arguments->command == COMMAND_COUNT)
        return FAIL(error, "unknown command '%s': give solve, rate, overlap, topology or probe",
                    word);
    if (*words)
        return FAIL(error, "unexpected argument '%s'; see pipestab %s --help", *words,
                    command_names[arguments->command]);
    for (int i = 0; i < OPTION_COUNT; i++)
        if (arguments->given[i] && !(table[i].commands & 1U << arguments->command))
            return FAIL(error, "--%s does not apply to %s; see pipestab %s --help", table[i].name,
                        word, command_names[arguments->command]);
    return true;
}

/* Takes the option at argv[*at], and its value. */
static bool take_option(struct arguments *arguments, const char **argv, int *at,
                        struct error *error)
{
    const char *word = strcmp(argv[*at], "-h") == 0 ? "--help" : argv[*at];
    const size_t length = strcspn(word, "=");
    for (int i = 0; word[1] == '-' && i < OPTION_COUNT; i++) {
        if (strlen(table[i].name) + 2 != length ||
            strncmp(word + 2, table[i].name, length - 2) != 0)
            continue;
        arguments->given[i] = true;
        if (!table[i].value)
            return !word[length] ||
                   FAIL(error, "%s: option does not take an argument; see pipestab --help", word);
        arguments->text[i] = word[length] ? word + length + 1 : argv[++*at];
        return arguments->text[i] || FAIL(error, "%s: missing argument; see pipestab --help", word);
    }
    return FAIL(error, "%s: unknown option; see pipestab --help", word);
}

bool arguments_parse(struct arguments *arguments, int argc, const char **argv, struct error *error)
{
    *arguments = (struct arguments){.command = COMMAND_COUNT};
    const char *words[3] = {0}; /* "help", the command, and one too many */
    bool options_ended = false;
    for (int at = 1, count = 0; at < argc; at++) {
        if (options_ended || argv[at][0] != '-' || !argv[at][1]) {
            if (count < 3)
                words[count++] = argv[at];
        } else if (strcmp(argv[at], "--") == 0) {
            options_ended = true;
        } else if (!take_option(arguments, argv, &at, error)) {
            return false;
        }
    }
    return take_command(arguments, words, error);
}
