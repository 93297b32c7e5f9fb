#include "app/solver/accuracy/propagation.h"

#include <math.h>
#include <string.h>

const char *const propagation_matrix_names[PROPAGATION_MATRICES] = {"A", "B", "E", "P",
                                                                    "C", "D", "O", "U"};
const char *const propagation_product_names[PROPAGATION_PRODUCTS] = {
    "U", "OU", "BA", "UEA", "BAEA", "BPA", "UC", "BAC", "BD"};

struct propagation {
    struct pool *pool;
    double *alpha, *beta, *omega, *column;
    size_t count, capacity; /* iterations added, which is also the last row and column */
    size_t first;           /* row that has not been dropped */
};

/* A column is held as values times 2^exponent, rescaled before a value can overflow. */
struct column {
    double *value;
    double exponent;
};

enum { RESCALE_BITS = 400 };

static bool grow_arrays(struct propagation *propagation)
{
    const size_t capacity = 2 * propagation->capacity + 1024;
    double **arrays[] = {&propagation->alpha, &propagation->beta, &propagation->omega,
                         &propagation->column};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = pool_resize(propagation->pool, *arrays[i], capacity, sizeof(double));
    propagation->capacity = capacity;
    return !propagation->pool->exhausted;
}

struct propagation *propagation_create(struct pool *pool)
{
    struct propagation *propagation;
    if (POOL_ALLOC(pool, propagation, 1))
        propagation->pool = pool;
    return propagation && grow_arrays(propagation) ? propagation : NULL;
}

void propagation_add(struct propagation *propagation, double alpha, double beta, double omega)
{
    if (propagation->pool->exhausted)
        return;
    propagation->alpha[propagation->count] = alpha;
    propagation->beta[propagation->count] = beta;
    propagation->omega[propagation->count++] = omega;
    if (propagation->count == propagation->capacity)
        grow_arrays(propagation);
}

void propagation_drop_rows(struct propagation *propagation)
{
    propagation->first = propagation->count;
}

/* Row j of every matrix but O is
 *     diagonal e_j + weight_j (e_{j+1} + link_{j+2} e_{j+2} + link_{j+2} link_{j+3} e_{j+3} + ...)
 * where the links are the betas, or all 1. Signs are left out, as each is a whole matrix's. */
struct row {
    double diagonal, weight, link; /* link is that of column j + 1 */
};

static struct row row_of(const struct propagation *propagation, char matrix, size_t j)
{
    if (matrix == 'O')
        return (struct row){j > 0 ? propagation->omega[j - 1] : 0, 0, 0};
    if (matrix == 'E' && j == 0)
        return (struct row){0, 0, 0};
    if (j == propagation->count)
        return (struct row){matrix == 'U' || matrix == 'B' || matrix == 'E', 0, 0};

    const double beta = propagation->beta[j + 1];
    switch (matrix) {
    case 'A':
        return (struct row){0, propagation->alpha[j], 1};
    case 'C':
        return (struct row){0, propagation->omega[j], 1};
    case 'D':
        return (struct row){0, propagation->omega[j] * propagation->alpha[j], 1};
    case 'P':
        return (struct row){0, propagation->omega[j] * beta, beta};
    case 'U':
        return (struct row){1, 1, 1};
    default:
        return (struct row){1, beta, beta};
    }
}

static void apply(const struct propagation *propagation, char matrix, struct column *column)
{
    double tail = 0; /* the bracket above, times the column */
    for (size_t j = propagation->count + 1; j-- > propagation->first;) {
        const struct row row = row_of(propagation, matrix, j);
        const double entry = column->value[j];
        column->value[j] = row.diagonal * entry + row.weight * tail;
        tail = entry + row.link * tail;
        if (fabs(tail) > ldexp(1, RESCALE_BITS) && isfinite(tail)) {
            for (size_t i = propagation->first; i <= propagation->count; i++)
                column->value[i] = ldexp(column->value[i], -RESCALE_BITS);
            tail = ldexp(tail, -RESCALE_BITS);
            column->exponent += RESCALE_BITS;
        }
    }
}

static double product_norm(const struct propagation *propagation, const char *factors)
{
    struct column column = {propagation->column, 0};
    for (size_t j = propagation->first; j <= propagation->count; j++)
        column.value[j] = j == propagation->count;
    for (size_t f = strlen(factors); f-- > 0;)
        apply(propagation, factors[f], &column);

    double largest = 0;
    for (size_t j = propagation->first; j <= propagation->count; j++)
        largest = fabs(column.value[j]) > largest ? fabs(column.value[j]) : largest;
    return log10(largest) + column.exponent * log10(2);
}

/* The same recurrence, with the maximum in place of the sum. */
static double matrix_norm(const struct propagation *propagation, char matrix)
{
    double largest = 0, tail = 0, one = 1, exponent = 0;
    for (size_t j = propagation->count + 1; j-- > propagation->first;) {
        const struct row row = row_of(propagation, matrix, j);
        const double on = fabs(row.diagonal) * one, beyond = fabs(row.weight) * tail;
        const double entry = on > beyond ? on : beyond;
        largest = entry > largest ? entry : largest;
        tail = fabs(row.link) * tail > one ? fabs(row.link) * tail : one;
        if (tail > ldexp(1, RESCALE_BITS)) {
            largest = ldexp(largest, -RESCALE_BITS);
            tail = ldexp(tail, -RESCALE_BITS);
            one = ldexp(one, -RESCALE_BITS);
            exponent += RESCALE_BITS;
        }
    }
    return log10(largest) + exponent * log10(2);
}

static bool involves_omega(const char *name)
{
    return strpbrk(name, "PCDO") != NULL;
}

struct propagation_norms propagation_unknown(void)
{
    struct propagation_norms norms;
    for (int i = 0; i < PROPAGATION_MATRICES; i++)
        norms.matrix[i] = NAN;
    for (int i = 0; i < PROPAGATION_PRODUCTS; i++)
        norms.product[i] = NAN;
    return norms;
}

struct propagation_norms propagation_measure(struct propagation *propagation, double next_beta,
                                             bool cg)
{
    struct propagation_norms norms = propagation_unknown();
    if (propagation->pool->exhausted)
        return norms;
    propagation->beta[propagation->count] = next_beta;
    for (int i = 0; i < PROPAGATION_MATRICES; i++)
        if (!cg || !involves_omega(propagation_matrix_names[i]))
            norms.matrix[i] = matrix_norm(propagation, propagation_matrix_names[i][0]);
    for (int i = 0; i < PROPAGATION_PRODUCTS; i++)
        if (!cg || !involves_omega(propagation_product_names[i]))
            norms.product[i] = product_norm(propagation, propagation_product_names[i]);
    return norms;
}
