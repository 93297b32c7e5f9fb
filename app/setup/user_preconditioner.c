#include "app/setup/user_preconditioner.h"

#include "comm/spin_wait.h"

#include <math.h>
#include <stdlib.h>

struct caller {
    struct preconditioner base;
    struct local_block block;
};

static void call(struct callback *user, pipestab_preconditioner *function, const double *in,
                 double *out)
{
    const struct user_matrix *matrix = user->setup->matrix;
    const bool moves = user->setup->by_row;
    double *result = moves ? user->out : out;
    if (moves)
        setup_gather(user->setup, true, in, user->in);
    const int status = function(user->context, moves ? user->in : in, result);
    user->failure = user->failure ? user->failure : status;
    if (user->failure && matrix->count > 0) /* so that all ranks soon give up together */
        result[0] = NAN;
    if (abs(matrix->exponent) > HARMLESS_EXPONENT) /* as the matrix was scaled */
        scale_values(matrix->count, result, matrix->exponent, result);
    if (moves)
        setup_scatter(user->setup, false, result, out);
}

static void meet_and_call(const struct preconditioner *m, bool transposed, const double *in,
                          double *out, struct pulse pulse)
{
    const struct local_block *block = &((const struct caller *)m)->block;
    struct callback *user = block->options.context;
    const struct solver *solver = user->setup->solver;
    const unsigned long round = user->departures;
    struct spin_wait waiting = {.oversubscribed = solver->binding->oversubscribed};
    if (block->thread > 0) {
        for (user->arrivals++; user->departures == round;)
            spin_once(&waiting);
        return;
    }
    while (user->arrivals < (unsigned long)solver->worker_count - 1)
        spin_once(&waiting);
    user->arrivals = 0;
    pulse.beat(pulse.context);
    call(user, transposed ? user->apply_transposed : user->apply, in - block->begin,
         out - block->begin);
    user->departures++;
}

static void apply(const struct preconditioner *m, const double *in, double *out, struct pulse pulse)
{
    meet_and_call(m, false, in, out, pulse);
}

static void apply_transposed(const struct preconditioner *m, const double *in, double *out,
                             struct pulse pulse)
{
    meet_and_call(m, true, in, out, pulse);
}

/* It is for the caller to keep it up with the matrix. */
static bool update_values(struct preconditioner *m, struct error *error)
{
    (void)m, (void)error;
    return true;
}

static struct preconditioner *create(struct local_block block, struct pool *pool,
                                     struct error *error)
{
    struct caller *instance;
    (void)error;
    if (!POOL_ALLOC(pool, instance, 1))
        return NULL;
    *instance = (struct caller){{apply, apply_transposed, update_values, .words = 2}, block};
    return &instance->base;
}

const struct preconditioner_type precond_user = {"caller", .bytes_per_element = 16,
                                                 .create = create};
