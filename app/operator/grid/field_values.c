#include "app/operator/grid/field_values.h"

#include "app/base/values.h"
#include "app/operator/grid/array_store.h"
#include "app/operator/grid/wide_store.h"
#include "comm/clock.h"
#include "comm/threads.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { CENTRES = 3 };

/* Arrays along x have a zero in front and some behind, so that they can be read shifted by one. */
static size_t array_length(const struct coefficient_field *field, int axis)
{
    return field->pitch + (axis == 0 ? LANES : 0);
}

static size_t room_per_row(const struct coefficient_field *field, int store)
{
    return store == CENTRES ? field->pitch : 2 * array_length(field, store);
}

struct coefficient_field field_create(struct pool *pool, const struct stencil *stencil,
                                      struct box box)
{
    const int64_t *grid = stencil->grid;
    struct coefficient_field field = {{grid[0], grid[1], grid[2]},
                                      box,
                                      (size_t)box.size[0],
                                      (size_t)box.size[1],
                                      (size_t)box.size[2],
                                      pitch_for(box.size[0]),
                                      .points = stencil_point_count(stencil)};
    field.ny *= field.nx > 0; /* An empty box has no rows. */
    const size_t rows = field.ny * field.nz;
    field.rows = pool_alloc_untouched(pool, rows, sizeof *field.rows);
    for (int store = 0; store <= CENTRES; store++)
        field.storage[store] = pool_alloc_untouched(pool, store == 2 && grid[2] == 1 ? 0 : rows,
                                                    room_per_row(&field, store) * sizeof(double));
    if (field_is_wide(&field)) {
        field.wide_rows = pool_alloc_untouched(pool, rows, sizeof *field.wide_rows);
        field.wide_storage = pool_alloc_untouched(pool, rows * (size_t)field.points,
                                                  wide_array_length(field.pitch) * sizeof(double));
    }
    const double *zeros = pool_alloc(pool, field.pitch + (size_t)2 * LANES, sizeof *zeros);
    field.zeros = zeros ? zeros + LANES : NULL;
    return field;
}

/* One thread's part of a pass over the rows. */
struct part {
    size_t begin, end;
    struct row_findings findings;
    double largest, coupling_sum, stored_bytes;
    size_t
        bad_row; /* the first with a coefficient that is not finite, if the largest is infinite */
};

struct pass {
    const struct coefficient_field *field;
    struct coefficient_source source;
    int exponent, threads;
    struct part parts[MAX_THREADS];
};

static void run_pass(struct pass *pass, struct binding *binding, void (*body)(int, void *))
{
    const int64_t rows = (int64_t)(pass->field->ny * pass->field->nz);
    pass->threads = binding ? binding->plan.thread_count : 1;
    for (int t = 0; t < pass->threads; t++)
        pass->parts[t] = (struct part){(size_t)range_start(rows, pass->threads, t),
                                       (size_t)range_start(rows, pass->threads, t + 1),
                                       .findings = NO_ROW_FINDINGS};
    clock_charge((double)rows * (double)pass->field->nx * pass->source.points);
    if (binding)
        threads_run(binding, body, pass);
    else
        body(0, pass);
}

static bool is_ignored(const struct pass *pass, size_t row, size_t x, int direction)
{
    return direction + 1 >= pass->source.points ||
           leaves_grid(pass->field, &pass->source, row, x, direction / 2, direction % 2 ? 1 : -1);
}

/* ---- Checking ---- */

static double largest_at(const struct pass *pass, size_t row, size_t x)
{
    double largest = 0;
    for (int k = 0; k < pass->source.points; k++)
        if (!source_ignores(pass->field, &pass->source, row, x, k))
            largest = fmax(largest, max_abs(1, source_at(&pass->source, row, x, k)));
    return largest;
}

static double largest_in_row(const struct pass *pass, size_t row)
{
    const struct coefficient_source *source = &pass->source;
    const size_t nx = pass->field->nx;
    bool is_contiguous = source->coefficient_stride == 1 && nx > 2;
    for (int axis = 1; axis < (source->points == 5 || source->points == 9 ? 2 : 3); axis++)
        is_contiguous &= !leaves_grid(pass->field, source, row, 0, axis, -1) &&
                         !leaves_grid(pass->field, source, row, 0, axis, 1);
    double largest =
        is_contiguous ? max_abs((nx - 2) * source->point_stride, source_at(source, row, 1, 0)) : 0;
    for (size_t x = 0; x < nx; x += is_contiguous ? nx - 1 : 1)
        largest = fmax(largest, largest_at(pass, row, x));
    return largest;
}

static void check_rows(int thread, void *context)
{
    struct pass *pass = context;
    struct part *part = &pass->parts[thread];
    double largest = 0;
    size_t row = part->begin;
    for (; row < part->end && isfinite(largest); row++)
        largest = fmax(largest, largest_in_row(pass, row));
    part->largest = largest;
    part->bad_row = row - 1;
}

bool field_check(const struct coefficient_field *field, struct coefficient_source source,
                 struct binding *binding, double *largest, struct error *error)
{
    struct pass pass = {field, .source = source};
    run_pass(&pass, binding, check_rows);
    *largest = 0;
    for (const struct part *part = pass.parts; part < pass.parts + pass.threads; part++) {
        *largest = fmax(*largest, part->largest);
        if (isfinite(*largest))
            continue;
        size_t x = 0;
        while (isfinite(largest_at(&pass, part->bad_row, x)))
            x++;
        return FAIL(error,
                    "a coefficient at grid point (%" PRId64 ", %" PRId64 ", %" PRId64
                    ") is not finite",
                    field_coordinate(field, part->bad_row, x, 0),
                    field_coordinate(field, part->bad_row, x, 1),
                    field_coordinate(field, part->bad_row, x, 2));
    }
    return true;
}

/* ---- Filling ---- */

static void read_array(const struct pass *pass, size_t row, int k, double *array)
{
    const size_t nx = pass->field->nx, stride = pass->source.point_stride;
    memset(array + nx, 0, (pass->field->pitch - nx) * sizeof *array);
    if (field_is_wide(pass->field)) {
        wide_row_collapse(&pass->field->wide_rows[row], nx, k, array);
        return;
    }
    const double *from = source_at(&pass->source, row, 0, k);
    for (size_t x = 0; x < nx; x++)
        array[x] = from[x * stride];
    scale_values(nx, array, pass->exponent, array);
}

/* Along a periodic axis of one point, a point is its own neighbour. */
static const double *keep_centres(const struct pass *pass, size_t row,
                                  const struct coefficient_row *previous, char **next)
{
    const struct coefficient_field *field = pass->field;
    double *array = (double *)*next;
    read_array(pass, row, 0, array);
    for (int direction = 0; !field_is_wide(field) && direction < DIRECTIONS; direction++)
        for (size_t x = 0; field->grid[direction / 2] == 1 && x < field->nx &&
                           !is_ignored(pass, row, x, direction);
             x++)
            array[x] += ldexp(*source_at(&pass->source, row, x, 1 + direction), pass->exponent);
    return array_keep(next, array, field->pitch * sizeof *array, previous->centre, NULL);
}

/* In a symmetric row, the east array is the west array shifted by one. */
static void keep_along_x(const struct pass *pass, size_t row,
                         const struct coefficient_row *previous, char **next,
                         struct coefficient_row *result)
{
    const struct coefficient_field *field = pass->field;
    const size_t nx = field->nx, length = array_length(field, 0);
    for (int side = WEST; side <= EAST; side++) {
        double *array = (double *)*next + 1;
        const size_t end = side == WEST ? 0 : nx - 1;
        read_array(pass, row, 1 + side, array);
        result->beyond[side] =
            field->grid[0] == 1 || is_ignored(pass, row, end, side) ? 0 : array[end];
        array[end] = *(array - 1) = 0;
        memset(array + field->pitch, 0, (LANES - 1) * sizeof *array);
        if (side == EAST && memcmp(array, result->neighbour[WEST] + 1, nx * sizeof *array) == 0) {
            result->neighbour[EAST] = result->neighbour[WEST] + 1;
            return;
        }
        const bool has_own_array =
            previous->centre &&
            (side == WEST || previous->neighbour[EAST] != previous->neighbour[WEST] + 1);
        const double *kept = array_keep(next, array - 1, length * sizeof *array,
                                        has_own_array ? previous->neighbour[side] - 1 : NULL, NULL);
        result->neighbour[side] = kept + 1;
    }
}

static void keep_row(const struct pass *pass, size_t begin, size_t row, char *next[])
{
    const struct coefficient_field *field = pass->field;
    struct coefficient_row *result = &field->rows[row];
    const struct coefficient_row none = {0}, *previous = row > begin ? result - 1 : &none;
    result->centre = keep_centres(pass, row, previous, &next[CENTRES]);
    keep_along_x(pass, row, previous, &next[0], result);
    for (int direction = SOUTH; direction < DIRECTIONS; direction++) {
        const int axis = direction / 2;
        const size_t stride = axis == 1 ? 1 : field->ny;
        result->neighbour[direction] = field->zeros;
        if (field->grid[axis] == 1 || is_ignored(pass, row, 0, direction))
            continue;
        /* In a symmetric matrix, the lower neighbour has this array already. */
        const double *mirror = direction % 2 == 0 && row >= begin + stride
                                   ? (result - stride)->neighbour[direction + 1]
                                   : NULL;
        read_array(pass, row, 1 + direction, (double *)next[axis]);
        result->neighbour[direction] =
            array_keep(&next[axis], next[axis], field->pitch * sizeof(double), mirror,
                       previous->neighbour[direction]);
    }
}

/* Notes the points of a grid row, and returns the sum of their entries off the diagonal. */
static double measure_row(const struct coefficient_row *row, size_t nx,
                          struct row_findings *findings, double *largest)
{
    struct row_findings found = *findings;
    double couplings = 0;
    for (size_t x = 0; x < nx; x++) {
        const double centre = row->centre[x];
        struct row_summary point = {centre, centre, fabs(centre), fabs(centre)};
        summarise_entry(&point, x == 0 ? row->beyond[WEST] : row->neighbour[WEST][x]);
        summarise_entry(&point, x == nx - 1 ? row->beyond[EAST] : row->neighbour[EAST][x]);
        for (int direction = SOUTH; direction < DIRECTIONS; direction++)
            summarise_entry(&point, row->neighbour[direction][x]);
        note_row(&found, point);
        couplings += point.sum - centre;
        if (largest)
            largest[x] = point.largest;
    }
    *findings = found;
    return couplings;
}

static bool same_wide_rows(const struct wide_row *a, const struct wide_row *b)
{
    bool same = true;
    for (int k = 0; k < WIDE_POINTS; k++)
        same &= a->weight[k] == b->weight[k] && a->beyond[k] == b->beyond[k];
    return same;
}

/* Returns whether the row equals the one before. */
static bool fill_row(const struct pass *pass, size_t begin, size_t row, char *next[],
                     double **next_wide)
{
    const struct coefficient_field *field = pass->field;
    if (!field_is_wide(field)) {
        keep_row(pass, begin, row, next);
        return row > begin && same_coefficients(&field->rows[row], &field->rows[row - 1]);
    }
    wide_store_row(field, &pass->source, pass->exponent, begin, row, next_wide);
    const bool repeats =
        row > begin && same_wide_rows(&field->wide_rows[row], &field->wide_rows[row - 1]);
    if (repeats)
        field->rows[row] = field->rows[row - 1];
    else
        keep_row(pass, begin, row, next);
    return repeats;
}

static void fill_rows(int thread, void *context)
{
    struct pass *pass = context;
    const struct coefficient_field *field = pass->field;
    struct part part = pass->parts[thread];
    char *first[CENTRES + 1] = {0}, *next[CENTRES + 1] = {0};
    for (int store = 0; store <= CENTRES; store++)
        if (store != 2 || field->grid[2] > 1)
            next[store] = first[store] =
                (char *)(field->storage[store] + part.begin * room_per_row(field, store));
    const bool is_wide = field_is_wide(field);
    double couplings = 0,
           *const first_wide = is_wide ? field->wide_storage + part.begin * (size_t)field->points *
                                                                   wide_array_length(field->pitch)
                                       : NULL,
           *next_wide = first_wide;
    for (size_t row = part.begin; row < part.end; row++) {
        double *largest = field->largest ? field->largest + row * field->nx : NULL;
        if (!fill_row(pass, part.begin, row, next, &next_wide))
            couplings =
                is_wide
                    ? wide_row_measure(&field->wide_rows[row], field->nx, &part.findings, largest)
                    : measure_row(&field->rows[row], field->nx, &part.findings, largest);
        else if (largest)
            memcpy(largest, largest - field->nx, field->nx * sizeof *largest);
        part.coupling_sum += couplings;
    }
    for (int store = 0; store <= CENTRES; store++)
        part.stored_bytes += first[store] ? (double)(next[store] - first[store]) : 0;
    if (is_wide)
        part.stored_bytes = (double)(next_wide - first_wide) * sizeof(double);
    pass->parts[thread] = part;
}

void field_fill(struct coefficient_field *field, struct coefficient_source source, int exponent,
                struct binding *binding)
{
    struct pass pass = {field, source, .exponent = exponent};
    run_pass(&pass, binding, fill_rows);
    field->findings = NO_ROW_FINDINGS;
    field->coupling_sum = field->stored_bytes = 0;
    for (const struct part *part = pass.parts; part < pass.parts + pass.threads; part++) {
        for (int i = 0; i < ROW_FINDINGS; i++)
            field->findings.of[i] = larger(field->findings.of[i], part->findings.of[i]);
        field->coupling_sum += part->coupling_sum;
        field->stored_bytes += part->stored_bytes;
    }
    clock_charge(field->stored_bytes / sizeof(double) +
                 (double)(field->nx * field->ny * field->nz));
}
