/* The graph of a whole matrix, and orders of its vertices. An order lists the old number of each
 * new one. Each function gives NULL or false if the pool is exhausted. */
#ifndef PIPESTAB_GRAPH_H
#define PIPESTAB_GRAPH_H

#include "app/operator/sparse/sparse_matrix.h"

/* The pattern of A and its transpose together, without the diagonal. */
struct graph {
    int32_t count, *start, *neighbour;
};

/* Of the matrix with its rows in the order `row_of`, if there is one. */
bool graph_create(struct pool *pool, const struct sparse_matrix *matrix, const int32_t *row_of,
                  struct graph *graph);

/* Reverse Cuthill-McKee, which makes the band narrow. */
int32_t *graph_band_order(struct pool *pool, const struct graph *graph);

/* For little fill: SuiteSparse's approximate minimum degree or, in a build without it, the above.
 */
int32_t *graph_fill_order(struct pool *pool, const struct graph *graph);
extern const bool graph_has_minimum_degree;

/* Each vertex's part, by METIS, balanced as csr_ownership_ranges does. NULL too in a build without
 * METIS. */
int32_t *graph_partition(struct pool *pool, const struct graph *graph, int parts);
extern const bool graph_has_partitioner;

#endif
