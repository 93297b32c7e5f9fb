#include "app/setup/matrix/null_space.h"

#include <math.h>

#include "app/base/values.h"

bool null_space_check(const struct user_matrix *matrix, struct error *error)
{
    return matrix->properties.rows_sum_to_zero ||
           FAIL(error, SETTING("null-space") " constant needs a matrix whose rows sum to zero, and "
                                             "this one's do not");
}

static double subtract_mean(const struct user_matrix *matrix, double *vector)
{
    double sums[2] = {0};
    for (size_t i = 0; i < matrix->count; i++) {
        sums[0] += vector[i];
        sums[1] += vector[i] * vector[i];
    }
    comm_max_and_sum(matrix->comm, sums, 0, 2);
    const double mean = sums[0] / (double)matrix->unknowns;
    for (size_t i = 0; i < matrix->count; i++)
        vector[i] -= mean;
    return sums[1] > 0 ? fabs(mean) * sqrt((double)matrix->unknowns / sums[1]) : 0;
}

double null_space_remove(const struct user_matrix *matrix, const double *in, double *out)
{
    int exponent;
    frexp(comm_max(matrix->comm, max_abs(matrix->count, in)), &exponent);
    scale_values(matrix->count, in, -exponent, out);
    const double fraction = subtract_mean(matrix, out);
    subtract_mean(matrix, out); /* If the mean was large, its rounding error is not negligible. */
    scale_values(matrix->count, out, exponent, out);
    return fraction;
}
