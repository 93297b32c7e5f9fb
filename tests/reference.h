/* A plain serial twin of the solver: stored rows, one loop per vector operation, and the methods
 * exactly as the paper prints them. It shares no code with the product. */
#ifndef PIPESTAB_REFERENCE_H
#define PIPESTAB_REFERENCE_H

#include "app/operator/grid/stencil_layout.h"

struct reference_row {
    int count, diagonal;
    size_t column[9];
    double value[9];
    double factor[9]; /* ILU(0): unit L left of the diagonal, U from there on */
};

struct reference {
    size_t n;
    struct reference_row *rows;
    bool preconditioned;
    const double *shadow; /* in place of the first residual, if not NULL */
};

struct reference reference_create(const struct stencil *stencil);
void reference_destroy(struct reference *reference);

/* ILU(0) of the entries whose row and column have the same owner. Jacobi gives each its own. */
void reference_factorise(struct reference *reference, const double *owner);

void reference_multiply(const struct reference *reference, const double *in, double *out);
void reference_precondition(const struct reference *reference, const double *in, double *out);
void reference_iterate(const struct reference *reference, const char *method, int iterations,
                       const double *b, double *x);

#endif
