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

static bool make_room(struct propagation *it)
{
    const size_t capacity = 2 * it->capacity + 1024;
    double **arrays[] = {&it->alpha, &it->beta, &it->omega, &it->column};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = pool_resize(it->pool, *arrays[i], capacity, sizeof(double));
    it->capacity = capacity;
    return !it->pool->exhausted;
}

struct propagation *propagation_create(struct pool *pool)
{
    struct propagation *it;
    if (TAKE(pool, it, 1))
        it->pool = pool;
    return it && make_room(it) ? it : NULL;
}

void propagation_add(struct propagation *it, double alpha, double beta, double omega)
{
    if (it->pool->exhausted)
        return;
    it->alpha[it->count] = alpha;
    it->beta[it->count] = beta;
    it->omega[it->count++] = omega;
    if (it->count == it->capacity)
        make_room(it);
}

void propagation_drop_rows(struct propagation *it)
{
    it->first = it->count;
}

/* Row j of every matrix but O is
 *     diagonal e_j + weight_j (e_{j+1} + link_{j+2} e_{j+2} + link_{j+2} link_{j+3} e_{j+3} + ...)
 * where the links are the betas, or all 1. Signs are left out, as each is a whole matrix's. */
struct row {
    double diagonal, weight, link; /* link is that of column j + 1 */
};

static struct row row_of(const struct propagation *it, char matrix, size_t j)
{
    if (matrix == 'O')
        return (struct row){j > 0 ? it->omega[j - 1] : 0, 0, 0};
    if (matrix == 'E' && j == 0)
        return (struct row){0, 0, 0};
    if (j == it->count)
        return (struct row){matrix == 'U' || matrix == 'B' || matrix == 'E', 0, 0};

    const double beta = it->beta[j + 1];
    switch (matrix) {
    case 'A':
        return (struct row){0, it->alpha[j], 1};
    case 'C':
        return (struct row){0, it->omega[j], 1};
    case 'D':
        return (struct row){0, it->omega[j] * it->alpha[j], 1};
    case 'P':
        return (struct row){0, it->omega[j] * beta, beta};
    case 'U':
        return (struct row){1, 1, 1};
    default:
        return (struct row){1, beta, beta};
    }
}

static void apply(const struct propagation *it, char matrix, struct column *column)
{
    double tail = 0; /* the bracket above, times the column */
    for (size_t j = it->count + 1; j-- > it->first;) {
        const struct row row = row_of(it, matrix, j);
        const double entry = column->value[j];
        column->value[j] = row.diagonal * entry + row.weight * tail;
        tail = entry + row.link * tail;
        if (fabs(tail) > ldexp(1, RESCALE_BITS) && isfinite(tail)) {
            for (size_t i = it->first; i <= it->count; i++)
                column->value[i] = ldexp(column->value[i], -RESCALE_BITS);
            tail = ldexp(tail, -RESCALE_BITS);
            column->exponent += RESCALE_BITS;
        }
    }
}

static double product_norm(const struct propagation *it, const char *factors)
{
    struct column column = {it->column, 0};
    for (size_t j = it->first; j <= it->count; j++)
        column.value[j] = j == it->count;
    for (size_t f = strlen(factors); f-- > 0;)
        apply(it, factors[f], &column);

    double largest = 0;
    for (size_t j = it->first; j <= it->count; j++)
        largest = fabs(column.value[j]) > largest ? fabs(column.value[j]) : largest;
    return log10(largest) + column.exponent * log10(2);
}

/* The same recurrence, with the maximum in place of the sum. */
static double matrix_norm(const struct propagation *it, char matrix)
{
    double largest = 0, tail = 0, one = 1, exponent = 0;
    for (size_t j = it->count + 1; j-- > it->first;) {
        const struct row row = row_of(it, matrix, j);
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

struct propagation_norms propagation_measure(struct propagation *it, double next_beta, bool cg)
{
    struct propagation_norms norms = propagation_unknown();
    if (it->pool->exhausted)
        return norms;
    it->beta[it->count] = next_beta;
    for (int i = 0; i < PROPAGATION_MATRICES; i++)
        if (!cg || !involves_omega(propagation_matrix_names[i]))
            norms.matrix[i] = matrix_norm(it, propagation_matrix_names[i][0]);
    for (int i = 0; i < PROPAGATION_PRODUCTS; i++)
        if (!cg || !involves_omega(propagation_product_names[i]))
            norms.product[i] = product_norm(it, propagation_product_names[i]);
    return norms;
}
