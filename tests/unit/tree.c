/* The tree of sums, with its threads' posts made one by one, in a drawn order. */
#include "comm/progress/sum_tree.h"
#include "tests/support.h"

#include <malloc.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

enum { TERMS = 10 }; /* as in the first reduction of pipelined BiCGStab */

static void reduce_in_any_order(int threads)
{
    struct sum_tree *tree = tree_create(&test_pool, threads, TERMS);
    double(*terms)[TERMS] = zeros((size_t)threads, sizeof *terms), first[TERMS], totals[TERMS];
    int *order = zeros((size_t)threads, sizeof *order);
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
            tree_post(tree, order[t], number, terms[order[t]], TERMS);
        }
        assert_true(tree_is_complete(tree, number));
        tree_totals(tree, number, totals, TERMS);
        if (number == 1)
            memcpy(first, totals, sizeof first);
        assert_memory_equal(totals, first, sizeof first);
    }
    for (int i = 0; i < TERMS; i++)
        assert_near(totals[i], (double)expected[i], 1e-13, "total");
    pool_release(&test_pool);
}

TEST(any_order_of_arrival_gives_the_same_bits)
{
    for (int threads = 1; threads <= 70; threads++)
        reduce_in_any_order(threads);
}

static volatile sig_atomic_t pages_touched;
static size_t page_bytes;

static void open_page(int signal, siginfo_t *fault, void *context)
{
    (void)signal, (void)context;
    char *address = fault->si_addr;
    mprotect(address - (uintptr_t)address % page_bytes, page_bytes, PROT_READ | PROT_WRITE);
    pages_touched++;
}

/* Each post gets pages of its own, and the system counts those that the last thread touches. */
TEST(the_last_thread_reads_a_logarithm_of_posts)
{
    page_bytes = (size_t)sysconf(_SC_PAGESIZE);
    const struct sigaction counting = {.sa_sigaction = open_page, .sa_flags = SA_SIGINFO};
    for (int threads = 64, levels = 3; threads <= 1024; threads *= 4, levels++) {
        struct sum_tree *tree = tree_create(&test_pool, threads, (int)(page_bytes / 4));
        char *nodes = test_pool.items[test_pool.count - 1];
        const size_t bytes = malloc_usable_size(nodes) / page_bytes * page_bytes;
        double term = 1, total;
        for (int t = 1; t < threads; t++)
            tree_post(tree, t, 1, &term, 1);
        struct sigaction earlier;
        sigaction(SIGSEGV, &counting, &earlier);
        assert_int_equal(mprotect(nodes, bytes, PROT_NONE), 0);
        pages_touched = 0;
        tree_post(tree, 0, 1, &term, 1);
        const bool is_complete = tree_is_complete(tree, 1);
        tree_totals(tree, 1, &total, 1);
        mprotect(nodes, bytes, PROT_READ | PROT_WRITE);
        sigaction(SIGSEGV, &earlier, NULL);
        assert_true(is_complete && total == threads);
        assert_in_range(pages_touched, 4 * levels, 6 * levels); /* four posts and a counter */
        pool_release(&test_pool);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_order_of_arrival_gives_the_same_bits),
        cmocka_unit_test(the_last_thread_reads_a_logarithm_of_posts)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
