#include "app/setup/options/config.h"

#include "app/preconditioner/types.h"
#include "app/setup/options/option_values.h"
#include "app/solver/methods/methods.h"

#include <stdio.h>
#include <string.h>

enum { MOST_NAMES = 16 };
static const int64_t MOST_ITERATIONS = 1000000000000;

struct config config_default(void)
{
    const struct settings usual = settings_default();
    return (struct config){usual.method,
                           usual.precond,
                           usual.precond_options.drop,
                           NOT_GIVEN,
                           NOT_GIVEN,
                           usual.criteria.tolerance,
                           .max_iterations = usual.criteria.max_iterations,
                           .reorder = true,
                           .progress = NOT_GIVEN,
                           .pin = true,
                           .isa = NOT_GIVEN};
}

struct settings config_settings(const struct config *config, const struct method *chosen)
{
    struct settings settings = settings_default();
    settings.method = config->method ? config->method : chosen ? chosen : &method_bicgstab;
    settings.precond = config->precond;
    settings.replace = config->replace != NOT_GIVEN  ? (enum replace)config->replace
                       : config->period != NOT_GIVEN ? REPLACE_PERIODIC
                                                     : settings.method->replace;
    settings.period = config->period != NOT_GIVEN ? config->period : settings.period;
    settings.criteria.max_iterations = config->max_iterations;
    settings.fixed_iterations = config->fixed_iterations;
    settings.latency = config->latency;
    settings.halo_latency = config->halo_latency;
    settings.products = config->products;
    settings.reproducible = config->reproducible;
    settings.sample_every = config->sample_every;
    settings.diagnostics = config->diagnostics;
    return settings;
}

const char *config_method_name(const struct config *config)
{
    return config->method ? config->method->name : "auto";
}

static bool set_method(struct config *config, struct value value)
{
    const char *names[MOST_NAMES];
    int count = 0, index = 0;
    for (; methods[count]; count++)
        names[count] = methods[count]->name;
    names[count] = "auto";
    const bool ok = value_name(value, names, count + 1, &index);
    config->method = methods[index]; /* The list ends in NULL. */
    return ok;
}

static bool set_precond(struct config *config, struct value value)
{
    const char *names[MOST_NAMES];
    int count = 0, index = 0;
    for (; preconditioner_types[count]; count++)
        names[count] = preconditioner_types[count]->name;
    const bool ok = value_name(value, names, count, &index);
    config->precond = preconditioner_types[index];
    return ok;
}

static bool set_drop(struct config *config, struct value value)
{
    double *drop = &config->drop;
    return value_real(value, drop) &&
           ((*drop >= 0 && *drop < 1) || value_refuse(value, "a number from 0 to below 1"));
}

static bool set_replace(struct config *config, struct value value)
{
    return value_name(value, replace_names, REPLACE_COUNT, &config->replace);
}

static bool set_period(struct config *config, struct value value)
{
    return value_count(value, 1, MOST_ITERATIONS, &config->period);
}

static bool set_tolerance(struct config *config, struct value value)
{
    return value_real(value, &config->tolerance) &&
           (config->tolerance > 0 ||
            value_refuse(
                value, "a number above 0; for a fixed amount of work use " SETTING("iterations")));
}

static bool set_absolute_tolerance(struct config *config, struct value value)
{
    double *tolerance = &config->absolute_tolerance;
    return value_real(value, tolerance) &&
           (*tolerance >= 0 || value_refuse(value, "a number of 0 or more"));
}

static bool choose_of_two(struct value value, const char *first, const char *second,
                          bool *is_second)
{
    int index = 0;
    const bool ok = value_name(value, (const char *[]){first, second}, 2, &index);
    *is_second = index;
    return ok;
}

static bool set_relative_to(struct config *config, struct value value)
{
    return choose_of_two(value, "b", "guess", &config->relative_to_guess);
}

static bool set_null_space(struct config *config, struct value value)
{
    return choose_of_two(value, "none", "constant", &config->removes_constant);
}

static bool set_min_iterations(struct config *config, struct value value)
{
    return value_count(value, 0, MOST_ITERATIONS, &config->min_iterations);
}

static bool set_iterations(struct config *config, struct value value)
{
    config->fixed_iterations = strcmp(value.name, "iterations") == 0;
    return value_count(value, 0, MOST_ITERATIONS, &config->max_iterations);
}

static bool set_reproducible(struct config *config, struct value value)
{
    static const char *const names[] = {"false", "true", "no", "yes", "0", "1"};
    int index = 1;
    const bool ok = !*value.text || value_name(value, names, 6, &index);
    config->reproducible = index % 2;
    return ok;
}

/* An empty name turns the trace off. */
static bool set_trace(struct config *config, struct value value)
{
    return snprintf(config->trace, sizeof config->trace, "%s", value.text) <
               (int)sizeof config->trace ||
           value_refuse(value, "a shorter file name");
}

static bool set_threads(struct config *config, struct value value)
{
    int64_t threads = 0;
    const bool ok = value_count(value, 1, MAX_THREADS, &threads);
    config->threads = (int)threads;
    return ok;
}

static bool set_progress(struct config *config, struct value value)
{
    return value_name(value, progress_names, PROGRESS_COUNT, &config->progress);
}

static bool set_latency(struct config *config, struct value value)
{
    return value_seconds(value, &config->latency);
}

static bool set_halo_latency(struct config *config, struct value value)
{
    return value_seconds(value, &config->halo_latency);
}

static bool set_halo_pieces(struct config *config, struct value value)
{
    int index = 0;
    const bool ok = value_name(value, (const char *[]){"auto", "on", "off"}, 3, &index);
    config->halo_pieces = index;
    return ok;
}

static bool set_pin(struct config *config, struct value value)
{
    return choose_of_two(value, "none", "auto", &config->pin);
}

static bool set_reorder(struct config *config, struct value value)
{
    return choose_of_two(value, "none", "auto", &config->reorder);
}

static bool set_isa(struct config *config, struct value value)
{
    const char *names[ISA_COUNT + 1] = {"auto"};
    for (int isa = 0; isa < ISA_COUNT; isa++)
        names[isa + 1] = isa_name(isa);
    const bool ok = value_name(value, names, ISA_COUNT + 1, &config->isa);
    config->isa--;
    return ok;
}

static bool set_products(struct config *config, struct value value)
{
    int index = 0;
    const bool ok = value_name(value, products_names, PRODUCTS_COUNT, &index);
    config->products = index;
    return ok;
}

static const struct setter {
    const char *name;
    bool (*set)(struct config *config, struct value value);
} options[] = {
    {"method", set_method},
    {"precond", set_precond},
    {"drop", set_drop},
    {"reorder", set_reorder},
    {"replace", set_replace},
    {"period", set_period},
    {"tol", set_tolerance},
    {"atol", set_absolute_tolerance},
    {"relative-to", set_relative_to},
    {"null-space", set_null_space},
    {"min-iterations", set_min_iterations},
    {"max-iterations", set_iterations},
    {"iterations", set_iterations},
    {"reproducible", set_reproducible},
    {"trace", set_trace},
    {"threads", set_threads},
    {"progress", set_progress},
    {"latency", set_latency},
    {"halo-latency", set_halo_latency},
    {"halo-pieces", set_halo_pieces},
    {"pin", set_pin},
    {"isa", set_isa},
    {"products", set_products},
};

static const struct setter *option_named(const char *name)
{
    name = strcmp(name, "tolerance") == 0        ? "tol"
           : strcmp(name, "max_iterations") == 0 ? "max-iterations"
                                                 : name;
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        if (strcmp(name, options[i].name) == 0)
            return &options[i];
    return NULL;
}

bool config_knows(const char *name)
{
    return option_named(name) != NULL;
}

bool config_set(struct config *config, const char *name, const char *text, struct error *error)
{
    const struct setter *option = option_named(name);
    struct config changed = *config;
    if (!option)
        return FAIL(error, "there is no option '%s'", name);

    /* Fortran pads the numbers that it writes with blanks. */
    char trimmed[256];
    const char *start = text ? text + strspn(text, " \t") : "";
    size_t length = strlen(start);
    while (length > 0 && strchr(" \t\r\n", start[length - 1]))
        length--;
    if (length < sizeof trimmed) {
        snprintf(trimmed, sizeof trimmed, "%.*s", (int)length, start);
        start = trimmed;
    }
    if (!option->set(&changed, (struct value){option->name, start, error}))
        return false;
    *config = changed;
    return true;
}

bool config_check(const struct config *config, struct error *error)
{
    return !config->reproducible || !config->precond->depends_on_decomposition ||
           FAIL(error,
                SETTING("reproducible") " cannot hold with " SETTING(
                    "precond") " %s, whose blocks depend on the ranks and threads; use jacobi or "
                               "none",
                config->precond->name);
}

/* The criteria come first, then the options of the set-up, and then those of the machine. */
enum { FIRST_SETUP_NUMBER = 7, FIRST_MACHINE_NUMBER = 15 };

void config_to_numbers(const struct config *config, double numbers[CONFIG_NUMBERS])
{
    int method = 0, precond = 0; /* The user's own preconditioner comes after those of the table. */
    while (methods[method] != config->method)
        method++;
    while (preconditioner_types[precond] && preconditioner_types[precond] != config->precond)
        precond++;
    const double all[CONFIG_NUMBERS] = {config->tolerance,
                                        config->absolute_tolerance,
                                        config->relative_to_guess,
                                        (double)config->min_iterations,
                                        (double)config->max_iterations,
                                        config->removes_constant,
                                        config->trace[0] != 0,
                                        [FIRST_SETUP_NUMBER] = precond,
                                        config->drop,
                                        config->replace,
                                        (double)config->period,
                                        config->fixed_iterations,
                                        config->products,
                                        config->reproducible,
                                        config->reorder,
                                        [FIRST_MACHINE_NUMBER] = method,
                                        config->progress,
                                        config->latency,
                                        config->halo_latency,
                                        config->halo_pieces,
                                        config->pin,
                                        config->isa,
                                        config->threads};
    memcpy(numbers, all, sizeof all);
}

enum change config_difference(const struct config *a, const struct config *b)
{
    double of_a[CONFIG_NUMBERS], of_b[CONFIG_NUMBERS];
    config_to_numbers(a, of_a);
    config_to_numbers(b, of_b);
    int last = CONFIG_NUMBERS - 1;
    while (last >= 0 && of_a[last] == of_b[last])
        last--;
    if (last >= FIRST_MACHINE_NUMBER || a->precond->calls_user != b->precond->calls_user)
        return CHANGE_MACHINE;
    return last >= FIRST_SETUP_NUMBER ? CHANGE_SETUP_OPTION : CHANGE_NONE;
}
