#include "app/setup/user_preconditioner.h"

#include <math.h>
#include <stdlib.h>

struct instance {
    struct preconditioner base;
    struct user_preconditioner *user; /* NULL on all threads but the first */
    double *in, *out; /* in the user's layout; untouched if the solver's is the same */
};

static void call_user(struct instance *instance, bool transposed, const double *in, double *out)
{
    struct user_preconditioner *user = instance->user;
    const struct user_matrix *matrix = user->setup->matrix;
    const bool moves = !setup_has_user_layout(user->setup);
    double *result = moves ? instance->out : out;
    if (moves)
        setup_gather(user->setup, BY_ROW, in, instance->in);
    const int status = (transposed ? user->apply_transposed
                                   : user->apply)(user->context, moves ? instance->in : in, result);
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

const struct preconditioner_type precond_user = {"caller", .calls_user = true,
                                                 .bytes_per_element = 16, .create = create};

bool user_preconditioner_prepare(struct user_preconditioner *user, const struct method *method,
                                 struct error *error)
{
    user->failure = 0;
    user->setup->solver->workers[0]->preconditioner->failed = false;
    return !method->needs_transposes || user->apply_transposed ||
           FAIL(error, SETTING("method") " %s needs the preconditioner's transpose too",
                method->name);
}

bool user_preconditioner_fail(const struct user_preconditioner *user, struct error *error)
{
    return comm_agree(user->setup->matrix->comm,
                      !user->failure ||
                          FAIL(error, "the caller's preconditioner returned %d", user->failure),
                      error);
}
