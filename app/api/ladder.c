#include "app/api/ladder.h"

#include "app/preconditioner/preconds.h"

/* Plain ILU gets long enough for a solve that works to come through its plateaus. */
enum { LONG = 600, SHORT = 100, FEWER_BY = 4 };
static const double COARSE = 1e-2, FINE = 1e-4;

static void add(struct ladder *ladder, struct rung rung)
{
    ladder->rungs[ladder->count++] = rung;
}

static struct ladder escalation(const struct given *given, bool wide, int threads)
{
    const bool weak = !given->boxes && given->facts.weak_diagonal;
    struct ladder it = {0};
    if (!weak || !given->facts.zero_diagonal)
        add(&it, (struct rung){&precond_ilu, .equilibrate = wide, .patience = LONG});
    if (weak)
        add(&it,
            (struct rung){&precond_ilu, .match = true, .equilibrate = wide, .patience = SHORT});
    add(&it, (struct rung){&precond_ilut, COARSE, weak, wide, .patience = SHORT});
    add(&it, (struct rung){&precond_ilut, FINE, weak, wide, .patience = SHORT});
    for (int blocks = threads;; blocks = (blocks + FEWER_BY - 1) / FEWER_BY) {
        add(&it, (struct rung){&precond_ilut, 0, weak, wide, blocks < threads ? blocks : 0,
                               blocks > 1 ? SHORT : 0, blocks == 1});
        if (blocks == 1)
            break;
    }
    /* Exact factors did not fit, so give the others all the time that they need. */
    add(&it, (struct rung){&precond_ilut, FINE, weak, wide, .blocks = threads > 1});
    add(&it, (struct rung){&precond_ilut, COARSE, weak, .equilibrate = wide});
    add(&it, (struct rung){&precond_ilu, 0, weak, .equilibrate = wide});
    return it;
}

struct ladder ladder_for(const struct given *given, const struct settings *settings, int threads)
{
    const struct precond *precond = settings->precond;
    /* Scaling rows would spoil CG's symmetry, and a preconditioner that we did not build. */
    const bool wide = given->spread > WIDE_SPREAD && !settings->method->needs_symmetry &&
                      !settings->precond_options.context;
    struct ladder it = {0};
    if (precond->escalates && !settings->method->needs_symmetry)
        return escalation(given, wide, threads);
    if (precond->escalates) {
        add(&it, (struct rung){.precond = &precond_icc});
        add(&it, (struct rung){.precond = &precond_jacobi});
        add(&it, (struct rung){.precond = &precond_none});
        return it;
    }
    struct rung rung = {precond, .drop = settings->precond_options.drop};
    rung.match = precond->wants_matching && !given->boxes && given->facts.weak_diagonal;
    if (!wide || !precond->wants_matching)
        add(&it, rung);
    rung.equilibrate = true;
    if (wide)
        add(&it, rung);
    return it;
}

bool same_rung(struct rung a, struct rung b)
{
    return a.precond == b.precond && a.drop == b.drop && a.match == b.match &&
           a.equilibrate == b.equilibrate && a.blocks == b.blocks;
}
