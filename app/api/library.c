/* The library's life cycle, its options and its solves. */
#include "app/api/library.h"

#include "app/preconditioner/preconds.h"

#include <stdlib.h>
#include <string.h>

int library_fail(pipestab *it, int code)
{
    error_spell(&it->message, it->prefix);
    return code;
}

int pipestab_create(MPI_Comm comm, pipestab **solver)
{
    int started, ended, inter = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (solver)
        *solver = NULL;
    if (!started || ended || comm == MPI_COMM_NULL || (MPI_Comm_test_inter(comm, &inter), inter))
        return BAD_INPUT;
    struct world world;
    world_open(&world, comm);
    pipestab *it = solver ? calloc(1, sizeof *it) : NULL;
    if (world_max(&world, !it) > 0 || !it) {
        free(it);
        world_close(&world);
        return BAD_INPUT;
    }
    it->world = world;
    it->chosen = config_default();
    it->system = (struct system){&it->machine, &it->config, .given = {&it->world, .changes = true}};
    it->callback.plant = &it->system.plant;
    it->prefix = "option ";
    *solver = it;
    return SOLVED;
}

int pipestab_create_fortran(MPI_Fint comm, pipestab **solver)
{
    int started;
    MPI_Initialized(&started);
    return pipestab_create(started ? MPI_Comm_f2c(comm) : MPI_COMM_NULL, solver);
}

static void tear_down(pipestab *it)
{
    system_reset(&it->system);
    machine_close(&it->machine);
}

void pipestab_destroy(pipestab *it)
{
    int ended;
    if (!it)
        return;
    tear_down(it);
    system_close(&it->system);
    MPI_Finalized(&ended);
    if (!ended)
        world_close(&it->world);
    free(it);
}

/* The options as numbers: first those that only steer a solve, and last the one that ranks may set
 * differently. */
enum { STEERING = 2, ASPECTS = 15 };
static void list_aspects(const struct config *it, double aspects[ASPECTS])
{
    const struct settings *s = &it->settings;
    double names = 0;
    for (const char *c = s->method->name; *c; c++)
        names = names * 3 + *c;
    for (const char *c = s->precond->name; *c; c++)
        names = names * 3 + *c;
    const double all[ASPECTS] = {s->tolerance,
                                 (double)s->max_iterations,
                                 names,
                                 s->precond_options.drop,
                                 s->replace,
                                 (double)s->period,
                                 s->fixed_iterations,
                                 it->progress_given ? (int)s->progress : -1,
                                 s->latency,
                                 s->products,
                                 s->reproducible,
                                 it->pin,
                                 it->reorder,
                                 it->isa,
                                 it->threads};
    memcpy(aspects, all, sizeof all);
}

int pipestab_set(pipestab *it, const char *option, const char *value)
{
    if (!it)
        return BAD_INPUT;
    struct config changed = it->chosen;
    const bool ok =
        config_set(&changed, option ? option : "", value, &it->message) &&
        (changed.settings.progress != PROGRESS_RANK ||
         FAIL(&it->message,
              SETTING("progress") " rank takes a rank away, which only the command line can"));
    if (!world_agree(&it->world, ok, &it->message))
        return library_fail(it, BAD_INPUT);

    double before[ASPECTS],
        after[2 * ASPECTS + 1] = {0}; /* its negation too, and whether to rebuild */
    list_aspects(&it->chosen, before);
    list_aspects(&changed, after);
    for (int i = 0; i < ASPECTS; i++) {
        after[ASPECTS + i] = -after[i];
        after[2 * ASPECTS] += i >= STEERING && after[i] != before[i];
    }
    world_max_each(&it->world, after, 2 * ASPECTS + 1);
    for (int i = 0; i < ASPECTS - 1; i++)
        if (after[i] != -after[ASPECTS + i]) {
            error_format(&it->message, "the ranks give " SETTING("%s") " different values", option);
            return library_fail(it, BAD_INPUT);
        }
    it->chosen = changed;
    if (after[2 * ASPECTS] > 0)
        tear_down(it);
    return SOLVED;
}

int pipestab_set_preconditioner(pipestab *it, pipestab_preconditioner *apply,
                                pipestab_preconditioner *apply_transposed, void *context)
{
    if (!it)
        return BAD_INPUT;
    const double given = apply ? 1 + !!apply_transposed : 0;
    if (world_max(&it->world, given) != -world_max(&it->world, -given)) {
        error_format(&it->message,
                     "some ranks give a preconditioner or its transpose, and others do not");
        return BAD_INPUT;
    }
    const struct precond **precond = &it->chosen.settings.precond;
    if ((*precond == &precond_callback) != (apply != NULL)) {
        *precond = apply ? &precond_callback : &precond_none;
        tear_down(it);
    }
    it->callback.apply = apply;
    it->callback.apply_transposed = apply_transposed;
    it->callback.context = context;
    return SOLVED;
}

/* The caller's function may use MPI, so no thread of ours may do so meanwhile. */
static bool prepare_callback(pipestab *it, struct error *error)
{
    struct given *given = &it->system.given;
    struct settings *settings = &it->config.settings;
    settings->precond_options.context = &it->callback;
    if (!it->config.progress_given || settings->progress == PROGRESS_THREAD)
        settings->progress = PROGRESS_POLL;
    it->config.progress_given = true;
    it->callback.failure = 0;
    if (settings->method->needs_transposes && !it->callback.apply_transposed)
        return FAIL(error, SETTING("method") " %s needs the preconditioner's transpose too",
                    settings->method->name);
    if (it->callback.in)
        return true;
    it->callback.out = pool_take_untouched(&given->pool, 2 * given->count, sizeof(double));
    if (!world_has_memory(&it->world, &given->pool, error))
        return given->pool.exhausted = false;
    it->callback.in = it->callback.out + given->count;
    return true;
}

static bool solve(pipestab *it, const double *b, double *x, struct error *error)
{
    const bool calls_back = it->chosen.settings.precond == &precond_callback;
    if (!it->has_matrix)
        return FAIL(error,
                    "there is no matrix; call pipestab_set_csr or pipestab_set_stencil first");
    it->config = it->chosen;
    if (!world_agree(&it->world,
                     (b && x) || it->system.given.count == 0 || FAIL(error, "b or x is NULL"),
                     error) ||
        !config_check(&it->config, error) || (calls_back && !prepare_callback(it, error)))
        return false;
    const double start = clock_seconds();
    if (!it->machine.binding &&
        !machine_open(&it->machine, &it->world, &it->config, false, error)) {
        machine_close(&it->machine);
        return false;
    }
    it->system.unreported_seconds += clock_seconds() - start;

    /* Until the caller's function is known not to have failed, the answer stays inside. */
    if (!system_solve(&it->system, (struct vectors){true, true, !calls_back, b, x, x}, &it->outcome,
                      error))
        return false;
    if (!calls_back)
        return true;
    if (!world_agree(&it->world,
                     !it->callback.failure || FAIL(error, "the caller's preconditioner returned %d",
                                                   it->callback.failure),
                     error))
        return false;
    scale_values(it->system.given.count, it->system.answer, it->system.answer_exponent, x);
    return true;
}

int pipestab_solve(pipestab *it, const double *b, double *x)
{
    if (!it)
        return BAD_INPUT;
    struct error error;
    it->has_outcome = solve(it, b, x, &error);
    if (!it->has_outcome) {
        it->message = error;
        return library_fail(it, BAD_INPUT);
    }
    error_spell(&it->outcome.warning, it->prefix);
    error_spell(&it->outcome.diagnosis, it->prefix);
    if (outcome_is_success(&it->outcome))
        return SOLVED;
    error_format(&it->message, "%s: %s", status_names[it->outcome.result.status],
                 it->outcome.diagnosis.message);
    return NOT_SOLVED;
}

const char *pipestab_message(const pipestab *it)
{
    return it ? it->message.message
              : "there is no solver: MPI was not running, the communicator was not an ordinary "
                "one, or memory ran out";
}
