#include "app/setup/user_preconditioner.h"

#include <math.h>
#include <stdlib.h>

struct instance {
    struct preconditioner base;
    struct user_preconditioner *user; /* NULL on all threads but the first */
    double *in, *out; /* in the user's layout; untouched if the solver's is the same */
};

/* A solve that takes no more iterations than this gives no reason to doubt the preconditioner. */
enum { FEW_ITERATIONS = 20 };
static const double ROUNDING_ONLY = 1e-9;

/* The function runs in the host's floating-point environment. */
static int call_in_host(const struct user_preconditioner *user, user_function *function,
                        const double *in, double *out)
{
    fenv_t *host = user->setup->matrix->comm->host_environment;
    fesetenv(host);
    const int status = function(user->context, in, out);
    fegetenv(host);
    fesetenv(FE_DFL_ENV);
    return status;
}

static void call_user(struct instance *instance, bool transposed, const double *in, double *out)
{
    struct user_preconditioner *user = instance->user;
    const struct user_matrix *matrix = user->setup->matrix;
    const bool moves = !setup_has_user_layout(user->setup);
    double *result = moves ? instance->out : out;
    if (moves)
        setup_gather(user->setup, BY_ROW, in, instance->in);
    const int status = call_in_host(user, transposed ? user->apply_transposed : user->apply,
                                    moves ? instance->in : in, result);
    user->failure = user->failure ? user->failure : status;
    instance->base.failed = user->failure != 0;
    if (user->failure && matrix->count > 0)
        result[0] = NAN; /* The next reduction spreads this, and all ranks give up together. */
    if (abs(matrix->exponent) > HARMLESS_EXPONENT)
        scale_values(matrix->count, result, matrix->exponent, result);
    if (moves)
        setup_scatter(user->setup, BY_COLUMN, result, out);
}

static void apply_collectively(struct instance *instance, struct member *member, bool transposed,
                               const double *in, double *out)
{
    team_barrier(member);
    team_poll(member); /* This starts a reduction that the last thread has only just posted. */
    if (instance->user)
        call_user(instance, transposed, in, out);
    team_barrier(member);
}

static void apply(struct preconditioner *m, struct member *member, const double *in, double *out)
{
    apply_collectively((struct instance *)m, member, false, in, out);
}

static void apply_transposed(struct preconditioner *m, struct member *member, const double *in,
                             double *out)
{
    apply_collectively((struct instance *)m, member, true, in, out);
}

/* The user keeps the function in step with the matrix. */
static bool update_values(struct preconditioner *m, struct member *member, struct error *error)
{
    (void)m, (void)member, (void)error;
    return true;
}

static struct preconditioner *create(struct local_block block, struct pool *pool,
                                     struct error *error)
{
    struct instance *instance;
    (void)error;
    if (!POOL_ALLOC(pool, instance, 1))
        return NULL;
    instance->base = (struct preconditioner){apply, apply_transposed, update_values, .words = 2};
    if (block.thread == 0) {
        instance->user = block.options.context;
        instance->in =
            pool_alloc_untouched(pool, instance->user->setup->matrix->count, sizeof(double));
        instance->out =
            pool_alloc_untouched(pool, instance->user->setup->matrix->count, sizeof(double));
    }
    return &instance->base;
}

const struct preconditioner_type precond_user = {"caller", .calls_user = true, .calls_mpi = true,
                                                 .bytes_per_element = 16, .create = create};

bool user_preconditioner_prepare(struct user_preconditioner *user, struct error *error)
{
    const struct method *method = user->setup->solver->settings.method;
    user->failure = 0;
    user->setup->solver->workers[0]->preconditioner->failed = false;
    return !method->needs_transposes || user->apply_transposed ||
           FAIL(error, SETTING("method") " %s needs the preconditioner's transpose too",
                method->name);
}

/* Compares M \ (u + v) with M \ u + M \ v, for pseudo-random u and v. */
static double measure_nonlinearity(const struct user_preconditioner *user, double *in, double *out,
                                   double *difference)
{
    const struct user_matrix *matrix = user->setup->matrix;
    enum { FAILED, DIFFERENCE, SIZE, FINDINGS };
    double found[FINDINGS] = {0};
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < matrix->count; i++) {
            const int64_t unknown = matrix->kind->unknown_at(matrix, i);
            in[i] =
                (round != 1) * random_at(1, unknown) + (round != 0) * (1 + random_at(2, unknown));
        }
        found[FAILED] += call_in_host(user, user->apply, in, out) != 0;
        for (size_t i = 0; i < matrix->count; i++)
            difference[i] += round < 2 ? out[i] : -out[i];
    }
    found[DIFFERENCE] = max_abs(matrix->count, difference);
    found[SIZE] = max_abs(matrix->count, out);
    comm_max_each(matrix->comm, found, FINDINGS);
    return found[FAILED] > 0 ? 0 : found[DIFFERENCE] / found[SIZE];
}

void user_preconditioner_review(struct user_preconditioner *user, struct outcome *outcome)
{
    const struct method *method = outcome->method;
    const struct user_matrix *matrix = user->setup->matrix;
    if (!method->overlaps ||
        (outcome_is_success(outcome) && outcome->result.iterations <= FEW_ITERATIONS))
        return;
    if (!user->is_tested) {
        struct pool scratch = {0};
        double *vectors;
        POOL_ALLOC(&scratch, vectors, 3 * matrix->count);
        user->is_tested = comm_agree_on_memory(matrix->comm, &scratch, &(struct error){""});
        if (user->is_tested)
            user->nonlinearity = measure_nonlinearity(user, vectors, vectors + matrix->count,
                                                      vectors + 2 * matrix->count);
        pool_release(&scratch);
    }
    if (user->nonlinearity > ROUNDING_ONLY)
        error_format(&outcome->warning,
                     "the preconditioner is not linear, by %.0e, as when it is an inner iteration; "
                     "%s needs a linear one, so use " SETTING("method") " bicgstab",
                     user->nonlinearity, method->name);
}

bool user_preconditioner_fail(const struct user_preconditioner *user, struct error *error)
{
    return comm_agree(user->setup->matrix->comm,
                      !user->failure ||
                          FAIL(error, "the caller's preconditioner returned %d", user->failure),
                      error);
}
