#include "app/preconditioner/user_preconditioner.h"

#include <math.h>
#include <stdlib.h>

struct instance {
    struct preconditioner base;
    struct user_preconditioner *user; /* NULL on all threads but the first */
    double *in, *out; /* in the user's layout; untouched if the solver's is the same */
};

/* The function runs in the host's floating-point environment. */
static int call_in_host(const struct user_preconditioner *user, user_function *function,
                        const double *in, double *out)
{
    fenv_t *host = user->assembly->matrix->comm->host_environment;
    fesetenv(host);
    const int status = function(user->context, in, out);
    fegetenv(host);
    fesetenv(FE_DFL_ENV);
    return status;
}

static void call_user(struct instance *instance, bool transposed, const double *in, double *out)
{
    struct user_preconditioner *user = instance->user;
    const struct user_matrix *matrix = user->assembly->matrix;
    const bool moves = !assembly_has_user_layout(user->assembly);
    double *result = moves ? instance->out : out;
    if (moves)
        assembly_gather(user->assembly, BY_ROW, in, instance->in);
    const int status = call_in_host(user, transposed ? user->apply_transposed : user->apply,
                                    moves ? instance->in : in, result);
    user->failure = user->failure ? user->failure : status;
    if (user->failure && matrix->count > 0)
        result[0] = NAN; /* The next reduction spreads this, and all ranks give up together. */
    if (abs(matrix->exponent) > HARMLESS_EXPONENT)
        scale_values(matrix->count, result, matrix->exponent, result);
    if (moves)
        assembly_scatter(user->assembly, BY_COLUMN, result, out);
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
        instance->base.failure = &instance->user->failure;
        instance->in =
            pool_alloc_untouched(pool, instance->user->assembly->matrix->count, sizeof(double));
        instance->out =
            pool_alloc_untouched(pool, instance->user->assembly->matrix->count, sizeof(double));
    }
    return &instance->base;
}

/* On other boxes than the user's, the vectors would move between ranks in every iteration. */
static bool request(struct user_matrix *matrix, const struct precond_options *options,
                    struct operator_request *request, struct error *error)
{
    (void)matrix, (void)options, (void)error;
    request->fixed_scaling = request->keeps_boxes = true;
    return true;
}

static bool analyse(struct assembly *assembly, struct precond_options *options, struct error *error)
{
    ((struct user_preconditioner *)options->context)->assembly = assembly;
    return assembly_create_scatters(assembly, error);
}

const struct preconditioner_type precond_user = {
    "caller",           .calls_mpi = true,       .request = request,
    .analyse = analyse, .bytes_per_element = 16, .create = create};

/* Compares M \ (u + v) with M \ u + M \ v, for pseudo-random u and v. */
static double measure_nonlinearity(const struct user_preconditioner *user, double *in, double *out,
                                   double *difference)
{
    const struct user_matrix *matrix = user->assembly->matrix;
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

double user_preconditioner_nonlinearity(struct user_preconditioner *user)
{
    const struct user_matrix *matrix = user->assembly->matrix;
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
    return user->nonlinearity;
}
