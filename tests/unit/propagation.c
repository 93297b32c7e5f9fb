/* The propagation norms against dense matrices, written out as the paper defines them. */
#include "app/solver/accuracy/propagation.h"
#include "tests/support.h"

enum { MOST = 24 };
static double alpha[MOST], beta[MOST], omega[MOST];

static double entry(char matrix, int j, int c)
{
    double betas = 1;
    for (int k = j + 1; k <= c; k++)
        betas *= beta[k];
    const double above = j < c, upper = j <= c;
    switch (matrix) {
    case 'A':
        return -above * alpha[j];
    case 'B':
        return upper * betas;
    case 'E':
        return j > 0 ? upper * betas : 0;
    case 'P':
        return -above * omega[j] * betas;
    case 'C':
        return -above * omega[j];
    case 'D':
        return above * omega[j] * alpha[j];
    case 'O':
        return j == c && j > 0 ? -omega[j - 1] : 0;
    default:
        return upper;
    }
}

/* The largest entry of a product, in rows from `first` on, over all columns or the last alone. */
static double dense_norm(const char *factors, int first, int last, bool last_column)
{
    double product[MOST][MOST] = {{0}}, largest = 0;
    for (int j = first; j <= last; j++)
        product[j][j] = 1;
    for (; *factors; factors++) {
        double next[MOST][MOST] = {{0}};
        for (int j = 0; j <= last; j++)
            for (int c = 0; c <= last; c++)
                for (int k = 0; k <= last; k++)
                    next[j][c] += product[j][k] * entry(*factors, k, c);
        memcpy(product, next, sizeof product);
    }
    for (int j = 0; j <= last; j++)
        for (int c = last_column ? last : 0; c <= last; c++)
            largest = fmax(largest, fabs(product[j][c]));
    return largest;
}

TEST(norms_match_dense_products)
{
    uint64_t seed = 4;
    for (int i = 0; i < MOST; i++) {
        alpha[i] = 5 * random_real(&seed);
        beta[i] = 3 * random_real(&seed);
        omega[i] = 2 * random_real(&seed);
    }
    struct propagation *propagation = propagation_create(&test_pool);
    for (int i = 0, first = 0; i < MOST; i++) {
        if (i == 14) {
            propagation_drop_rows(propagation);
            first = i;
        }
        const struct propagation_norms norms = propagation_measure(propagation, beta[i], false);
        for (int m = 0; m < PROPAGATION_MATRICES; m++) {
            const double dense = dense_norm(propagation_matrix_names[m], first, i, false);
            assert_near(pow(10, norms.matrix[m]), dense, 1e-11 * dense,
                        propagation_matrix_names[m]);
        }
        for (int p = 0; p < PROPAGATION_PRODUCTS; p++) {
            const double dense = dense_norm(propagation_product_names[p], first, i, true);
            assert_near(pow(10, norms.product[p]), dense, 1e-10 * dense,
                        propagation_product_names[p]);
        }
        propagation_add(propagation, alpha[i], beta[i], omega[i]);
    }
    pool_release(&test_pool);
}

TEST(norms_survive_overflow)
{
    struct propagation *propagation = propagation_create(&test_pool);
    for (int i = 0; i < 7000; i++)
        propagation_add(propagation, 1, 10, 1);
    const struct propagation_norms norms = propagation_measure(propagation, 10, true);
    assert_near(norms.matrix[1], 7000, 1e-6, "B");
    assert_near(norms.product[2], 7000 - log10(9), 1e-6, "BA, a geometric sum");
    assert_true(isnan(norms.matrix[3]) && isnan(norms.product[1])); /* CG has no P and no OU */
    pool_release(&test_pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(norms_match_dense_products),
                                       cmocka_unit_test(norms_survive_overflow)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
