/* What one rank does in a multigrid cycle, counted on machines of up to 4096 ranks. No rank is
 * started: the test describes the machine, and builds the levels of each rank in turn. */
#include "app/preconditioner/multigrid/shape.h"

#include <stdio.h>

#include "tests/support.h"

enum { SIDE_OF_A_BOX = 32 };

/* The most that any rank has, in one cycle. */
struct counts {
    double smoothed_cells, stored_cells, messages, words, network_waits;
};

static struct communicator describe_machine(int ranks, int per_node)
{
    struct communicator comm = {.size = ranks, .node_count = (ranks + per_node - 1) / per_node};
    comm.node_of = zeros((size_t)ranks, sizeof(int));
    comm.node_ranks = zeros((size_t)ranks, sizeof(int));
    comm.node_start = zeros((size_t)comm.node_count + 1, sizeof(int));
    for (int rank = 0; rank < ranks; rank++) {
        comm.node_of[rank] = rank / per_node;
        comm.node_ranks[rank] = rank;
        comm.node_start[rank / per_node + 1] = rank + 1;
    }
    return comm;
}

/* Coarsens every axis that can be, as an isotropic problem does. */
static struct level *build_levels(struct node_map nodes, const int64_t grid[3], struct pool *pool)
{
    const struct box box = cartesian_box(grid, nodes.comm->size, nodes.comm->rank);
    struct level *finest = shape_finest(nodes, pool, grid, &box);
    for (struct level *level = finest; level_cells(level) > 1; level = level->coarser) {
        if (level->redistribution)
            continue;
        for (int axis = 0; axis < 3; axis++)
            level->coarsened[axis] = level->grid[axis] > level->box.ranks[axis];
        assert_non_null(level->coarser = shape_coarser(nodes, pool, level));
    }
    shape_choose_cycle(finest, nodes.comm->size, true);
    return finest;
}

static void count_parts(struct overlaps parts, double visits, struct counts *counts)
{
    for (const struct overlap *part = parts.items; part < parts.items + parts.count; part++) {
        counts->messages += visits;
        counts->words += visits * (double)(part->size[0] * part->size[1] * part->size[2]);
    }
}

static struct counts count_cycle(const struct level *level)
{
    struct counts counts = {0};
    for (int visits = 1; level->coarser; visits *= level->cycle_index, level = level->coarser) {
        const double cells = (double)(level->size[0] * level_row_count(level));
        const bool spans_network = level->scope == SCOPE_NETWORK;
        counts.stored_cells += cells;
        if (level->redistribution) {
            count_parts(level->redistribution->gather.sent, visits, &counts);
            count_parts(level->redistribution->gather.received, visits, &counts);
            counts.network_waits +=
                spans_network * visits * (level->coarser->nodes < level->nodes ? 2 : 1);
        } else {
            counts.smoothed_cells += visits * level_steps(level) * cells;
            counts.network_waits += spans_network * visits * 2 * level->cycle_index;
        }
    }
    return counts;
}

static struct counts busiest_rank(int ranks, int per_node)
{
    struct communicator comm = describe_machine(ranks, per_node);
    const int64_t side = SIDE_OF_A_BOX * llround(cbrt(ranks)), grid[3] = {side, side, side};
    const struct node_map nodes = {&comm, .unknowns = pow((double)side, 3)};
    struct counts most = {0};
    /* The first nodes hold the small levels. Of the other ranks, a sample is enough. */
    for (comm.rank = 0; comm.rank < ranks; comm.rank += comm.rank < 256 ? 1 : 61) {
        struct pool pool = {0};
        comm.node_rank = comm.rank % per_node;
        const struct counts own = count_cycle(build_levels(nodes, grid, &pool));
        most = (struct counts){fmax(most.smoothed_cells, own.smoothed_cells),
                               fmax(most.stored_cells, own.stored_cells),
                               fmax(most.messages, own.messages), fmax(most.words, own.words),
                               fmax(most.network_waits, own.network_waits)};
        pool_release(&pool);
    }
    printf("%4d ranks, %3d a node: %6.0f cells smoothed, %5.0f stored, %3.0f messages of %5.0f "
           "words in moves, %2.0f waits for the network\n",
           ranks, per_node, most.smoothed_cells, most.stored_cells, most.messages, most.words,
           most.network_waits);
    pool_release(&test_pool);
    return most;
}

/* Each rank has the same box on every machine. The limits are the same on all of them too. Only
 * the waits grow, by two for each further level, so with the logarithm of the ranks. */
TEST(no_ranks_work_or_memory_grows_with_the_machine)
{
    const double box = pow(SIDE_OF_A_BOX, 3);
    const int ranks[] = {64, 216, 512, 1000, 1728, 4096}, per_node[] = {1, 2, 12, 128};
    for (size_t i = 0; i < COUNT(per_node); i++)
        for (size_t j = 0; j < COUNT(ranks); j++) {
            const struct counts most = busiest_rank(ranks[j], per_node[i]);
            const double share_of_a_copy = 32768.0 / per_node[i];
            assert_true(most.smoothed_cells <= 4 * (box + share_of_a_copy));
            assert_true(most.stored_cells <= 2 * (box + share_of_a_copy));
            assert_true(most.words <= 4 * box);
            assert_true(most.messages <= 128 + per_node[i]);
            assert_true(most.network_waits <= 16);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_ranks_work_or_memory_grows_with_the_machine)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
