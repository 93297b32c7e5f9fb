/* The tree of sums, with its threads' posts made one by one, in a drawn order. */
#include "comm/sum_tree.h"
#include "tests/support.h"

#include <stdio.h>

enum { TERMS = 10 }; /* as in the first reduction of pipelined BiCGStab */

/* Returns the most cache lines that a thread read in one reduction. */
static int reduce_in_any_order(int threads)
{
    struct sum_tree *tree = tree_create(&test_pool, threads, TERMS);
    double(*terms)[TERMS] = zeros((size_t)threads, sizeof *terms), first[TERMS], totals[TERMS];
    int *order = zeros((size_t)threads, sizeof *order), most = 0;
    long double expected[TERMS] = {0};
    uint64_t seed = 3;
    for (int i = 0; i < threads * TERMS; i++)
        expected[i % TERMS] += terms[i / TERMS][i % TERMS] = random_real(&seed);

    for (unsigned long number = 1; number <= 20; number++) {
        for (int t = 0; t < threads; t++) {
            const size_t other = random_below(&seed, (size_t)t + 1);
            order[t] = order[other];
            order[other] = t;
        }
        for (int t = 0; t < threads; t++) {
            assert_false(tree_is_complete(tree, number));
            int lines = tree_post(tree, order[t], number, terms[order[t]], TERMS);
            lines += tree_totals(tree, number, totals, TERMS);
            most = lines > most ? lines : most;
        }
        assert_true(tree_is_complete(tree, number));
        if (number == 1)
            memcpy(first, totals, sizeof first);
        assert_memory_equal(totals, first, sizeof first);
    }
    for (int i = 0; i < TERMS; i++)
        assert_near(totals[i], (double)expected[i], 1e-13, "total");
    pool_release(&test_pool);
    return most;
}

TEST(any_order_of_arrival_gives_the_same_bits)
{
    for (int threads = 1; threads <= 70; threads++)
        reduce_in_any_order(threads);
}

/* A post is two lines. Each level costs four posts and a counter; reading all costs two a thread.
 */
TEST(the_slowest_thread_reads_a_logarithm_of_lines)
{
    for (int threads = 2, expected = 4; threads <= 512; threads *= 4, expected += 9) {
        const int lines = reduce_in_any_order(threads);
        printf("%d threads: %d cache lines\n", threads, lines);
        assert_int_equal(lines, expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_order_of_arrival_gives_the_same_bits),
        cmocka_unit_test(the_slowest_thread_reads_a_logarithm_of_lines)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
