#include "comm/progress/sum_tree.h"

#include <stdatomic.h>
#include <string.h>

enum { FAN_IN = 4, APART = 128 }; /* processors fetch lines in pairs */

struct post {
    atomic_ulong number;
    double terms[];
};

/* Nodes lie level by level, the threads' own first. Each has a counter of arrivals, and two posts
 * that it uses in turn: it can be one post ahead of a thread that still reads its last, never two.
 */
struct sum_tree {
    char *nodes;
    size_t post_bytes;
    int threads, top, end; /* the top level is nodes [top, end) */
};

static char *node_at(const struct sum_tree *tree, int node)
{
    return tree->nodes + (size_t)node * (APART + 2 * tree->post_bytes);
}

static struct post *post_of(const struct sum_tree *tree, int node, unsigned long number)
{
    return (struct post *)(node_at(tree, node) + APART + number % 2 * tree->post_bytes);
}

struct sum_tree *tree_create(struct pool *pool, int threads, int most_terms)
{
    struct sum_tree *tree;
    if (!POOL_ALLOC(pool, tree, 1))
        return NULL;
    *tree = (struct sum_tree){NULL, ((size_t)most_terms * sizeof(double) / APART + 1) * APART,
                              threads, 0, threads};
    for (int width = threads; width > FAN_IN; tree->end += width) {
        tree->top = tree->end;
        width = (width + FAN_IN - 1) / FAN_IN;
    }
    tree->nodes = pool_alloc(pool, (size_t)tree->end, APART + 2 * tree->post_bytes);
    return tree;
}

static void add_posts(const struct sum_tree *tree, int first, int nodes, unsigned long number,
                      double *totals, int count)
{
    memcpy(totals, post_of(tree, first, number)->terms, (size_t)count * sizeof *totals);
    for (int node = first + 1; node < first + nodes; node++) {
        const double *terms = post_of(tree, node, number)->terms;
        for (int i = 0; i < count; i++)
            totals[i] += terms[i];
    }
}

void tree_post(struct sum_tree *tree, int thread, unsigned long number, const double *terms,
               int count)
{
    struct post *post = post_of(tree, thread, number);
    if (count > 0)
        memcpy(post->terms, terms, (size_t)count * sizeof *terms);
    for (int level = 0, width = tree->threads, at = thread; level < tree->top; at /= FAN_IN) {
        const int first_sibling = at - at % FAN_IN, parent = level + width + at / FAN_IN;
        const int siblings = width - first_sibling < FAN_IN ? width - first_sibling : FAN_IN;
        if (++*(atomic_ulong *)node_at(tree, parent) < number * (unsigned long)siblings)
            return;
        post = post_of(tree, parent, number);
        add_posts(tree, level + first_sibling, siblings, number, post->terms, count);
        level += width;
        width = (width + FAN_IN - 1) / FAN_IN;
    }
    atomic_store_explicit(&post->number, number, memory_order_release);
}

bool tree_is_complete(const struct sum_tree *tree, unsigned long number)
{
    for (int node = tree->top; node < tree->end; node++)
        if (post_of(tree, node, number)->number < number)
            return false;
    return true;
}

void tree_totals(const struct sum_tree *tree, unsigned long number, double *totals, int count)
{
    add_posts(tree, tree->top, tree->end - tree->top, number, totals, count);
}
