/* Threads that wait must not keep a core from those that they wait for. */
#include "comm/progress/spin_wait.h"
#include "comm/clock.h"
#include "comm/progress/progress_engine.h"
#include "tests/support.h"

#include <sys/resource.h>

/* A yield leaves the thread runnable, and does not count here. */
static long sleeps_so_far(void)
{
    struct rusage usage;
    assert_int_equal(getrusage(RUSAGE_THREAD, &usage), 0);
    return usage.ru_nvcsw;
}

static void a_long_wait_sleeps_again_and_again(void **state)
{
    (void)state;
    enum { SLEEPS = 3, SECONDS_TO_GIVE_UP = 20 };
    for (int oversubscribed = 0; oversubscribed < 2; oversubscribed++) {
        struct spin_wait waiting = {.oversubscribed = oversubscribed};
        const long wanted = sleeps_so_far() + SLEEPS;
        const double limit = clock_seconds() + SECONDS_TO_GIVE_UP;
        while (sleeps_so_far() < wanted && clock_seconds() < limit)
            spin_once(&waiting);
        assert_true(sleeps_so_far() >= wanted);
    }
}

/* Otherwise the communication thread would wake ten thousand times a second during a blocking
 * reduction. */
static void a_driver_in_other_hands_asks_for_no_more_steps(void **state)
{
    (void)state;
    struct progress_engine engine = {.shared = true, .taken = true, .started = {1}};
    assert_false(engine_step(&engine, true));
    assert_int_equal(engine.steps, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_wait_sleeps_again_and_again),
        cmocka_unit_test(a_driver_in_other_hands_asks_for_no_more_steps)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
