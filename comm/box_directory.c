#include "comm/box_directory.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct box_directory directory_create(struct pool *pool, int ranks)
{
    struct box_directory directory = {.ranks = ranks};
    POOL_ALLOC(pool, directory.boxes, ranks);
    POOL_ALLOC(pool, directory.nodes, ranks);
    POOL_ALLOC(pool, directory.rank_at, ranks);
    for (int axis = 0; axis < 3; axis++)
        POOL_ALLOC(pool, directory.cuts[axis], ranks + 1);
    return directory;
}

/* The axis on which the corners differ in the highest bit decides. */
static int in_morton_order(const void *left, const void *right)
{
    const int64_t *a = ((const struct box_node *)left)->own.first,
                  *b = ((const struct box_node *)right)->own.first;
    int decisive = 0;
    for (int axis = 1; axis < 3; axis++) {
        const int64_t highest = a[decisive] ^ b[decisive], other = a[axis] ^ b[axis];
        decisive = highest < other && highest < (highest ^ other) ? axis : decisive;
    }
    return (a[decisive] > b[decisive]) - (a[decisive] < b[decisive]);
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is the logarithm of the count.
static void bound_subtrees(struct box_node *nodes, int count)
{
    struct box_node *root = &nodes[count / 2];
    root->subtree = root->own;
    for (int i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            if (nodes[i].own.first[axis] < root->subtree.first[axis])
                root->subtree.first[axis] = nodes[i].own.first[axis];
            if (nodes[i].own.end[axis] > root->subtree.end[axis])
                root->subtree.end[axis] = nodes[i].own.end[axis];
        }
    if (count > 1)
        bound_subtrees(nodes, count / 2);
    if (count > 2)
        bound_subtrees(root + 1, (count - 1) / 2);
}

static bool intersect(const struct box_bounds *a, const struct box_bounds *b)
{
    for (int axis = 0; axis < 3; axis++)
        if (a->first[axis] >= b->end[axis] || b->first[axis] >= a->end[axis])
            return false;
    return true;
}

/* A rank other than `ignored` whose box intersects the region, or -1. */
// NOLINTNEXTLINE(misc-no-recursion): the depth is the logarithm of the count.
static int search(const struct box_node *nodes, int count, const struct box_bounds *region,
                  int ignored)
{
    const struct box_node *root = &nodes[count / 2];
    if (count == 0 || !intersect(&root->subtree, region))
        return -1;
    if (root->rank != ignored && intersect(&root->own, region))
        return root->rank;
    const int found = search(nodes, count / 2, region, ignored);
    return found >= 0 ? found : search(root + 1, (count - 1) / 2, region, ignored);
}

bool directory_index(struct box_directory *directory, const int64_t grid[3], struct error *error)
{
    double covered = 0;
    for (int rank = 0; rank < directory->ranks; rank++) {
        const struct box_bounds *box = &directory->boxes[rank];
        double volume = 1;
        for (int axis = 0; axis < 3; axis++) {
            if (box->first[axis] < 0 || box->end[axis] > grid[axis])
                return FAIL(error, "the box of rank %d does not lie in the grid", rank);
            volume *= (double)(box->end[axis] - box->first[axis]);
        }
        if (volume > 0)
            directory->nodes[directory->count++] = (struct box_node){*box, .rank = rank};
        covered += volume;
        directory->most_points = fmax(directory->most_points, volume);
    }
    const int64_t points = grid[0] * grid[1] * grid[2];
    if (covered != (double)points)
        return FAIL(error, "the ranks' boxes hold %.0f of the grid's %" PRId64 " points", covered,
                    points);

    qsort(directory->nodes, (size_t)directory->count, sizeof *directory->nodes, in_morton_order);
    bound_subtrees(directory->nodes, directory->count);

    for (int i = 0; i < directory->count; i++) {
        const int rank = directory->nodes[i].rank,
                  other = search(directory->nodes, directory->count, &directory->boxes[rank], rank);
        if (other >= 0)
            return FAIL(error, "the boxes of ranks %d and %d overlap", rank < other ? rank : other,
                        rank < other ? other : rank);
    }
    return true;
}

int64_t directory_find(const struct box_directory *directory, const int64_t point[3], int *rank)
{
    const struct box_bounds cell = {{point[0], point[1], point[2]},
                                    {point[0] + 1, point[1] + 1, point[2] + 1}};
    if (!intersect(&directory->boxes[*rank], &cell))
        *rank = search(directory->nodes, directory->count, &cell, -1);
    const struct box_bounds *box = &directory->boxes[*rank];
    int64_t index = 0;
    for (int axis = 2; axis >= 0; axis--)
        index = index * (box->end[axis] - box->first[axis]) + point[axis] - box->first[axis];
    return index;
}

/* The cuts are read off the boxes along the grid's three edges from the origin. The boxes line up
 * if there is one for each crossing of those cuts, and it begins there. */
bool directory_find_process_grid(struct box_directory *directory, const int64_t grid[3], int rank,
                                 struct box *own)
{
    int owner = 0, *parts = own->ranks;
    for (int axis = 0; axis < 3; axis++) {
        parts[axis] = 0;
        for (int64_t point[3] = {0}; point[axis] < grid[axis];) {
            directory_find(directory, point, &owner);
            point[axis] = directory->cuts[axis][++parts[axis]] = directory->boxes[owner].end[axis];
        }
        own->cuts[axis] = directory->cuts[axis];
    }
    if (!parts[0] || !parts[1] || (double)parts[0] * parts[1] * parts[2] != directory->count)
        return false;

    for (int i = 0; i < directory->count; i++) {
        const int at[3] = {i % parts[0], i / parts[0] % parts[1], i / parts[0] / parts[1]};
        const int64_t corner[3] = {own->cuts[0][at[0]], own->cuts[1][at[1]], own->cuts[2][at[2]]};
        if (directory_find(directory, corner, &owner) != 0)
            return false;
        directory->rank_at[i] = owner;
        if (owner == rank)
            memcpy(own->position, at, sizeof at);
    }
    own->rank_at = directory->rank_at;
    return true;
}
