#include "app/operator/grid/coefficient_operator.h"

#include <math.h>
#include <string.h>

#include "app/operator/grid/wide_operator.h"
#include "comm/clock.h"

struct coefficient_operator {
    struct linear_operator base, transposed;
    struct stencil stencil;
    struct stencil_layout layout;
    const struct coefficient_field *field;
    struct coefficient_row *transposed_rows;
    struct box_halo halo; /* they bring the other ranks' coefficients for this rank's points */
    struct wide_transpose wide;
};

static void apply_star_row(const struct linear_operator *a, size_t y, size_t z, size_t begin,
                           size_t end, const double *in, double *out)
{
    const size_t row = y + a->layout->ny * z;
    const double *around[DIRECTIONS];
    for (int direction = SOUTH; direction < DIRECTIONS; direction++)
        around[direction] = in + row_across(a->layout, y, z, direction);
    a->kernels->variable_stencil(&a->coefficients[row], a->stencil->shape == STENCIL_7_POINT, begin,
                                 end, in + row * a->layout->pitch, around, out);
}

/* Applies the block's grid rows that read ghost rows, or those that do not. */
static void apply_rows(const struct linear_operator *a, const struct block *block, bool with_ghosts,
                       const double *in, double *out)
{
    const struct stencil_layout *layout = a->layout;
    const size_t pitch = layout->pitch;
    size_t row = block->begin / pitch, y = row % layout->ny, z = row / layout->ny;
    for (size_t at = row * pitch; at < block->end; at += pitch, row++) {
        if (row_reads_ghost_rows(layout, y, z) == with_ghosts) {
            const size_t begin = block->begin > at ? block->begin - at : 0,
                         end = block->end < at + pitch ? block->end - at : pitch;
            (stencil_is_wide(a->stencil) ? wide_apply_row : apply_star_row)(
                a, y, z, begin, end, in, out + (at + begin - block->begin));
        }
        y = y + 1 == layout->ny ? 0 : y + 1;
        z += y == 0;
    }
}

static void apply_interior(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    apply_rows(a, block, false, in, out);
}

static void apply_boundary(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    const struct stencil_layout *layout = a->layout;
    apply_rows(a, block, true, in, out);
    for (int side = WEST; side <= EAST && !stencil_is_wide(a->stencil); side++) {
        const size_t x = side == EAST ? layout->nx - 1 : 0, ghosts = layout->ghosts[0][side];
        for (size_t row = (block->begin + layout->pitch - 1 - x) / layout->pitch;
             ghosts && row * layout->pitch + x < block->end; row++)
            out[row * layout->pitch + x - block->begin] +=
                a->coefficients[row].beyond[side] * in[ghosts + row];
    }
}

/* Zeros are listed too, so that the pattern does not depend on the values. */
static int row_entries(const struct linear_operator *a, size_t element, size_t *columns,
                       double *values)
{
    const struct stencil_layout *layout = a->layout;
    const size_t row = element / layout->pitch, size[3] = {layout->nx, layout->ny, layout->nz};
    const size_t at[3] = {element % layout->pitch, row % layout->ny, row / layout->ny};
    const size_t stride[3] = {1, layout->pitch, layout->pitch * layout->ny};
    const struct coefficient_row *coefficients = &a->coefficients[row];
    if (at[0] >= layout->nx)
        return 0;
    int count = 0;
    for (size_t axis = 3; axis-- > 0;)
        if (at[axis] > 0) {
            columns[count] = element - stride[axis];
            values[count++] = coefficients->neighbour[2 * axis][at[0]];
        }
    columns[count] = element;
    values[count++] = coefficients->centre[at[0]];
    for (size_t axis = 0; axis < 3; axis++)
        if (at[axis] + 1 < size[axis]) {
            columns[count] = element + stride[axis];
            values[count++] = coefficients->neighbour[2 * axis + 1][at[0]];
        }
    return count;
}

static void exchange_face_coefficients(struct coefficient_operator *op)
{
    const struct stencil_layout *layout = &op->layout;
    for (size_t row = 0; row < layout->ny * layout->nz; row++) {
        const size_t y = row % layout->ny, z = row / layout->ny;
        for (int direction = 0; direction < DIRECTIONS; direction++) {
            double *face = op->halo.outgoing[direction];
            if (face && direction <= EAST)
                face[row] = op->field->rows[row].beyond[direction];
            else if (face && row_across(layout, y, z, direction) >= layout->length)
                memcpy(face + face_index(&layout->box, direction, y, z),
                       op->field->rows[row].neighbour[direction], layout->pitch * sizeof *face);
        }
    }
    halo_start(op->halo.messages, op->halo.ghosts);
    halo_advance(op->halo.messages, true);
}

/* A row of the transpose consists of its neighbours' arrays, so it needs no storage. */
static struct coefficient_row transposed_row(const struct coefficient_operator *op, size_t row)
{
    const struct stencil_layout *layout = &op->layout;
    const struct coefficient_row *rows = op->field->rows;
    const size_t y = row % layout->ny, z = row / layout->ny;
    struct coefficient_row result = {
        rows[row].centre,
        .neighbour = {rows[row].neighbour[EAST] - 1, rows[row].neighbour[WEST] + 1}};
    for (int side = WEST; side <= EAST; side++)
        result.beyond[side] = op->halo.incoming[side] ? op->halo.incoming[side][row] : 0;
    for (int direction = SOUTH; direction < DIRECTIONS; direction++) {
        const size_t other = row_across(layout, y, z, direction) / layout->pitch;
        if (other >= layout->ny * layout->nz)
            result.neighbour[direction] =
                op->halo.incoming[direction] + face_index(&layout->box, direction, y, z);
        else
            result.neighbour[direction] =
                other == row ? op->field->zeros : rows[other].neighbour[direction ^ 1];
    }
    return result;
}

static bool is_symmetric(const struct coefficient_row *row, const struct coefficient_row *column,
                         size_t nx)
{
    bool symmetric = !entries_differ(row->beyond[WEST], column->beyond[WEST], row->centre[0]) &&
                     !entries_differ(row->beyond[EAST], column->beyond[EAST], row->centre[nx - 1]);
    for (int direction = 0; direction < DIRECTIONS; direction++)
        for (size_t x = 0;
             symmetric && row->neighbour[direction] != column->neighbour[direction] && x < nx; x++)
            symmetric = !entries_differ(row->neighbour[direction][x],
                                        column->neighbour[direction][x], row->centre[x]);
    return symmetric;
}

static double largest_norm(const struct coefficient_row *row, size_t nx)
{
    double largest = 0;
    for (size_t x = 0; x < nx; x++) {
        double norm = fabs(row->centre[x]) + (x == 0 ? fabs(row->beyond[WEST]) : 0) +
                      (x == nx - 1 ? fabs(row->beyond[EAST]) : 0);
        for (int direction = 0; direction < DIRECTIONS; direction++)
            norm += fabs(row->neighbour[direction][x]);
        largest = norm > largest ? norm : largest;
    }
    return largest;
}

void coefficient_operator_update_values(const struct communicator *comm, struct linear_operator *a)
{
    struct coefficient_operator *op = (struct coefficient_operator *)a;
    const struct coefficient_field *field = op->field;
    enum { UNSYMMETRIC, NORM, MAXIMA, COUPLINGS = MAXIMA, FINDINGS };
    double found[FINDINGS] = {0, field->findings.of[ROW_NORM], field->coupling_sum};
    exchange_face_coefficients(op);
    for (size_t row = 0; row < field->ny * field->nz; row++) {
        op->transposed_rows[row] = transposed_row(op, row);
        if (field_is_wide(field) ||
            is_symmetric(&field->rows[row], &op->transposed_rows[row], field->nx))
            continue;
        found[UNSYMMETRIC] = 1;
        found[NORM] = fmax(found[NORM], largest_norm(&op->transposed_rows[row], field->nx));
    }
    if (field_is_wide(field) && !wide_transpose_update(&op->wide, a, field->zeros)) {
        struct row_findings of_columns = NO_ROW_FINDINGS;
        for (size_t row = 0; row < field->ny * field->nz; row++)
            wide_row_measure(&op->wide.rows[row], field->nx, &of_columns, NULL);
        found[UNSYMMETRIC] = 1;
        found[NORM] = fmax(found[NORM], of_columns.of[ROW_NORM]);
    }
    clock_charge(field->stored_bytes / sizeof(double));
    comm_max_and_sum(comm, found, MAXIMA, FINDINGS);
    a->symmetric = !found[UNSYMMETRIC];
    a->norm = found[NORM];
    a->is_negated = found[COUPLINGS] > 0;
    a->matrix_bytes = field->stored_bytes;
}

struct linear_operator *
coefficient_operator_create(const struct communicator *comm, struct pool *pool,
                            const struct stencil *stencil, const struct coefficient_field *field,
                            struct decomposition decomposition, const struct kernels *kernels)
{
    struct coefficient_operator *op;
    if (!POOL_ALLOC(pool, op, 1))
        return NULL;
    op->stencil = *stencil;
    op->layout = stencil_layout(stencil, decomposition);
    op->field = field;
    op->base = stencil_operator_base(&op->stencil, &op->layout, decomposition, kernels, pool);
    op->base.apply_interior = apply_interior;
    op->base.apply_boundary = apply_boundary;
    op->base.row = field_is_wide(field) ? wide_row_entries : row_entries;
    op->base.transposed = &op->transposed;
    op->transposed = op->base;
    op->base.coefficients = field->rows;
    op->transposed.coefficients = POOL_ALLOC(pool, op->transposed_rows, field->ny * field->nz);
    op->halo = box_halo_of_faces(comm, pool, &op->layout.box, STREAM_SET_UP);
    if (field_is_wide(field))
        op->wide = wide_transpose_create(comm, pool, &op->layout);
    op->base.wide_rows = field->wide_rows;
    op->transposed.wide_rows = op->wide.rows;
    return &op->base;
}
