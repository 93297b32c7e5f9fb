#include "app/preconditioner/multigrid/gathering.h"

#include <string.h>

/* Each rank writes its cells into a buffer of zeros, so the buffers' sum is the whole. */

/* Where a row of this rank's piece begins in an array of whole rows that are `pitch` apart. */
static size_t offset_in_whole(const struct level *distributed, size_t number, size_t pitch)
{
    const struct row_position row = row_numbered(distributed, number);
    const int64_t *first = distributed->box.first;
    return row_at(distributed->coarser, (size_t)first[1] + row.at[1], (size_t)first[2] + row.at[2])
                   .number *
               pitch +
           (size_t)first[0];
}

static void pack_matrix(const struct level *distributed, double *buffer, size_t cells)
{
    memset(buffer, 0, GATHERED_ARRAYS * cells * sizeof *buffer);
    for (size_t number = 0; number < level_row_count(distributed); number++) {
        const struct level_row *row = &distributed->rows[number];
        double *cell = buffer + GATHERED_ARRAYS * offset_in_whole(distributed, number,
                                                                  (size_t)distributed->grid[0]);
        for (size_t x = 0; x < distributed->size[0]; x++, cell += GATHERED_ARRAYS) {
            cell[0] = row->row_sum[x];
            for (int d = 0; d < level_directions(distributed); d++) {
                cell[1 + 2 * d] = row->to[d][x];
                cell[2 + 2 * d] = row->from[d][x];
            }
        }
    }
}

void gather_matrix(const struct level *distributed, struct multigrid_thread *thread, double *buffer,
                   struct row_builder *builder)
{
    const size_t cells = (size_t)level_cells(distributed);
    if (builder)
        pack_matrix(distributed, buffer, cells);
    team_sum_over_ranks(thread->member, buffer, (int)(GATHERED_ARRAYS * cells));
    for (const double *cell = buffer; builder && builder->next_row < builder->end;
         builder_store_row(builder))
        for (size_t x = 0; x < builder->level->size[0]; x++, cell += GATHERED_ARRAYS) {
            builder->row_sum[x] = (float)cell[0];
            for (int d = 0; d < DIRECTIONS; d++) {
                builder->to[d][x] = (float)cell[1 + 2 * d];
                builder->from[d][x] = (float)cell[2 + 2 * d];
            }
        }
}

static void copy_row(const struct level *to_level, double *to, const double *from)
{
    memcpy(to, from, to_level->size[0] * sizeof *to);
    memset(to + to_level->size[0], 0, (to_level->pitch - to_level->size[0]) * sizeof *to);
}

void gather_vector(const struct level *distributed, struct multigrid_thread *thread, double *buffer,
                   const double *b)
{
    const struct level *whole = distributed->coarser;
    const size_t cells = (size_t)level_cells(distributed);
    if (thread->index == 0)
        memset(buffer, 0, cells * sizeof *buffer);
    for (size_t row = 0; thread->index == 0 && row < level_row_count(distributed); row++)
        memcpy(buffer + offset_in_whole(distributed, row, whole->size[0]),
               b + row * distributed->pitch, distributed->size[0] * sizeof *b);
    thread->seconds_waiting += team_sum_over_ranks(thread->member, buffer, (int)cells);
    for (size_t row = 0; thread->index == 0 && row < level_row_count(whole); row++)
        copy_row(whole, whole->b + row * whole->pitch, buffer + row * whole->size[0]);
}

void scatter_vector(const struct level *distributed, struct multigrid_thread *thread, double *x)
{
    const struct level *whole = distributed->coarser;
    for (size_t row = 0; thread->index == 0 && row < level_row_count(distributed); row++)
        copy_row(distributed, x + row * distributed->pitch,
                 whole->x + offset_in_whole(distributed, row, whole->pitch));
    level_barrier(distributed, thread);
}
