/* The directory of boxes, on seeded divisions of a grid, against a scan of all boxes. */
#include "comm/box_directory.h"

#include "tests/support.h"

static const int64_t GRID[3] = {640, 500, 410};

/* Bisects boxes until each rank has one. Such boxes do not line up. */
static struct box_directory bisected(int ranks, uint64_t *seed)
{
    struct box_directory directory = directory_create(&test_pool, ranks);
    directory.boxes[0] = (struct box_bounds){{0}, {GRID[0], GRID[1], GRID[2]}};
    for (int made = 1; made < ranks;) {
        struct box_bounds *old = &directory.boxes[random_below(seed, (size_t)made)];
        const size_t axis = random_below(seed, 3);
        const int64_t cut =
            old->first[axis] +
            (int64_t)random_below(seed, (size_t)(old->end[axis] - old->first[axis]));
        directory.boxes[made] = *old;
        directory.boxes[made++].first[axis] = old->end[axis] = cut;
    }
    return directory;
}

static int owner_by_scan(const struct box_directory *directory, const int64_t point[3])
{
    for (int rank = 0;; rank++) {
        bool holds = true;
        for (int axis = 0; axis < 3; axis++)
            holds &= point[axis] >= directory->boxes[rank].first[axis] &&
                     point[axis] < directory->boxes[rank].end[axis];
        if (holds)
            return rank;
    }
}

TEST(points_are_found_and_overlaps_named)
{
    struct error error;
    for (uint64_t ranks = 9, seed = 1; ranks < 20000; ranks *= 3) {
        struct box_directory directory = bisected((int)ranks, &seed);
        assert_true(directory_index(&directory, GRID, &error));
        assert_false(directory_find_process_grid(&directory, GRID, 0, &(struct box){0}));
        for (int trial = 0, rank = 0; trial < 200; trial++) {
            int64_t point[3];
            for (int axis = 0; axis < 3; axis++)
                point[axis] = (int64_t)random_below(&seed, (size_t)GRID[axis]);
            directory_find(&directory, point, &rank);
            assert_int_equal(rank, owner_by_scan(&directory, point));
        }

        directory = bisected((int)ranks, &seed);
        struct box_bounds *corner = &directory.boxes[owner_by_scan(&directory, (int64_t[3]){0})];
        for (int axis = 0; axis < 3; axis++) /* It keeps its volume, and moves into a neighbour. */
            if (corner->end[axis] < GRID[axis])
                corner->first[axis] = 1, corner->end[axis]++;
        assert_false(directory_index(&directory, GRID, &error));
        assert_non_null(strstr(error.message, "overlap"));
        pool_release(&test_pool);
    }
}

TEST(boxes_that_line_up_in_any_order_give_their_neighbours)
{
    enum { RANKS = 16384 };
    struct box_directory directory = directory_create(&test_pool, RANKS);
    struct box even = cartesian_box(GRID, RANKS, 777), own = even;
    for (int rank = 0; rank < RANKS; rank++)
        for (int axis = 0, rest = RANKS - 1 - rank; axis < 3; rest /= even.ranks[axis++]) {
            directory.boxes[rank].first[axis] =
                range_start(GRID[axis], even.ranks[axis], rest % even.ranks[axis]);
            directory.boxes[rank].end[axis] =
                range_start(GRID[axis], even.ranks[axis], rest % even.ranks[axis] + 1);
        }
    assert_true(directory_index(&directory, GRID, &(struct error){""}));
    assert_true(directory_find_process_grid(&directory, GRID, RANKS - 1 - 777, &own));
    for (int face = 0; face < 6; face++) {
        const int across = cartesian_across(&even, face);
        assert_int_equal(cartesian_across(&own, face), across < 0 ? -1 : RANKS - 1 - across);
    }
    pool_release(&test_pool);
}

/* The points on faces between boxes of different nodes. */
static int64_t faces_between_nodes(const int64_t grid[3], int ranks, int per_node, bool grouped)
{
    struct box *boxes = zeros((size_t)ranks, sizeof *boxes);
    int64_t points = 0;
    for (int rank = 0; rank < ranks; rank++)
        boxes[rank] = cartesian_grouped(grid, cartesian_pencil(grid, 2, ranks, rank),
                                        grouped ? per_node : 1, rank);
    for (int rank = 0; rank < ranks; rank++) {
        const struct box *own = &boxes[rank];
        assert_int_equal(cartesian_rank(own, own->position), rank);
        for (int axis = 1; axis < 3; axis++) {
            const int other = cartesian_across(own, 2 * axis + 1);
            assert_int_equal(other < 0 ? grid[axis] : boxes[other].first[axis],
                             own->first[axis] + own->size[axis]);
            if (other >= 0 && other / per_node != rank / per_node)
                points += own->size[0] * own->size[3 - axis];
        }
    }
    pool_release(&test_pool);
    return points;
}

TEST(grouping_keeps_more_of_the_halo_within_nodes)
{
    const int64_t grid[3] = {50, 120, 120};
    const int per_node[] = {11, 12, 24, 64};
    for (size_t i = 0; i < COUNT(per_node); i++) {
        const int ranks = 15 * per_node[i];
        assert_true(10 * faces_between_nodes(grid, ranks, per_node[i], true) <
                    8 * faces_between_nodes(grid, ranks, per_node[i], false));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(points_are_found_and_overlaps_named),
        cmocka_unit_test(grouping_keeps_more_of_the_halo_within_nodes),
        cmocka_unit_test(boxes_that_line_up_in_any_order_give_their_neighbours)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
