/* `pipestab rate`: the figure of merit, the rates beside it, and whether the run is valid. */
#include "app/cli/commands.h"
#include "app/cli/output/record.h"
#include "app/cli/rate_timing.h"
#include "app/cli/request/process.h"
#include "app/solver/methods/methods.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

/* Each method runs at the full size, an eighth and a sixty-fourth. The first rate is the figure of
 * merit, and each of the others gets this fraction of its time. */
enum { SIZES = 3, RATES = 3 * SIZES };
static const double FRACTION_FOR_OTHERS = 1.0 / 20, SECONDS_FOR_SET_UP = 10;

static const struct method *method_of(int rate)
{
    return rate / SIZES == 1 ? &method_lag_bicgstab : &method_pipe_bicgstab;
}

/* The figure of merit keeps the paper's order, so that it can be compared with stored records. */
static const char *dots_of(int rate)
{
    return (const char *[]){"late", NULL, "early"}[rate / SIZES];
}

static int divisor_of(int rate)
{
    return 1 << 3 * (rate % SIZES);
}

/* The rules that can be checked before the run. */
static struct json *broken_rules(const struct options *options, const struct machine *machine)
{
    struct json *rules = json_list();
    if (options->seconds < SECONDS_FOR_VALID_RATE)
        json_append(rules, json_text("it is timed for less than 60 seconds"));
    if (is_emulated(&options->config))
        json_append(rules, json_text("a latency is emulated"));
    if (machine->comm->simulated)
        json_append(rules, json_text("the machine is simulated"));
    if (machine->oversubscribed)
        json_append(rules, json_text("the CPUs are oversubscribed"));
    if (machine->confined)
        json_append(
            rules,
            json_text(
                "each rank is bound to one core, and the ranks leave cores of the node idle"));
    if (isfinite(machine->cpu_quota))
        json_append(rules, json_text("a CPU quota limits the threads"));
    return rules;
}

static void announce(const struct options *options, const struct json *rules)
{
    fprintf(stderr, "Rating takes about %.0f seconds. The result %s be valid",
            options->seconds * (1 + RATES * FRACTION_FOR_OTHERS) + SECONDS_FOR_SET_UP,
            rules->first ? "cannot" : "can");
    for (const struct json *rule = rules->first; rule; rule = rule->next)
        fprintf(stderr, "%s %s", rule == rules->first ? ":" : ";", rule->text);
    fputs(".\n", stderr);
}

static struct json *rate_record(const struct rate *rate)
{
    struct json *grid = json_list();
    for (int axis = 0; axis < (rate->grid[2] > 1 ? 3 : 2); axis++)
        json_append(grid, json_whole(rate->grid[axis]));
    return JSON_ADD(json_object(), {"rate", json_real(rate->per_second)}, {"grid", grid},
                    {"seconds", json_real(rate->seconds)}, {"solves", json_whole(rate->solves)},
                    {"iterations", json_whole(rate->iterations)},
                    {"true_residual", json_real(rate->true_residual)});
}

static void add_rates(struct json *record, const struct rate rates[RATES],
                      const struct rate *multigrid, const struct rate_details *details)
{
    struct json *list = json_list();
    for (int i = 0; i < RATES; i++)
        json_append(list,
                    JSON_ADD(rate_record(&rates[i]), {"method", json_text(method_of(i)->name)},
                             {"dots_used", json_text(dots_of(i))},
                             {"size_divisor", json_whole(divisor_of(i))}));
    JSON_ADD(record, {"fom", json_real(rates->per_second)},
             {"unknowns", json_whole(rates->grid[0] * rates->grid[1])},
             {"seconds", json_real(rates->seconds)}, {"fom_samples", details->samples},
             {"rates", list}, {"multigrid", rate_record(multigrid)},
             {"bandwidth_share",
              json_real(rates->bytes_moved / rates->seconds / details->probe.bytes_per_second)});
}

static void add_slowest(struct json *record, const struct phases *by_rank, int ranks)
{
    int slowest = 0;
    double mean = 0;
    for (int rank = 0; rank < ranks; rank++) {
        mean += compute_seconds(by_rank[rank]) / ranks;
        if (compute_seconds(by_rank[rank]) > compute_seconds(by_rank[slowest]))
            slowest = rank;
    }
    const struct json *place = first_at(record, "placement");
    for (int rank = 0; place && rank < slowest; rank++)
        place = place->next;
    JSON_ADD(record, {"slowest_rank", json_whole(slowest)},
             {"slowest_host", json_text(text_at(place, "host"))},
             {"slowest_over_mean", json_real(compute_seconds(by_rank[slowest]) / mean)});
    record_add_ranks(record, by_rank);
}

static void add_provenance(struct json *record)
{
    char date[32];
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ",
             gmtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    JSON_ADD(record, {"date", json_text(date)},
             {"commit", json_text(*PIPESTAB_COMMIT ? PIPESTAB_COMMIT : NULL)},
             {"compiler_flags", json_text(PIPESTAB_COMPILER_FLAGS)});
}

static void print_rate(const struct json *record)
{
    print_machine_lines(record);
    printf("build      commit %s, %s, %s\ndate       %s\n\n",
           *text_at(record, "commit") ? text_at(record, "commit") : "unknown",
           text_at(record, "compiler"), text_at(record, "compiler_flags"), text_at(record, "date"));
    printf("%-14s %-5s %5s %14s %24s\n", "method", "dots", "size", "grid",
           "unknowns x iterations/s");
    for (const struct json *rate = first_at(record, "rates"); rate; rate = rate->next) {
        const char *side = first_at(rate, "grid")->text;
        printf("%-14s %-5s  1/%-2lld %7s x %-5s %23.4g\n", text_at(rate, "method"),
               text_at(rate, "dots_used"), whole_at(rate, "size_divisor"), side, side,
               real_at(rate, "rate"));
    }
    const struct json *multigrid = json_at(record, "multigrid");
    printf("\nmultigrid  %.4g unknowns/s to 1e-8, with set-up, in %lld iterations\n",
           real_at(multigrid, "rate"), whole_at(multigrid, "iterations"));
    printf("bandwidth  %.0f%% of the measured %.3g GB/s\n",
           100 * real_at(record, "bandwidth_share"), real_at(record, "bytes_per_second") / 1e9);
    print_reduction_line(record);
    printf("slowest    rank %lld on %s, which computes %.2f times as long as the mean\n",
           whole_at(record, "slowest_rank"), text_at(record, "slowest_host"),
           real_at(record, "slowest_over_mean"));
    printf("fom        %.4g unknowns x iterations/s, %s\n", real_at(record, "fom"),
           flag_at(record, "valid") ? "VALID" : "INVALID");
    for (const struct json *rule = first_at(record, "invalid_because"); rule; rule = rule->next)
        printf("           because %s\n", rule->text);
}

enum exit_status command_rate(const struct options *options, const struct machine *machine,
                              struct error *error)
{
    const struct communicator *comm = machine->comm;
    const double per_core = rate_unknowns_per_core(machine),
                 unknowns = per_core * rate_cores(machine);
    const double briefly = FRACTION_FOR_OTHERS * options->seconds;
    struct json *rules = broken_rules(options, machine);
    machine_warn(machine);
    if (comm->rank == 0)
        announce(options, rules);

    struct config config = options->config;
    struct rate rates[RATES], multigrid;
    struct rate_details details = {json_list(),
                                   .by_rank = allocate((size_t)comm->size, sizeof(struct phases))};
    bool ok = rate_multigrid(machine, &config, unknowns, briefly, &multigrid, error);
    bool is_wrong = multigrid.has_wrong_residual;
    for (int i = 0; ok && i < RATES; i++) {
        config.method = method_of(i);
        config.dots = i < SIZES ? DOTS_LATE : DOTS_EARLY;
        ok = rate_iterations(machine, &config, unknowns / divisor_of(i),
                             i ? briefly : options->seconds, &rates[i], i ? NULL : &details, error);
        is_wrong |= rates[i].has_wrong_residual;
    }
    if (ok) {
        if (is_wrong)
            json_append(rules, json_text("a recomputed residual does not bear a solve out"));
        struct json *record = JSON_ADD(
            record_create(COMMAND_RATE), {"valid", json_flag(!rules->first)},
            {"invalid_because", rules}, {"unknowns_per_core", json_whole((long long)per_core)});
        add_rates(record, rates, &multigrid, &details);
        add_provenance(record);
        record_add_probe(record, &details.probe, &config);
        record_add_machine(record, machine);
        add_slowest(record, details.by_rank, comm->size);
        record_print(comm, record, options->json, print_rate);
    } else {
        json_free(rules);
        json_free(details.samples);
    }
    free(details.by_rank);
    return !ok ? EXIT_BAD_INPUT : is_wrong ? EXIT_NOT_SOLVED : EXIT_DONE;
}
