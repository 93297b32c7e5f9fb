#include "app/operator/grid/stencil_operator.h"

#include <math.h>

struct stencil_operator {
    struct linear_operator base;
    struct stencil stencil;
    struct stencil_layout layout;
    struct stencil_point points[MAX_STENCIL_POINTS];
    int point_count;
    struct stencil_rows inner; /* rows with every neighbour in the box */
};

static const struct stencil_operator *self(const struct linear_operator *a)
{
    return (const struct stencil_operator *)a;
}

/* Points a row's neighbour at a ghost row. At the grid's boundary there is none, and the row takes
 * its own values with weight 0. */
static void redirect(size_t ghosts, size_t index, size_t pitch, size_t row, ptrdiff_t *distance,
                     double *weight, double *corner_weight)
{
    *distance = ghosts ? (ptrdiff_t)(ghosts + index * pitch - row * pitch) : 0;
    if (!ghosts)
        *weight = *corner_weight = 0;
}

static struct stencil_rows face_rows(const struct stencil_operator *op, size_t y, size_t z)
{
    const struct stencil_layout *layout = &op->layout;
    const size_t row = y + z * layout->ny;
    struct stencil_rows rows = op->inner;
    struct stencil_weights *a = &rows.weight;
    if (y == 0)
        redirect(layout->ghosts[1][0], z, layout->pitch, row, &rows.south, &a->south,
                 &a->south_corner);
    if (y == layout->ny - 1)
        redirect(layout->ghosts[1][1], z, layout->pitch, row, &rows.north, &a->north,
                 &a->north_corner);
    if (z == 0)
        redirect(layout->ghosts[2][0], y, layout->pitch, row, &rows.below, &a->below, &a->below);
    if (z == layout->nz - 1)
        redirect(layout->ghosts[2][1], y, layout->pitch, row, &rows.above, &a->above, &a->above);
    return rows;
}

/* Applies the stencil to the block's rows that read ghost rows, or to those that do not. */
static void apply_rows(const struct stencil_operator *op, const struct block *block,
                       bool with_ghosts, const double *in, double *out)
{
    const struct stencil_layout *layout = &op->layout;
    size_t row = block->begin / layout->pitch, z = layout->nz > 1 ? row / layout->ny : 0,
           y = row - z * layout->ny;

    for (size_t at = block->begin; at < block->end;) {
        const size_t alike = y == 0 || y == layout->ny - 1 ? 1 : layout->ny - 1 - y;
        const size_t end =
            (row + alike) * layout->pitch < block->end ? (row + alike) * layout->pitch : block->end;

        if (!row_is_on_face(&op->stencil, layout, y, z)) {
            if (!with_ghosts)
                op->base.kernels->stencil(&op->inner, at, end - at, in, out + (at - block->begin));
        } else if (row_reads_ghost_rows(layout, y, z) == with_ghosts) {
            const struct stencil_rows rows = face_rows(op, y, z);
            op->base.kernels->stencil(&rows, at, end - at, in, out + (at - block->begin));
        }
        at = end;
        row += alike;
        y = y + alike == layout->ny ? 0 : y + alike;
        z += y == 0;
    }
}

static void apply_interior(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    apply_rows(self(a), block, false, in, out);
}

/* The kernel saw zeros beyond the ends of each row; add what the ghosts there contribute. */
static void add_x_face(const struct stencil_operator *op, const struct block *block, int side,
                       const double *in, double *out)
{
    const struct stencil_layout *layout = &op->layout;
    const struct stencil_weights a = op->stencil.weight;
    const double *ghost = in + layout->ghosts[0][side];
    const size_t x = side ? layout->nx - 1 : 0;

    for (size_t row = (block->begin + layout->pitch - 1 - x) / layout->pitch;
         row * layout->pitch + x < block->end; row++) {
        double sum = (side ? a.east : a.west) * ghost[row];
        if (op->stencil.shape == STENCIL_9_POINT)
            sum += a.south_corner * *(ghost + row - 1) + a.north_corner * ghost[row + 1];
        out[row * layout->pitch + x - block->begin] += sum;
    }
}

static void apply_boundary(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    apply_rows(self(a), block, true, in, out);
    for (int side = 0; side < 2; side++)
        if (self(a)->layout.ghosts[0][side])
            add_x_face(self(a), block, side, in, out);
}

int stencil_points(struct stencil_weights a, struct stencil_point points[MAX_STENCIL_POINTS])
{
    const struct stencil_point all[MAX_STENCIL_POINTS] = {
        {0, 0, -1, a.below},        {-1, -1, 0, a.south_corner}, {0, -1, 0, a.south},
        {1, -1, 0, a.south_corner}, {-1, 0, 0, a.west},          {0, 0, 0, a.centre},
        {1, 0, 0, a.east},          {-1, 1, 0, a.north_corner},  {0, 1, 0, a.north},
        {1, 1, 0, a.north_corner},  {0, 0, 1, a.above}};
    int count = 0;
    for (int p = 0; p < MAX_STENCIL_POINTS; p++)
        if (all[p].weight != 0)
            points[count++] = all[p];
    return count;
}

static int row(const struct linear_operator *a, size_t element, size_t *columns, double *values)
{
    const struct stencil_layout *layout = &self(a)->layout;
    const struct stencil_point *points = self(a)->points;
    const size_t x0 = element % layout->pitch, y0 = element / layout->pitch % layout->ny,
                 z0 = element / layout->pitch / layout->ny;
    int count = 0;
    for (int p = 0; x0 < layout->nx && p < self(a)->point_count; p++) {
        /* A step below 0 wraps round, and so fails the same test as one past the end. */
        const size_t x = x0 + (size_t)points[p].dx, y = y0 + (size_t)points[p].dy,
                     z = z0 + (size_t)points[p].dz;
        if (x >= layout->nx || y >= layout->ny || z >= layout->nz)
            continue;
        columns[count] = (z * layout->ny + y) * layout->pitch + x;
        values[count++] = points[p].weight;
    }
    return count;
}

double stencil_coupling_sum(struct stencil_weights a)
{
    return fabs(a.west) + fabs(a.east) + fabs(a.south) + fabs(a.north) + fabs(a.below) +
           fabs(a.above) + 2 * (fabs(a.south_corner) + fabs(a.north_corner));
}

/* op[1] is the transpose. */
static void set_weights(struct stencil_operator *op, struct stencil_weights a)
{
    op->base.symmetric = stencil_weights_are_symmetric(a);
    op->base.norm = fabs(a.centre) + stencil_coupling_sum(a);
    op->base.is_negated = a.west + a.east + a.south + a.north + a.below + a.above > 0;
    op->base.transposed = &op[1].base;
    op[1] = op[0];
    for (struct stencil_operator *each = op; each < op + 2; each++, a = transposed_weights(a)) {
        each->inner.weight = each->stencil.weight = a;
        each->point_count = stencil_points(a, each->points);
    }
}

bool stencil_operator_update_values(struct linear_operator *a, struct stencil_weights weights,
                                    struct error *error)
{
    const bool was_symmetric = a->symmetric;
    set_weights((struct stencil_operator *)a, weights);
    const bool tiles_hold = a->layout->tile_halo_depth < TILE_HALO_DEPTH ||
                            a->fusable_rows->shape != STENCIL_9_POINT ||
                            weights.west == weights.east;
    return (tiles_hold && a->symmetric >= was_symmetric) ||
           FAIL(error, "the stencil has lost a symmetry");
}

struct footprint stencil_footprint(const struct stencil *stencil,
                                   struct decomposition decomposition)
{
    const struct stencil_layout layout = stencil_layout(stencil, decomposition);
    return (struct footprint){
        .elements = (double)layout.length + (double)layout.ghost_length,
        .entries = (double)layout.length * stencil_point_count(stencil),
        .matrix_bytes = stencil->varies
                            ? (double)layout.length * stencil_point_count(stencil) * sizeof(double)
                            : 0,
        .tiling = layout.tiling};
}

struct linear_operator *stencil_operator_create(const struct stencil *stencil,
                                                struct decomposition decomposition,
                                                const struct kernels *kernels, struct pool *pool)
{
    struct stencil_operator *op;
    if (!POOL_ALLOC(pool, op, 2))
        return NULL;
    const struct stencil_layout layout = op->layout = stencil_layout(stencil, decomposition);
    const ptrdiff_t pitch = (ptrdiff_t)layout.pitch,
                    plane = layout.nz > 1 ? pitch * (ptrdiff_t)layout.ny : 0;
    op->stencil = *stencil;
    op->inner = (struct stencil_rows){.south = -pitch,
                                      .north = pitch,
                                      .below = -plane,
                                      .above = plane,
                                      .pitch = layout.pitch,
                                      .shape = stencil->shape};
    for (size_t i = 0; i < LANES; i++)
        op->inner.tail_mask.part[i] = layout.pitch - LANES + i < layout.nx;

    op->base = stencil_operator_base(&op->stencil, &op->layout, decomposition, kernels, pool);
    op->base.fusable_rows = &op->inner;
    op->base.apply_interior = apply_interior;
    op->base.apply_boundary = apply_boundary;
    op->base.row = row;

    set_weights(op, stencil->weight);
    return pool->exhausted ? NULL : &op->base;
}
