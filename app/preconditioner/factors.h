/* Triangular factors on a given pattern: computing their values, and solving with them.
 *
 * They are L D U, with unit L and U. L's entries lie in rising order of columns and U's are best
 * in falling order, so that in a solve only a row's last operation waits for the row before. */
#ifndef PIPESTAB_FACTORS_H
#define PIPESTAB_FACTORS_H

#include "app/preconditioner/preconditioner.h"

/* A row of a block, without its entries in other blocks' columns, counted from the block's start.
 */
struct block_row {
    size_t *column;
    double *value;
    int count;
};

bool block_row_create(struct local_block block, struct pool *pool, struct block_row *row);
void block_row_fetch(struct local_block block, size_t i, struct block_row *row);

struct factors {
    struct csr lower, upper;
    double *inverse_pivot;
    size_t rows;
    bool has_no_fill; /* the pattern is the matrix's own, and U's columns are sure to fall */
    double *work;     /* one row, spread out */
};

/* Eliminates row i, given its entries, and returns its pivot. Fill outside the pattern is dropped.
 * Then store_row, with that pivot or a stand-in, completes the row. */
double factors_eliminate(const struct factors *f, size_t i, const struct block_row *row);
void factors_store_row(const struct factors *f, size_t i, double pivot);

/* Read plus written by a solve, per row. */
double factors_words(const struct factors *f);

/* Computes out = M \ in on the block's rows, and polls the team every few thousand rows. If
 * `banded` is not NULL, it is used in place of f. */
void factors_solve(const struct kernels *kernels, const struct factors *f,
                   const struct banded_factors *banded, const double *in, double *out,
                   struct member *member);
void factors_solve_transposed(const struct kernels *kernels, const struct factors *f,
                              const double *in, double *out);

#endif
