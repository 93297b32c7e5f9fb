#include "app/api/config.h"

#include "app/api/values.h"
#include "app/preconditioner/preconds.h"
#include "app/solver/methods/methods.h"

#include <string.h>

enum { MOST_NAMES = 16 };
static const int64_t MOST_ITERATIONS = 1000000000000;

struct config config_default(void)
{
    return (struct config){settings_default(), .pin = true, .reorder = true, .isa = -1};
}

static bool set_method(struct config *it, struct value value)
{
    const char *names[MOST_NAMES];
    int count = 0, index = 0;
    for (; methods[count]; count++)
        names[count] = methods[count]->name;
    const bool ok = value_name(value, names, count, &index);
    it->settings.method = methods[index];
    if (!it->replace_given && it->settings.replace != REPLACE_PERIODIC)
        it->settings.replace = methods[index]->replace;
    return ok;
}

static bool set_precond(struct config *it, struct value value)
{
    const char *names[MOST_NAMES];
    int count = 0, index = 0;
    for (; preconds[count]; count++)
        names[count] = preconds[count]->name;
    const bool ok = value_name(value, names, count, &index);
    it->settings.precond = preconds[index];
    return ok;
}

static bool set_drop(struct config *it, struct value value)
{
    double *drop = &it->settings.precond_options.drop;
    return value_real(value, drop) &&
           ((*drop >= 0 && *drop < 1) || value_refuse(value, "a number from 0 to below 1"));
}

static bool set_replace(struct config *it, struct value value)
{
    int index = 0;
    it->replace_given = value_name(value, replace_names, REPLACE_COUNT, &index);
    it->settings.replace = index;
    return it->replace_given;
}

static bool set_period(struct config *it, struct value value)
{
    it->settings.replace = it->replace_given ? it->settings.replace : REPLACE_PERIODIC;
    return value_count(value, 1, MOST_ITERATIONS, &it->settings.period);
}

static bool set_tolerance(struct config *it, struct value value)
{
    return value_real(value, &it->settings.tolerance) &&
           (it->settings.tolerance > 0 ||
            value_refuse(
                value, "a number above 0; for a fixed amount of work use " SETTING("iterations")));
}

static bool set_iterations(struct config *it, struct value value)
{
    it->settings.fixed_iterations = strcmp(value.name, "iterations") == 0;
    return value_count(value, 0, MOST_ITERATIONS, &it->settings.max_iterations);
}

static bool set_reproducible(struct config *it, struct value value)
{
    static const char *const names[] = {"false", "true", "no", "yes", "0", "1"};
    int index = 1;
    const bool ok = !*value.text || value_name(value, names, 6, &index);
    it->settings.reproducible = index % 2;
    return ok;
}

static bool set_threads(struct config *it, struct value value)
{
    int64_t threads = 0;
    const bool ok = value_count(value, 1, MAX_THREADS, &threads);
    it->threads = (int)threads;
    return ok;
}

static bool set_progress(struct config *it, struct value value)
{
    int index = 0;
    it->progress_given = value_name(value, progress_names, PROGRESS_COUNT, &index);
    it->settings.progress = index;
    return it->progress_given;
}

static bool set_latency(struct config *it, struct value value)
{
    return value_seconds(value, &it->settings.latency);
}

static bool set_none_or_auto(struct config *it, struct value value)
{
    int index = 0;
    const bool ok = value_name(value, (const char *[]){"none", "auto"}, 2, &index);
    *(strcmp(value.name, "pin") == 0 ? &it->pin : &it->reorder) = index;
    return ok;
}

static bool set_isa(struct config *it, struct value value)
{
    const char *names[ISA_COUNT + 1] = {"auto"};
    for (int isa = 0; isa < ISA_COUNT; isa++)
        names[isa + 1] = isa_name(isa);
    const bool ok = value_name(value, names, ISA_COUNT + 1, &it->isa);
    it->isa--;
    return ok;
}

static bool set_products(struct config *it, struct value value)
{
    int index = 0;
    const bool ok = value_name(value, products_names, PRODUCTS_COUNT, &index);
    it->settings.products = index;
    return ok;
}

static const struct setter {
    const char *name;
    bool (*set)(struct config *config, struct value value);
} options[] = {
    {"method", set_method},
    {"precond", set_precond},
    {"drop", set_drop},
    {"reorder", set_none_or_auto},
    {"replace", set_replace},
    {"period", set_period},
    {"tol", set_tolerance},
    {"max-iterations", set_iterations},
    {"iterations", set_iterations},
    {"reproducible", set_reproducible},
    {"threads", set_threads},
    {"progress", set_progress},
    {"latency", set_latency},
    {"pin", set_none_or_auto},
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
    if (!option->set(&changed, (struct value){option->name, text ? text : "", error}))
        return false;
    *config = changed;
    return true;
}

bool config_check(const struct config *config, struct error *error)
{
    const struct settings *it = &config->settings;
    return !it->reproducible || !it->precond->depends_on_cut ||
           FAIL(error,
                SETTING("reproducible") " cannot hold with " SETTING(
                    "precond") " %s, whose blocks depend on the ranks and threads; use jacobi or "
                               "none",
                it->precond->name);
}
