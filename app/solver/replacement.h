/* Residual replacement: when to recompute the recursive vectors from their definitions, and how. */
#ifndef PIPESTAB_REPLACEMENT_H
#define PIPESTAB_REPLACEMENT_H

#include <stdbool.h>
#include <stdint.h>

struct worker;

struct replacement {
    bool due;      /* in the coming iteration */
    bool fresh;    /* r was recomputed in this iteration */
    bool starting; /* ... because a cycle begins */
    bool armed; /* periodic: the residual is still large; auto: the bound is below the threshold */
    int64_t count;
};

void replacement_begin_cycle(struct worker *w);

/* Decides, after an iteration, whether the next one replaces. */
void replacement_consider(struct worker *w);
bool replacement_is_due(const struct worker *w);

/* r = b - A x, and the group update if it is in use. Discards the running sums. */
void replace_residual(struct worker *w);

/* k, w, s, l and z of a pipelined method, from r and g. */
void replace_auxiliaries(struct worker *w);

/* The whole solution so far. With the group update it is formed in the second spare vector. */
double *current_solution(struct worker *w);

#endif
