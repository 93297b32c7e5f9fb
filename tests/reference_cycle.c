#include "tests/reference_cycle.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void *allocate(int count, size_t size)
{
    void *memory = calloc((size_t)count + 1, size);
    if (!memory)
        abort();
    return memory;
}

static int stride(const struct reference_level *level, int axis)
{
    return (axis > 0 ? level->size[0] : 1) * (axis > 1 ? level->size[1] : 1);
}

static int coordinate(const struct reference_level *level, int i, int axis)
{
    return i / stride(level, axis) % level->size[axis];
}

int reference_neighbour(const struct reference_level *level, int i, int direction)
{
    const int axis = direction / 2, n = level->size[axis], at = coordinate(level, i, axis);
    const int next = at + (direction % 2 ? 1 : -1);
    if ((next < 0 || next == n) && (!level->periodic[axis] || n == 1))
        return -1;
    return i + ((next + n) % n - at) * stride(level, axis);
}

/* Two threads share the layers of a level that has a tile's worth of cells for each. Returns the
 * first cell of the second thread, where the elimination begins, or 0. */
static int first_eliminated(const struct reference_level *level)
{
    const int axis = level->size[2] > 1 ? 2 : 1, pairs = (level->size[axis] + 1) / 2;
    return level->threads == 2 && level->cells >= 512 ? pairs / 2 * 2 * stride(level, axis) : 0;
}

static int cell_in_order(const struct reference_level *level, int k)
{
    return (k + first_eliminated(level)) % level->cells;
}

/* The neighbour if it is in the same box without wrapping round, and otherwise -1. */
static int neighbour_in_box(const struct reference_level *level, int i, int direction)
{
    const int axis = direction / 2, at = coordinate(level, i, axis),
              next = at + (direction % 2 ? 1 : -1);
    const bool is_inside =
        next >= 0 && next < level->size[axis] && level->box[axis][next] == level->box[axis][at];
    return is_inside ? reference_neighbour(level, i, direction) : -1;
}

static bool in_same_tile(const struct reference_level *level, int i, int j)
{
    return (i < first_eliminated(level)) == (j < first_eliminated(level));
}

static double diagonal(const struct reference_level *level, int i)
{
    double sum = level->row_sum[i];
    for (int d = 0; d < 6; d++)
        sum += level->to[i][d];
    return sum;
}

static bool is_active(const struct reference_level *level, int i)
{
    double couplings = 0;
    for (int d = 0; d < 6; d++)
        couplings += fabs(level->to[i][d]);
    return couplings > 1e-6 * fabs(diagonal(level, i));
}

void reference_multiply(const struct reference_level *level, const double *x, double *product)
{
    for (int i = 0; i < level->cells; i++) {
        product[i] = diagonal(level, i) * x[i];
        for (int d = 0; d < 6; d++) {
            const int j = reference_neighbour(level, i, d);
            product[i] -= j < 0 ? 0 : level->to[i][d] * x[j];
        }
    }
}

/* ---- Coarsening ---- */

struct pairing {
    bool halved[3];
    int parent[3][MOST_CELLS_PER_AXIS];
};

static void choose_axes(const struct reference_level *level, bool halved[3])
{
    double strength[3] = {0}, greatest = 0;
    for (int axis = 0; axis < 3; axis++) {
        const int n = level->size[axis], west = 2 * axis;
        halved[axis] = n > level->box[axis][n - 1] + 1;
        for (int i = 0; halved[axis] && i < level->cells; i++)
            if (is_active(level, i))
                strength[axis] +=
                    (level->to[i][west] + level->to[i][west + 1]) / diagonal(level, i);
        greatest = fmax(greatest, strength[axis]);
    }
    for (int axis = 0; axis < 3; axis++)
        halved[axis] &= strength[axis] >= 0.3 * greatest;
}

static void pair_cells(const struct reference_level *fine, struct pairing *pairs,
                       struct reference_level *coarse)
{
    choose_axes(fine, pairs->halved);
    for (int axis = 0; axis < 3; axis++) {
        for (int at = 0, in_box = 0; at < fine->size[axis]; at++, in_box++) {
            in_box = at > 0 && fine->box[axis][at] != fine->box[axis][at - 1] ? 0 : in_box;
            if (!pairs->halved[axis] || in_box % 2 == 0)
                coarse->box[axis][coarse->size[axis]++] = fine->box[axis][at];
            pairs->parent[axis][at] = coarse->size[axis] - 1;
        }
        coarse->periodic[axis] = fine->periodic[axis];
    }
    coarse->cells = coarse->size[0] * coarse->size[1] * coarse->size[2];
}

/* The direction of a cell's partner along an axis, or -1. */
static int towards_partner(const struct reference_level *level, const struct pairing *pairs, int i,
                           int axis)
{
    const int at = coordinate(level, i, axis), *parent = pairs->parent[axis];
    if (at > 0 && parent[at - 1] == parent[at])
        return 2 * axis;
    return at + 1 < level->size[axis] && parent[at + 1] == parent[at] ? 2 * axis + 1 : -1;
}

/* Half the resistance of the face inside the cell's pair. */
static double resistance(const struct reference_level *level, const struct pairing *pairs, int i,
                         int axis)
{
    const int d = towards_partner(level, pairs, i, axis);
    if (d < 0)
        return 0;
    const double to = level->to[i][d], from = level->to[reference_neighbour(level, i, d)][d ^ 1];
    return fmin(to, from) > 0 ? 1 / (to + from) : 0;
}

static double lost_in_series(double conductance, double added_resistance)
{
    return conductance - fmax(conductance / 3, conductance / (1 + conductance * added_resistance));
}

static double sink(const struct reference_level *level, int i)
{
    double sum = level->row_sum[i];
    for (int d = 0; d < 6; d++) {
        const int j = reference_neighbour(level, i, d);
        sum += j >= 0 && !is_active(level, j) ? level->to[i][d] : 0;
    }
    return sum;
}

static void add_to_parent(const struct reference_level *fine, const struct pairing *pairs, int i)
{
    const struct reference_level *coarse = fine->coarser;
    double lost_at_walls = 0;
    for (int d = 0; d < 6; d++) {
        const int axis = d / 2, j = reference_neighbour(fine, i, d);
        const double own = resistance(fine, pairs, i, axis);
        if (d == towards_partner(fine, pairs, i, axis)) {
            lost_at_walls += lost_in_series(fmax(0, sink(fine, i) - sink(fine, j)), own);
        } else if (j >= 0 && is_active(fine, j) && coarse->size[axis] > 1) {
            const double diffusion = fmax(0, fmin(fine->to[i][d], fine->to[j][d ^ 1]));
            coarse->to[fine->parent[i]][d] +=
                fine->to[i][d] - lost_in_series(diffusion, own + resistance(fine, pairs, j, axis));
        }
    }
    coarse->row_sum[fine->parent[i]] +=
        sink(fine, i) - fmin(lost_at_walls, fmax(0, sink(fine, i) / 2));
}

static void coarsen(struct reference_level *fine)
{
    struct reference_level *coarse = fine->coarser = allocate(1, sizeof *coarse);
    struct pairing pairs = {0};
    pair_cells(fine, &pairs, coarse);
    coarse->threads = fine->threads;
    coarse->to = allocate(coarse->cells, sizeof *coarse->to);
    coarse->row_sum = allocate(coarse->cells, sizeof(double));
    fine->parent = allocate(fine->cells, sizeof(int));
    for (int i = 0; i < fine->cells; i++) {
        for (int axis = 0; axis < 3; axis++)
            fine->parent[i] += pairs.parent[axis][coordinate(fine, i, axis)] * stride(coarse, axis);
        if (is_active(fine, i))
            add_to_parent(fine, &pairs, i);
        else
            fine->parent[i] = -1;
    }
}

/* What eliminating its neighbour in direction d would add to cell i's row outside the stencil. */
static double dropped_fill(const struct reference_level *level, int i, int d)
{
    const int j = reference_neighbour(level, i, d);
    double onward = 0;
    for (int e = 1; e < 6; e += 2)
        onward += e == d + 1 ? 0 : level->to[j][e];
    return fabs(level->to[i][d] * onward) / level->pivot[j];
}

static void factorise(struct reference_level *level)
{
    const int axes = (level->size[0] > 1) + (level->size[1] > 1) + (level->size[2] > 1);
    level->pivot = allocate(level->cells, sizeof(double));
    for (int i = 0; i < level->cells; i++) {
        level->pivot[i] = (1 + (axes < 2 ? 1e-4 : 1e-6)) * diagonal(level, i);
        for (int d = 0; d < 6; d += 2) {
            const int j = neighbour_in_box(level, i, d);
            if (j >= 0 && in_same_tile(level, i, j))
                level->pivot[i] += (axes == 3 ? 0.15 : 0.7) * dropped_fill(level, i, d) -
                                   level->to[i][d] * level->to[j][d + 1] / level->pivot[j];
        }
        for (int d = 0; d < 6; d++) {
            const int j = reference_neighbour(level, i, d);
            if (j >= 0 && neighbour_in_box(level, i, d) < 0)
                level->pivot[i] += 0.25 * fmax(0, fmin(level->to[i][d], level->to[j][d ^ 1]));
        }
        level->pivot[i] = level->pivot[i] == 0 ? INFINITY : level->pivot[i];
    }
}

/* Within a node, a level also moves once its boxes are three cells thick. */
static bool moves(const struct reference_level *level, int most_cells, bool over_network)
{
    bool is_thin = false;
    for (int axis = 0; axis < 3; axis++) {
        const int boxes = level->box[axis][level->size[axis] - 1] + 1;
        is_thin |= boxes > 1 && level->size[axis] <= 3 * boxes;
    }
    return level->cells <= most_cells || (is_thin && !over_network);
}

void reference_build(struct reference_level *finest, int ranks, bool over_network)
{
    const int gathered = over_network ? (int)fmax(32768, finest->cells / 6.0 / ranks)
                         : ranks > 1  ? 511
                                      : 0;
    const double most_work = fmax(0.6 * finest->cells / (ranks * finest->threads), 1024);
    int cells_at_last_doubling = finest->cells, visits = 1;
    bool is_spread = true;
    for (struct reference_level *level = finest; level; level = level->coarser) {
        is_spread = is_spread && !moves(level, gathered, over_network);
        if (!is_spread)
            memset(level->box, 0, sizeof level->box);
        factorise(level);
        if (level->cells == 1)
            break;
        coarsen(level);
        const int below = level->coarser->cells;
        const bool costs_too_much =
            is_spread && (over_network ? below < 8192 * ranks
                                       : moves(level->coarser, gathered, false) &&
                                             2 * visits * below > most_work);
        const bool wants_two = 2.2 * level->cells <= cells_at_last_doubling && level->cells > 512;
        level->corrections = wants_two && !costs_too_much ? 2 : 1;
        level->smooths_twice = wants_two && costs_too_much && over_network;
        visits *= level->corrections;
        cells_at_last_doubling = level->corrections == 2 ? level->cells : cells_at_last_doubling;
    }
}

void reference_release(struct reference_level *finest)
{
    for (struct reference_level *level = finest, *next; level; level = next) {
        next = level->coarser;
        free(level->pivot);
        free(level->parent);
        if (level != finest) {
            free(level->to);
            free(level->row_sum);
            free(level);
        }
    }
}

/* ---- The cycle ---- */

static void find_residual(const struct reference_level *level, const double *b, const double *x,
                          double *r)
{
    reference_multiply(level, x, r);
    for (int i = 0; i < level->cells; i++)
        r[i] = b[i] - r[i];
}

/* The couplings of cell i to its earlier (0) or later (1) neighbours in the box, times a vector. */
static double triangle_times(const struct reference_level *level, int i, int side,
                             const double *vector)
{
    double sum = 0;
    for (int d = 0; d < 6; d++) {
        const int j = neighbour_in_box(level, i, d);
        if (j >= 0 && (d % 2 == side) == in_same_tile(level, i, j))
            sum += level->to[i][d] * vector[j];
    }
    return sum;
}

/* Replaces r by M \ r. */
static void solve_factors(const struct reference_level *level, double *r)
{
    for (int k = 0; k < level->cells; k++) {
        const int i = cell_in_order(level, k);
        r[i] = (r[i] + triangle_times(level, i, 0, r)) / level->pivot[i];
    }
    for (int k = level->cells - 1; k >= 0; k--) {
        const int i = cell_in_order(level, k);
        r[i] += triangle_times(level, i, 1, r) / level->pivot[i];
    }
}

/* A second step sees what the first one changed only within its own box. */
static void smooth(const struct reference_level *level, const double *b, double *x, double *r)
{
    double *change = allocate(level->cells, sizeof *change);
    find_residual(level, b, x, r);
    for (int step = 0; step <= level->smooths_twice; step++) {
        solve_factors(level, memcpy(change, r, (size_t)level->cells * sizeof *r));
        for (int i = 0; i < level->cells; i++) {
            x[i] += change[i];
            r[i] -= diagonal(level, i) * change[i];
            for (int d = 0; d < 6; d++) {
                const int j = reference_neighbour(level, i, d), axis = d / 2;
                if (j >= 0 && level->box[axis][coordinate(level, i, axis)] ==
                                  level->box[axis][coordinate(level, j, axis)])
                    r[i] += level->to[i][d] * change[j];
            }
        }
    }
    free(change);
}

// NOLINTNEXTLINE(misc-no-recursion): it goes as deep as there are levels.
void reference_cycle(const struct reference_level *level, const double *b, double *x)
{
    double *r = allocate(level->cells, sizeof *r);
    memset(x, 0, (size_t)level->cells * sizeof *x);
    smooth(level, b, x, r);
    for (int visit = 0; visit < level->corrections; visit++) {
        double *coarse_b = allocate(level->coarser->cells, sizeof *r),
               *coarse_x = allocate(level->coarser->cells, sizeof *r);
        find_residual(level, b, x, r);
        for (int i = 0; i < level->cells; i++)
            if (level->parent[i] >= 0)
                coarse_b[level->parent[i]] += r[i];
        reference_cycle(level->coarser, coarse_b, coarse_x);
        for (int i = 0; i < level->cells; i++)
            x[i] += level->parent[i] >= 0 ? coarse_x[level->parent[i]] : 0;
        smooth(level, b, x, r);
        free(coarse_b);
        free(coarse_x);
    }
    free(r);
}
