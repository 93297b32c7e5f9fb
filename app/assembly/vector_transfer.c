#include "app/assembly/vector_transfer.h"

#include "comm/clock.h"

#include <string.h>

struct entry_lookup {
    const struct assembly *assembly;
    const int32_t *order;
    int last_rank;
};

static int64_t locate(void *context, size_t element, int *rank)
{
    struct entry_lookup *lookup = context;
    const struct linear_operator *a = lookup->assembly->a;
    const struct user_matrix *matrix = lookup->assembly->matrix;
    const int64_t unknown = a->unknown_at(a, element);
    if (unknown < 0)
        return -1;
    const bool is_grid = lookup->assembly->request.form == FORM_GRID;
    if (is_grid && matrix->has_boxes) {
        int64_t point[3];
        grid_point(a->stencil->grid, unknown, point);
        const int64_t entry = directory_find(&matrix->boxes, point, &lookup->last_rank);
        *rank = lookup->last_rank;
        return entry;
    }
    const int64_t *ranges = (is_grid ? matrix->rows : &lookup->assembly->rows)->ranges,
                  row = lookup->order ? lookup->order[element] : unknown;
    *rank = range_owner(matrix->comm, ranges, row);
    return row - ranges[*rank];
}

bool assembly_create_scatters(struct assembly *assembly, struct error *error)
{
    if (assembly->has_scatters)
        return true;
    const struct communicator *comm = assembly->matrix->comm;
    const struct ordering *orders = &assembly->ordering;
    if (comm_max(comm, assembly->request.form == FORM_GRID || orders->row_of ||
                           assembly->distributed.rows.count != assembly->matrix->count) > 0) {
        struct scatter **scatters = assembly->scatters;
        scatters[BY_COLUMN] = scatters[BY_ROW] =
            scatter_create(comm, &assembly->pool, assembly->a->length, locate,
                           &(struct entry_lookup){assembly, orders->row_of, 0}, error);
        if (scatters[BY_ROW] && orders->matched)
            scatters[BY_COLUMN] =
                scatter_create(comm, &assembly->pool, assembly->a->length, locate,
                               &(struct entry_lookup){assembly, orders->column_of, 0}, error);
        if (!scatters[BY_COLUMN])
            return assembly->pool.exhausted = false; /* A later call may try again. */
    }
    return assembly->has_scatters = true;
}

void assembly_scatter(const struct assembly *assembly, enum vector_order order, const double *user,
                      double *elements)
{
    clock_charge(2 * (double)assembly->a->length);
    /* A failed solve may have left NaN in the padding. */
    if (assembly->pitch) {
        for (size_t at = 0; at < assembly->a->length;
             at += assembly->pitch, user += assembly->row_length) {
            memcpy(elements + at, user, assembly->row_length * sizeof *user);
            memset(elements + at + assembly->row_length, 0,
                   (assembly->pitch - assembly->row_length) * sizeof *user);
        }
        return;
    }
    const size_t copied = assembly->scatters[order] ? 0 : assembly->matrix->count;
    memset(elements + copied, 0, (assembly->a->length - copied) * sizeof *elements);
    if (assembly->scatters[order])
        scatter_forward(assembly->scatters[order], user, elements);
    else if (copied > 0)
        memcpy(elements, user, copied * sizeof *elements);
}

void assembly_gather(const struct assembly *assembly, enum vector_order order,
                     const double *elements, double *user)
{
    if (assembly->pitch)
        for (size_t at = 0; at < assembly->a->length;
             at += assembly->pitch, user += assembly->row_length)
            memcpy(user, elements + at, assembly->row_length * sizeof *user);
    else if (assembly->scatters[order])
        scatter_reverse(assembly->scatters[order], elements, user);
    else if (assembly->matrix->count > 0)
        memcpy(user, elements, assembly->matrix->count * sizeof *elements);
}
