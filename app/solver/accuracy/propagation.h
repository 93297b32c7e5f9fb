/* The paper's error propagation matrices, without forming them.
 *
 * After i iterations they are upper triangular of order i + 1, and each acts on a vector by a
 * recurrence of that length. Their entries overflow easily, so norms are given as logarithms. */
#ifndef PIPESTAB_PROPAGATION_H
#define PIPESTAB_PROPAGATION_H

#include "app/base/pool.h"

enum { PROPAGATION_MATRICES = 8, PROPAGATION_PRODUCTS = 9 };

/* "A", "B", "E", ... and "U", "OU", "BA", ...: a product's name spells its factors. */
extern const char *const propagation_matrix_names[PROPAGATION_MATRICES];
extern const char *const propagation_product_names[PROPAGATION_PRODUCTS];

/* Base-10 logarithms of maximum norms: of each whole matrix, and of each product's last column.
 * Minus infinity for a zero matrix, and NaN for one that the method does not have. */
struct propagation_norms {
    double matrix[PROPAGATION_MATRICES], product[PROPAGATION_PRODUCTS];
};

/* It grows with the iterations. Once the pool is exhausted, all norms read as unknown. */
struct propagation *propagation_create(struct pool *pool);

/* The coefficients of iteration i, for i = 0, 1, ... */
void propagation_add(struct propagation *propagation, double alpha, double beta, double omega);

/* A replacement: errors of the iterations so far no longer count, so their rows become zero. */
void propagation_drop_rows(struct propagation *propagation);

/* Takes time in proportion to the rows that are left. CG has only the matrices without omega. */
struct propagation_norms propagation_measure(struct propagation *propagation, double next_beta,
                                             bool cg);
struct propagation_norms propagation_unknown(void);

#endif
