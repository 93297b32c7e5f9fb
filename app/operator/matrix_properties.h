/* What the solver, its choices and its advice need to know about a matrix of any kind. */
#ifndef PIPESTAB_MATRIX_PROPERTIES_H
#define PIPESTAB_MATRIX_PROPERTIES_H

#include "app/base/values.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

enum { WIDEST_STENCIL = 27 };

/* Each finding is a maximum over the rows, so threads and ranks combine theirs by a maximum. */
enum row_finding {
    ROW_NORM,
    ROW_LARGEST,       /* a row's largest absolute value */
    ROW_MINUS_LEAST,   /* minus that, in rows that are not empty */
    ROW_ZERO_DIAGONAL, /* this and the next two are positive if some row is so */
    ROW_WEAK_DIAGONAL,
    ROW_NOT_DOMINANT,
    ROW_SUM, /* the size of a row's sum, relative to the row's norm */
    ROW_FINDINGS
};

struct row_findings {
    double of[ROW_FINDINGS];
};

#define NO_ROW_FINDINGS ((struct row_findings){.of[ROW_MINUS_LEAST] = -INFINITY})

/* A row's diagonal entry, its sum, and the sum and the largest of its absolute values. */
struct row_summary {
    double diagonal, sum, norm, largest;
};

struct matrix_properties {
    double norm;          /* the larger of the 1-norm and the infinity norm, for stored rows */
    double largest_entry; /* in absolute value */
    double spread;        /* that over the least of the rows' largest entries */
    bool symmetric;       /* to within rounding */
    bool dominant; /* every diagonal entry is at least the sum of the others' sizes in its row */
    bool zero_diagonal; /* in some row, which may be empty */
    bool weak_diagonal; /* in some row that has entries, it is far below the largest one */
    bool rows_sum_to_zero, columns_sum_to_zero;
    double row_sum; /* the largest size of a row's sum, relative to the row's norm */

    int row_width; /* no row has more entries */

    /* These are known only for stored rows, like the norm. */
    double positive_share; /* of the couplings' sizes, in those that have their diagonal's sign */
    double weak_share;     /* of the rows, in those with a weak diagonal entry */
    double mean_width, mean_row_sum;
    double column_excess; /* the norm over the infinity norm */
    double diameter;      /* as in the operator */
};

static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

/* Terms that cancelled in assembly leave errors that are small only beside the diagonal. */
static inline bool entries_differ(double a, double b, double diagonal)
{
    return fabs(a - b) > 8 * DBL_EPSILON * fabs(a) &&
           fabs(a - b) > 8 * DBL_EPSILON * fabs(diagonal);
}

static inline void summarise_entry(struct row_summary *row, double value)
{
    row->sum += value;
    row->norm += fabs(value);
    row->largest = larger(row->largest, fabs(value));
}

/* This is positive if the diagonal entry is far below the row's largest. */
static inline double diagonal_weakness(struct row_summary row)
{
    return 0.01 * row.largest - fabs(row.diagonal);
}

static inline void note_row(struct row_findings *found, struct row_summary row)
{
    double *of = found->of;
    of[ROW_NORM] = larger(of[ROW_NORM], row.norm);
    of[ROW_LARGEST] = larger(of[ROW_LARGEST], row.largest);
    of[ROW_MINUS_LEAST] = larger(of[ROW_MINUS_LEAST], row.largest > 0 ? -row.largest : -INFINITY);
    of[ROW_ZERO_DIAGONAL] = row.diagonal == 0 ? 1 : of[ROW_ZERO_DIAGONAL];
    of[ROW_WEAK_DIAGONAL] = larger(of[ROW_WEAK_DIAGONAL], diagonal_weakness(row));
    of[ROW_NOT_DOMINANT] =
        larger(of[ROW_NOT_DOMINANT], (1 - VANISHES) * row.norm - 2 * row.diagonal);
    if (fabs(row.sum) > of[ROW_SUM] * row.norm)
        of[ROW_SUM] = fabs(row.sum) / row.norm;
}

/* The properties that follow from the findings of all ranks. The others are left zero. */
static inline struct matrix_properties properties_of_rows(const double found[ROW_FINDINGS])
{
    return (struct matrix_properties){
        .largest_entry = found[ROW_LARGEST],
        .spread = found[ROW_LARGEST] / -found[ROW_MINUS_LEAST],
        .row_sum = found[ROW_SUM],
        .row_width = WIDEST_STENCIL,
        .dominant = found[ROW_NOT_DOMINANT] <= 0,
        .zero_diagonal = found[ROW_ZERO_DIAGONAL] > 0,
        .weak_diagonal = found[ROW_WEAK_DIAGONAL] > 0,
        .rows_sum_to_zero = found[ROW_SUM] <= VANISHES,
    };
}

#endif
