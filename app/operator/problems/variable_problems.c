#include "app/operator/problems/variable_problems.h"

#include "app/operator/problems/wide_problems.h"

#include <math.h>
#include <string.h>

enum { RHS_SEED = 101, BLOCK_SEED, FIELD_SEED, BALL_SEED, LAYER_SEED, ROCK_SEED };
enum { BLOCKS = 9, BALLS = 40 };

/* A Gaussian field is white noise under a Gaussian filter, which is cut off at RADIUS cells. */
enum { RADIUS = 9 };
static const double FILTER_WIDTH = 3;

static const double STORAGE = 1e-4; /* of an active cell in rock */

static const struct {
    double along[3];   /* a factor of k along each axis */
    bool has_walls[3]; /* x = 0 beyond these axes' ends; the others have no flux */
    bool flows;
} RECIPES[TEST_PROBLEM_COUNT] = {
    [JUMPS] = {{1, 1}, {true, true}, false},
    [LOGNORMAL] = {{1, 1, 1}, {true, false, false}, false},
    [FLOW] = {{1e-2, 1e-2}, {true, true}, true},
    [FAST_FLOW] = {{1e-4, 1e-4}, {true, true}, true},
    [ANISOTROPIC] = {{1, 1e-2, 1e2}, {true, true, true}, false},
    [BUBBLES] = {{1, 1, 1}, {false, false, true}, false},
    [RESERVOIR] = {{1, 1, 100}, {false, false, false}, false},
    [POCKETS] = {{1, 1, 100}, {false, false, false}, false},
};

static double uniform_at(uint64_t seed, int64_t index)
{
    return (1 - random_at(seed, index)) / 2; /* in (0, 1] */
}

static double normal_at(uint64_t seed, int64_t index)
{
    return sqrt(-2 * log(uniform_at(seed, 2 * index))) * cos(M_PI * random_at(seed, 2 * index + 1));
}

double random_rhs_at(int64_t unknown)
{
    return 1 + normal_at(RHS_SEED, unknown);
}

/* Values on a box of cells, which may reach beyond the grid. */
struct patch {
    int64_t first[3], size[3];
    double *values;
};

static int64_t cell_count(const struct patch *patch)
{
    return patch->size[0] * patch->size[1] * patch->size[2];
}

static void cell_of(const struct patch *patch, int64_t index, int64_t cell[3])
{
    for (int axis = 0; axis < 3; index /= patch->size[axis++])
        cell[axis] = patch->first[axis] + index % patch->size[axis];
}

static double *value_at(const struct patch *patch, const int64_t cell[3])
{
    int64_t index = 0;
    for (int axis = 2; axis >= 0; axis--)
        index = index * patch->size[axis] + cell[axis] - patch->first[axis];
    return patch->values + index;
}

static struct patch widened(struct patch patch, int64_t margin, int axes, struct pool *pool)
{
    for (int axis = 0; axis < axes; axis++) {
        patch.first[axis] -= margin;
        patch.size[axis] += 2 * margin;
    }
    patch.values = pool_alloc_untouched(pool, (size_t)cell_count(&patch), sizeof(double));
    return patch;
}

/* Filters in place along an axis, on which the patch loses its margins. The variance is kept. */
static void filter(struct patch *patch, int axis)
{
    const struct patch wide = *patch;
    const int64_t stride = axis == 0 ? 1 : axis == 1 ? wide.size[0] : wide.size[0] * wide.size[1];
    double weights[2 * RADIUS + 1], squares = 0;
    for (int i = 0; i <= 2 * RADIUS; i++) {
        weights[i] = exp(-pow((i - RADIUS) / FILTER_WIDTH, 2) / 2);
        squares += weights[i] * weights[i];
    }
    patch->first[axis] += RADIUS;
    patch->size[axis] -= (int64_t)2 * RADIUS;
    for (int64_t row = 0, cell[3]; row < cell_count(patch); row += patch->size[0]) {
        cell_of(patch, row, cell);
        const double *from = value_at(&wide, cell) - RADIUS * stride;
        for (int64_t x = 0; x < patch->size[0]; x++) {
            double sum = 0;
            for (int i = 0; i <= 2 * RADIUS; i++)
                sum += weights[i] * from[x + i * stride];
            patch->values[row + x] = sum / sqrt(squares);
        }
    }
}

/* A field of deviation 1 on the cells of `cells`. Its values are NULL if the pool is exhausted. */
static struct patch gaussian_field(uint64_t seed, const struct patch *cells, struct pool *pool)
{
    struct patch field = widened(*cells, RADIUS, 3, pool);
    for (int64_t i = 0, cell[3]; field.values && i < cell_count(&field); i++) {
        cell_of(&field, i, cell);
        field.values[i] = normal_at(
            hash_bits(hash_bits(seed + (uint64_t)cell[2] * 1000) + (uint64_t)cell[1]), cell[0]);
    }
    for (int axis = 0; field.values && axis < 3; axis++)
        filter(&field, axis);
    return field;
}

/* The balls' radii are 4% to 10% of the grid's longest side. */
static void add_balls(const int64_t grid[3], const struct patch *k)
{
    const double side = fmax(fmax((double)grid[0], (double)grid[1]), (double)grid[2]);
    double balls[BALLS][4];
    for (int i = 0; i < 4 * BALLS; i++)
        balls[i / 4][i % 4] = i % 4 < 3 ? uniform_at(BALL_SEED, i) * (double)grid[i % 4]
                                        : side * (0.04 + 0.06 * uniform_at(BALL_SEED, i));
    for (int64_t i = 0, cell[3]; i < cell_count(k); i++) {
        cell_of(k, i, cell);
        for (int b = 0; b < BALLS; b++) {
            const double x = (double)cell[0] - balls[b][0], y = (double)cell[1] - balls[b][1],
                         z = (double)cell[2] - balls[b][2];
            k->values[i] = x * x + y * y + z * z < balls[b][3] * balls[b][3] ? 1000 : k->values[i];
        }
    }
}

static bool is_rock(enum test_problem problem)
{
    return problem == RESERVOIR || problem == POCKETS;
}

/* Either way, about 40% of the cells are active. The reservoir is one body with a ragged outline
 * and holes. The pockets are wherever a Gaussian field is high, and many have no connection to the
 * rest. */
static bool is_active(enum test_problem problem, const int64_t grid[3], const int64_t cell[3],
                      double field)
{
    const double x = 2 * ((double)cell[0] + 0.5) / (double)grid[0] - 1,
                 y = 2 * ((double)cell[1] + 0.5) / (double)grid[1] - 1;
    return field > (problem == POCKETS ? 0.25 : fmax(-1, 20 * (x * x + y * y - 0.6)));
}

/* An inactive cell has k = 0. */
static void fill_conductivity(enum test_problem problem, const int64_t grid[3],
                              const struct patch *k, struct pool *pool)
{
    const double *field = problem == LOGNORMAL || problem >= BILINEAR || is_rock(problem)
                              ? gaussian_field(FIELD_SEED, k, pool).values
                              : NULL;
    const double *rock = is_rock(problem) ? gaussian_field(ROCK_SEED, k, pool).values : NULL;
    for (int64_t i = 0, cell[3]; !pool->exhausted && i < cell_count(k); i++) {
        cell_of(k, i, cell);
        if (problem == JUMPS)
            k->values[i] = pow(
                10, ceil(5 * uniform_at(BLOCK_SEED, cell[0] * BLOCKS / grid[0] +
                                                        BLOCKS * (cell[1] * BLOCKS / grid[1]))) -
                        3);
        else if (field && rock)
            k->values[i] = is_active(problem, grid, cell, rock[i])
                               ? exp(field[i] + 1.5 * normal_at(LAYER_SEED, cell[2]))
                               : 0;
        else
            k->values[i] = field ? exp(2 * field[i]) : 1;
    }
    if (problem == BUBBLES && !pool->exhausted)
        add_balls(grid, k);
}

/* The flow out through a face is the difference of the stream function 4 x (1 - x) y (1 - y)
 * between its ends, on the unit square. */
static double outflow(const int64_t grid[3], const int64_t cell[3], int direction)
{
    const int axis = direction / 2, other = 1 - axis;
    const double at = (double)(cell[axis] + direction % 2) / (double)grid[axis];
    const double low = (double)cell[other] / (double)grid[other],
                 high = (double)(cell[other] + 1) / (double)grid[other];
    return (direction == EAST || direction == SOUTH ? 4 : -4) * at * (1 - at) *
           (high * (1 - high) - low * (1 - low));
}

static void assemble_cell(enum test_problem problem, const int64_t grid[3], const struct patch *k,
                          const int64_t cell[3], int points, double *row)
{
    const double own = *value_at(k, cell);
    row[0] = own == 0 ? 1 : is_rock(problem) ? STORAGE : 0;
    for (int direction = 0; direction + 1 < points; direction++) {
        const int axis = direction / 2;
        int64_t beside[3] = {cell[0], cell[1], cell[2]};
        beside[axis] += direction % 2 ? 1 : -1;
        const bool is_inside = beside[axis] >= 0 && beside[axis] < grid[axis];
        const double other = *value_at(k, beside),
                     mean = own * other > 0 ? 2 * (own * other) / (own + other) : 0;
        const double face = RECIPES[problem].along[axis] *
                            (is_inside ? mean : RECIPES[problem].has_walls[axis] * 2 * own);
        const double out = RECIPES[problem].flows ? outflow(grid, cell, direction) : 0;
        row[0] += face + (out > 0 ? out : 0);
        row[1 + direction] = is_inside ? -face + (out < 0 ? out : 0) : 0;
    }
}

/* The unknowns are the nodes, and the element that ends at a node has that cell's conductivity. */
static void assemble_node(const struct element *element, const struct patch *k,
                          const int64_t node[3], int points, double *row)
{
    double around[8], weights[WIDE_POINTS];
    for (int c = 0; c < element->corners; c++)
        around[c] = *value_at(k, (int64_t[]){node[0] + !(c & 1), node[1] + !(c & 2),
                                             node[2] + (points > 9 && !(c & 4))});
    element_assemble(element, around, weights);
    memcpy(row, weights + first_wide_point(points), (size_t)points * sizeof *row);
}

double *variable_problem_coefficients(enum test_problem problem, const int64_t grid[3],
                                      const struct box *box, struct pool *pool)
{
    const int axes = test_problem_defaults(problem).axes, points = test_problem_points(problem);
    const struct element element = wide_problem_element(problem);
    struct patch cells = {0};
    memcpy(cells.first, box->first, sizeof cells.first);
    memcpy(cells.size, box->size, sizeof cells.size);
    double *coefficients =
        pool_alloc_untouched(pool, (size_t)cell_count(&cells), (size_t)points * sizeof(double));
    const size_t mark = pool->count;
    const struct patch k = widened(cells, 1, axes, pool);
    fill_conductivity(problem, grid, &k, pool);
    for (int64_t i = 0, cell[3]; !pool->exhausted && i < cell_count(&cells); i++) {
        cell_of(&cells, i, cell);
        if (test_problem_is_wide(problem))
            assemble_node(&element, &k, cell, points, coefficients + i * points);
        else
            assemble_cell(problem, grid, &k, cell, points, coefficients + i * points);
    }
    pool_rewind(pool, mark);
    return pool->exhausted ? NULL : coefficients;
}
