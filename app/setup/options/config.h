/* What the user has asked for: the solver's options, set by name from text, which are the same for
 * the command line and the library. What a set-up makes of them is a `struct settings`. */
#ifndef PIPESTAB_CONFIG_H
#define PIPESTAB_CONFIG_H

#include "app/setup/options/option.h"
#include "app/solver/spec/method.h"
#include "comm/eager_limit.h"

#include <limits.h>

enum { NOT_GIVEN = -1 };
enum dots { DOTS_AUTO, DOTS_EARLY, DOTS_LATE };

struct config {
    const struct method *method;                     /* NULL for auto */
    const struct preconditioner_type *precond;       /* may be precond_auto */
    struct user_preconditioner *user_preconditioner; /* for precond_user */
    double drop;
    int dots;       /* an enum dots */
    int replace;    /* an enum replace, or NOT_GIVEN for the method's own */
    int64_t period; /* if it is given, replacement is periodic by default */

    double tolerance;          /* for the norm of b - A x over the norm of b */
    bool relative_to_guess;    /* the tolerance is relative to the guess's residual instead */
    double absolute_tolerance; /* a norm of b - A x that also counts as converged */
    int64_t min_iterations, max_iterations;
    bool fixed_iterations;
    bool removes_constant; /* the constant vector is the null space */

    bool reorder, reproducible, diagnostics;
    bool reuses_preconditioner; /* new values leave the preconditioner as it is */
    int products;               /* an enum products */
    int64_t sample_every;
    char trace[PATH_MAX]; /* the file for a timeline of each solve, or empty */

    int progress;      /* an enum progress, or NOT_GIVEN */
    bool engine_fixed; /* use that engine even if the machine was opened with another */
    double latency, latency_p99, halo_latency;
    int64_t emulated_nodes;
    int halo_pieces; /* an enum halo_pieces */
    bool pin;
    int threads; /* 0 leaves it to OMP_NUM_THREADS, or else to the placement */
    int isa;     /* 1 more than its number, or 0 for the best that every rank has */
};

static inline bool is_emulated(const struct config *config)
{
    return config->latency > 0 || config->halo_latency > 0;
}

struct config config_default(void);

extern const struct option_row config_options[];

/* What config_set has done: which row of the table it has set, to which value as a number, and what
 * that makes obsolete. */
struct config_edit {
    const struct option_row *option;
    double number;
    enum change change;
};

/* A flag may have no text. On failure the configuration is as it was. */
bool config_set(struct config *config, const char *name, const char *text, struct config_edit *edit,
                struct error *error);

/* The settings that follow from the options. `chosen` is the method that stands in for auto, and
 * NULL means classic BiCGStab. */
struct settings config_settings(const struct config *config, const struct method *chosen,
                                const struct preconditioner_type *precond);

/* The method's name, or "auto". */
const char *config_method_name(const struct config *config);

/* Fails on options that cannot go together. */
bool config_check(const struct config *config, struct error *error);

#endif
