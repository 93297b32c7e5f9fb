/* Placement plans on synthetic machines, and the Cartesian decomposition. */
#include "comm/placement.h"
#include "comm/cartesian.h"
#include "tests/support.h"

#include <hwloc.h>
#include <stdio.h>

static const char *const PLAIN = "package:2 [numa] core:6 pu:1", *const SMT =
                                                                     "package:2 [numa] core:6 pu:2";

/* Reads as "0 1 2 + 3 own core". With SMT, core c has CPUs 2c and 2c + 1. */
static void expect(const char *machine, const char *allowed, struct placement_request request,
                   const char *expected)
{
    hwloc_topology_t topology;
    hwloc_topology_init(&topology);
    assert_int_equal(hwloc_topology_set_synthetic(topology, machine), 0);
    hwloc_topology_load(topology);
    hwloc_bitmap_t cpus = hwloc_bitmap_dup(hwloc_topology_get_topology_cpuset(topology));
    if (allowed)
        hwloc_bitmap_list_sscanf(cpus, allowed);
    const struct placement plan = placement_plan(topology, cpus, request);
    hwloc_bitmap_free(cpus);
    hwloc_topology_destroy(topology);

    char text[256] = "";
    for (int t = 0; t < plan.thread_count; t++)
        snprintf(text + strlen(text), 8, t ? " %d" : "%d", plan.cpu[t]);
    if (plan.comm_placement != COMM_THREAD_NONE)
        snprintf(text + strlen(text), 32, " + %d %s", plan.communication_cpu,
                 comm_placement_names[plan.comm_placement]);
    assert_string_equal(text, expected);
}

static struct placement_request rank_of(int rank, int ranks)
{
    return (struct placement_request){rank, ranks, .communication_thread = true};
}

TEST(without_smt)
{
    expect(PLAIN, NULL, rank_of(0, 1), "0 1 2 3 4 5 6 7 8 9 10 + 11 own core");
    expect(PLAIN, NULL, rank_of(0, 2), "0 1 2 3 4 + 5 own core");
    expect(PLAIN, NULL, rank_of(1, 2), "6 7 8 9 10 + 11 own core");
    expect(PLAIN, NULL, rank_of(1, 4), "3 4 5 + 5 shared");
    expect(PLAIN, NULL, rank_of(2, 4), "6 7 8 + 8 shared");
    for (int rank = 0; rank < 12; rank++) {
        char text[64];
        snprintf(text, sizeof text, "%d + %d shared", rank, rank);
        expect(PLAIN, NULL, rank_of(rank, 12), text);
    }
}

TEST(with_smt)
{
    expect(SMT, NULL, rank_of(0, 1), "0 2 4 6 8 10 12 14 16 18 20 22 + 23 sibling");
    expect(SMT, NULL, rank_of(0, 2), "0 2 4 6 8 10 + 11 sibling");
    expect(SMT, NULL, rank_of(1, 2), "12 14 16 18 20 22 + 23 sibling");
    expect(SMT, NULL, rank_of(3, 4), "18 20 22 + 23 sibling");
    expect(SMT, NULL, rank_of(7, 12), "14 + 15 sibling");
    expect(SMT, NULL, rank_of(7, 24), "7 + 7 shared");
}

TEST(classic_gets_every_core)
{
    expect(PLAIN, NULL, (struct placement_request){1, 2, 0, false}, "6 7 8 9 10 11");
}

TEST(no_rank_straddles_domains)
{
    expect(PLAIN, NULL, rank_of(0, 3), "0 1 2 3 4 + 5 own core");
    expect(PLAIN, NULL, rank_of(1, 3), "6 7 8 + 8 shared");
    expect("package:2 group:2 [numa] core:2 pu:1", NULL, rank_of(1, 3), "2 3 + 3 shared");
}

TEST(a_given_thread_count_and_mask_are_kept)
{
    expect(PLAIN, NULL, (struct placement_request){1, 2, 2, true}, "6 7 + 11 own core");
    expect(PLAIN, NULL, (struct placement_request){0, 2, 6, true}, "0 1 2 3 4 5 + 5 shared");
    expect(PLAIN, "4,9", (struct placement_request){0, 1, 3, true}, "4 9 4 + 4 shared");
    expect(PLAIN, "2-3,8-9", rank_of(1, 2), "8 9 + 9 shared");
    expect(PLAIN, "1", rank_of(2, 3), "1 + 1 shared");
}

TEST(boxes_tile_the_grid)
{
    uint64_t seed = 3;
    for (int round = 0; round < 300; round++) {
        const int64_t grid[3] = {1 + (int64_t)random_below(&seed, 14),
                                 1 + (int64_t)random_below(&seed, 14),
                                 1 + (int64_t)random_below(&seed, 3)};
        const int ranks = 1 + (int)random_below(&seed, 30);
        int owners[14 * 14 * 3] = {0};
        for (int rank = 0; rank < ranks; rank++) {
            const struct box box = round % 2 ? cartesian_box(grid, ranks, rank)
                                             : cartesian_slab(grid, 1, 3, ranks, rank);
            for (int64_t i = 0; i < box.size[0] * box.size[1] * box.size[2]; i++)
                owners[box.first[0] + i % box.size[0] +
                       grid[0] * (box.first[1] + i / box.size[0] % box.size[1] +
                                  grid[1] * (box.first[2] + i / box.size[0] / box.size[1]))]++;
        }
        for (int64_t i = 0; i < grid[0] * grid[1] * grid[2]; i++)
            assert_int_equal(owners[i], 1);
    }
}

TEST(counts_are_64_bits_wide)
{
    const struct box last = cartesian_box((const int64_t[]){6000000001, 1, 1}, 3, 2);
    assert_int_equal(last.first[0], 4000000000);
    assert_int_equal(last.size[0], 2000000001);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(without_smt),
                                       cmocka_unit_test(with_smt),
                                       cmocka_unit_test(classic_gets_every_core),
                                       cmocka_unit_test(no_rank_straddles_domains),
                                       cmocka_unit_test(a_given_thread_count_and_mask_are_kept),
                                       cmocka_unit_test(boxes_tile_the_grid),
                                       cmocka_unit_test(counts_are_64_bits_wide)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
