#include "app/operator/grid/wide_operator.h"

enum { OWN = -1, NOWHERE = -2 };

/* A grid row: its number in this rank's box, or among those beyond one of the box's neighbours. */
struct row_place {
    int neighbour;
    size_t index;
};

static size_t ghosts_of(const struct stencil_layout *layout, int neighbour)
{
    return neighbour < DIRECTIONS ? layout->ghosts[neighbour / 2][neighbour % 2]
                                  : layout->edge_ghosts[neighbour - DIRECTIONS];
}

/* The row in which point k of row (y, z) lies. A step below 0 wraps round to a huge number. */
static struct row_place place_of(const struct stencil_layout *layout, size_t y, size_t z, int k)
{
    const int dy = wide_step(k, 1), dz = wide_step(k, 2);
    const bool leaves_y = (y += (size_t)dy) >= layout->ny,
               leaves_z = (z += (size_t)dz) >= layout->nz;
    struct row_place place = {OWN, y + layout->ny * z};
    if (leaves_y && leaves_z)
        place = (struct row_place){DIRECTIONS + 2 * (dy != dz) + (dz > 0), 0};
    else if (leaves_y || leaves_z)
        place = leaves_y ? (struct row_place){SOUTH + (dy > 0), z}
                         : (struct row_place){BELOW + (dz > 0), y};
    return place.neighbour == OWN || ghosts_of(layout, place.neighbour)
               ? place
               : (struct row_place){NOWHERE, 0};
}

void wide_apply_row(const struct linear_operator *a, size_t y, size_t z, size_t begin, size_t end,
                    const double *in, double *out)
{
    const struct stencil_layout *layout = a->layout;
    const struct wide_row *row = &a->wide_rows[y + layout->ny * z];
    const int first = first_wide_point(a->row_width);
    const double *rows[9];
    for (int k = first; k < first + a->row_width; k += 3) {
        const struct row_place place = place_of(layout, y, z, k);
        /* Beyond the grid the weights are zero, and any row serves. */
        rows[k / 3] =
            in + (place.neighbour == NOWHERE
                      ? (y + layout->ny * z) * layout->pitch
                      : place.index * layout->pitch +
                            (place.neighbour == OWN ? 0 : ghosts_of(layout, place.neighbour)));
        if (k % 9 == 6)
            a->kernels->nine_points(row->weight + k - 6, row->is_uniform, rows + k / 3 - 2, begin,
                                    end, k > first + 6, out);
    }
    for (size_t x = layout->nx > begin ? layout->nx : begin; x < end; x++)
        out[x - begin] = 0;
    for (int k = first; a->stencil->periodic[0] && k < first + a->row_width; k++) {
        const size_t x = wide_step(k, 0) < 0 ? 0 : layout->nx - 1;
        if (wide_step(k, 0) != 0 && x >= begin && x < end)
            out[x - begin] += row->beyond[k] * rows[k / 3][layout->nx - 1 - x];
    }
}

int wide_row_entries(const struct linear_operator *a, size_t element, size_t *columns,
                     double *values)
{
    const struct stencil_layout *layout = a->layout;
    const size_t row = element / layout->pitch, x = element % layout->pitch;
    int count = 0;
    for (int k = 0; x < layout->nx && k < WIDE_POINTS; k++) {
        const struct row_place place = place_of(layout, row % layout->ny, row / layout->ny, k);
        if (place.neighbour == OWN && x + (size_t)wide_step(k, 0) < layout->nx) {
            columns[count] = place.index * layout->pitch + x + (size_t)wide_step(k, 0);
            values[count++] = a->wide_rows[row].weight[k][x];
        }
    }
    return count;
}

/* In a message, a row has its arrays, each with its `beyond` at the start of its margin. */
static double *packed_array(const struct stencil_layout *layout, double *message, size_t index,
                            int k)
{
    return message + (index * WIDE_POINTS + (size_t)k) * wide_array_length(layout->pitch) +
           WIDE_MARGIN;
}

struct wide_transpose wide_transpose_create(const struct communicator *comm, struct pool *pool,
                                            const struct stencil_layout *layout)
{
    size_t lengths[BOX_NEIGHBOURS] = {0};
    for (int n = SOUTH; n < BOX_NEIGHBOURS; n++)
        lengths[n] = (n <= NORTH   ? layout->nz
                      : n <= ABOVE ? layout->ny
                                   : 1) *
                     WIDE_POINTS * wide_array_length(layout->pitch);
    return (struct wide_transpose){
        pool_alloc_untouched(pool, layout->ny * layout->nz, sizeof(struct wide_row)),
        box_halo_create(comm, pool, &layout->box, lengths, STREAM_SET_UP)};
}

/* Each array goes to the rank that it points to, under the row that it points to. */
static void exchange_rows(const struct wide_transpose *transpose, const struct linear_operator *a)
{
    const struct stencil_layout *layout = a->layout;
    for (size_t row = 0; row < layout->ny * layout->nz; row++) {
        const size_t y = row % layout->ny, z = row / layout->ny;
        for (int k = 0; row_reads_ghost_rows(layout, y, z) && k < WIDE_POINTS; k++) {
            const struct row_place place = place_of(layout, y, z, k);
            if (place.neighbour < 0)
                continue;
            double *array =
                packed_array(layout, transpose->halo.outgoing[place.neighbour], place.index, k);
            memcpy(array, a->wide_rows[row].weight[k], layout->pitch * sizeof *array);
            *(array - WIDE_MARGIN) = a->wide_rows[row].beyond[k];
        }
    }
    halo_start(transpose->halo.messages, transpose->halo.ghosts);
    halo_advance(transpose->halo.messages, true);
}

/* A row of the transpose consists of its neighbours' arrays, so it needs no storage. */
static struct wide_row transposed_row(const struct wide_transpose *transpose,
                                      const struct linear_operator *a, size_t y, size_t z,
                                      const double *zeros)
{
    struct wide_row result = {.is_uniform = false};
    for (int k = 0; k < WIDE_POINTS; k++) {
        const struct row_place place = place_of(a->layout, y, z, k);
        const int opposite = WIDE_POINTS - 1 - k;
        const double *array = zeros;
        if (place.neighbour == OWN) {
            array = a->wide_rows[place.index].weight[opposite];
            result.beyond[k] = a->wide_rows[place.index].beyond[opposite];
        } else if (place.neighbour != NOWHERE) {
            const size_t index = place.neighbour <= NORTH ? z : place.neighbour <= ABOVE ? y : 0;
            array =
                packed_array(a->layout, transpose->halo.incoming[place.neighbour], index, opposite);
            result.beyond[k] = *(array - WIDE_MARGIN);
        }
        result.weight[k] = array == zeros ? zeros : array + wide_step(k, 0);
    }
    return result;
}

static bool is_symmetric(const struct wide_row *row, const struct wide_row *column, size_t nx)
{
    const double *centre = row->weight[WIDE_CENTRE];
    bool symmetric = true;
    for (int k = 0; symmetric && k < WIDE_POINTS; k++) {
        symmetric = !entries_differ(row->beyond[k], column->beyond[k], centre[k % 3 ? nx - 1 : 0]);
        if (row->weight[k] != column->weight[k] &&
            memcmp(row->weight[k], column->weight[k], nx * sizeof *centre) != 0)
            for (size_t x = 0; x < nx; x++)
                symmetric &= !entries_differ(row->weight[k][x], column->weight[k][x], centre[x]);
    }
    return symmetric;
}

bool wide_transpose_update(const struct wide_transpose *transpose, const struct linear_operator *a,
                           const double *zeros)
{
    const struct stencil_layout *layout = a->layout;
    bool symmetric = true;
    exchange_rows(transpose, a);
    for (size_t row = 0; row < layout->ny * layout->nz; row++) {
        transpose->rows[row] =
            transposed_row(transpose, a, row % layout->ny, row / layout->ny, zeros);
        symmetric =
            symmetric && is_symmetric(&a->wide_rows[row], &transpose->rows[row], layout->nx);
    }
    return symmetric;
}
