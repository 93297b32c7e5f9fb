/* The vectors of a solve, in one allocation. */
#ifndef PIPESTAB_WORKSPACE_H
#define PIPESTAB_WORKSPACE_H

#include "app/solver/operator.h"
#include "app/solver/settings.h"

/* Those that the settings do not call for are NULL. */
struct workspace {
    struct operands letters;
    double *t, *v;             /* stored products; classic BiCGStab keeps y in t */
    double *twin;              /* pipelined CG's second copy of the operator's input */
    double *b, *best;          /* best: the best x verified so far */
    double *spare;             /* holds nothing between iterations */
    double *second_spare;      /* likewise, for the group update and the diagnostics */
    double *settled, *group_b; /* the group update's accumulated solution and right-hand side */

    double *memory;
    size_t stride; /* from one vector to the next */
    int count;
};

int workspace_vector_count(const struct settings *settings);

/* False if there is no room. The memory is left for workspace_touch. */
bool workspace_create(struct workspace *space, const struct settings *settings,
                      const struct linear_operator *a);
void workspace_destroy(struct workspace *space);

/* Zeroes places [begin, end) of every vector, which puts their pages beside the calling thread.
 * The first and the last of a rank's threads also take what lies before and behind. */
void workspace_touch(const struct workspace *space, size_t begin, size_t end, bool first,
                     bool last);

#endif
