#include "app/setup/operators/vector_transfer.h"

#include <string.h>

struct entry_lookup {
    const struct setup *setup;
    const int32_t *order;
    int last_rank;
};

static int64_t locate(void *context, size_t element, int *rank)
{
    struct entry_lookup *lookup = context;
    const struct linear_operator *a = lookup->setup->a;
    const struct user_matrix *matrix = lookup->setup->matrix;
    const int64_t unknown = a->unknown_at(a, element);
    if (unknown < 0)
        return -1;
    if (a->stencil && matrix->has_boxes) {
        int64_t point[3];
        grid_point(a->stencil->grid, unknown, point);
        const int64_t entry = directory_find(&matrix->boxes, point, &lookup->last_rank);
        *rank = lookup->last_rank;
        return entry;
    }
    const int64_t *ranges =
                      (a->stencil ? matrix->kind->rows(matrix) : &lookup->setup->rows)->ranges,
                  row = lookup->order ? lookup->order[element] : unknown;
    *rank = range_owner(matrix->comm, ranges, row);
    return row - ranges[*rank];
}

bool setup_create_scatters(struct setup *setup, struct error *error)
{
    if (setup->has_scatters)
        return true;
    const struct communicator *comm = setup->matrix->comm;
    const struct ordering *orders = &setup->ordering;
    if (comm_max(comm, setup->a->stencil || orders->row_of ||
                           setup->distributed.rows.count != setup->matrix->count) > 0) {
        struct scatter **scatters = setup->scatters;
        scatters[BY_COLUMN] = scatters[BY_ROW] =
            scatter_create(comm, &setup->pool, setup->a->length, locate,
                           &(struct entry_lookup){setup, orders->row_of, 0}, error);
        if (scatters[BY_ROW] && orders->matched)
            scatters[BY_COLUMN] =
                scatter_create(comm, &setup->pool, setup->a->length, locate,
                               &(struct entry_lookup){setup, orders->column_of, 0}, error);
        if (!scatters[BY_COLUMN])
            return setup->pool.exhausted = false; /* A later call may try again. */
    }
    return setup->has_scatters = true;
}

void setup_scatter(const struct setup *setup, enum vector_order order, const double *user,
                   double *elements)
{
    clock_charge(2 * (double)setup->a->length);
    /* A failed solve may have left NaN in the padding. */
    if (setup->pitch) {
        for (size_t at = 0; at < setup->a->length; at += setup->pitch, user += setup->row_length) {
            memcpy(elements + at, user, setup->row_length * sizeof *user);
            memset(elements + at + setup->row_length, 0,
                   (setup->pitch - setup->row_length) * sizeof *user);
        }
        return;
    }
    const size_t copied = setup->scatters[order] ? 0 : setup->matrix->count;
    memset(elements + copied, 0, (setup->a->length - copied) * sizeof *elements);
    if (setup->scatters[order])
        scatter_forward(setup->scatters[order], user, elements);
    else if (copied > 0)
        memcpy(elements, user, copied * sizeof *elements);
}

void setup_gather(const struct setup *setup, enum vector_order order, const double *elements,
                  double *user)
{
    if (setup->pitch)
        for (size_t at = 0; at < setup->a->length; at += setup->pitch, user += setup->row_length)
            memcpy(user, elements + at, setup->row_length * sizeof *user);
    else if (setup->scatters[order])
        scatter_reverse(setup->scatters[order], elements, user);
    else if (setup->matrix->count > 0)
        memcpy(user, elements, setup->matrix->count * sizeof *elements);
}
