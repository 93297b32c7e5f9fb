/* Sums of threads' posts, at a cost that grows as the logarithm of the threads.
 *
 * Neighbouring threads, which share caches, form groups of four. Whoever posts last in a group adds
 * the group's posts, always in the same order, and posts the result one level up. So posting never
 * waits, and the bits do not depend on timing. The top level, of four posts at most, is read by
 * all.
 *
 * Posts are numbered from 1. A thread may make the next one only once this one is complete. */
#ifndef PIPESTAB_SUM_TREE_H
#define PIPESTAB_SUM_TREE_H

#include "app/base/pool.h"

struct sum_tree *tree_create(struct pool *pool, int threads, int most_terms);

void tree_post(struct sum_tree *tree, int thread, unsigned long number, const double *terms,
               int count);
void tree_totals(const struct sum_tree *tree, unsigned long number, double *totals, int count);

/* If so, the caller also sees whatever any thread wrote before its post. */
bool tree_is_complete(const struct sum_tree *tree, unsigned long number);

#endif
