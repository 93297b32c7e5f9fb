/* The vectors of a solve. They are one allocation, which all of a rank's threads share. */
#ifndef PIPESTAB_WORKSPACE_H
#define PIPESTAB_WORKSPACE_H

#include "app/solver/spec/method.h"

/* Those that the settings do not call for are NULL. */
struct workspace {
    struct operands operands;
    double *b, *best; /* best: the best x so far */
    double *accumulated_x,
        *group_b;     /* the group update's accumulated solution and right-hand side */
    double *spare[2]; /* hold nothing between iterations */
    struct vector_storage storage;
};

int workspace_vector_count(const struct settings *settings, bool tiled);

/* The memory is left for workspace_touch. */
struct workspace workspace_create(struct pool *pool, const struct settings *settings,
                                  const struct linear_operator *a);

/* Zeroes elements [begin, end) of every vector, which puts their pages beside the calling thread.
 * One of a rank's threads also takes the margins, before and behind the rank's `length` elements.
 */
void workspace_touch(const struct workspace *space, size_t begin, size_t end);
void workspace_touch_margins(const struct workspace *space, size_t length);

#endif
