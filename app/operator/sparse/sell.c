#include "app/operator/sparse/sell.h"

#include <string.h>

size_t local_index_of(const struct numbering *numbering, int32_t column)
{
    if ((size_t)(column - numbering->first) < numbering->rows)
        return (size_t)(column - numbering->first);
    size_t low = 0;
    for (size_t high = numbering->ghost_count - 1; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (numbering->ghosts[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return numbering->length + low;
}

static int64_t width_of(const struct rows *rows, size_t row)
{
    return row < rows->count ? rows->csr.start[row + 1] - rows->csr.start[row] : 0;
}

static int64_t steps_of(const struct rows *rows, size_t first)
{
    int64_t steps = 0;
    for (size_t row = first; row < first + LANES; row++)
        steps = width_of(rows, row) > steps ? width_of(rows, row) : steps;
    return steps;
}

size_t slices_steps(const struct rows *rows)
{
    size_t steps = 0;
    for (size_t first = 0; first < rows->count; first += LANES)
        steps += (size_t)steps_of(rows, first);
    return steps;
}

/* Writes the slice's elements in full, and says how short they could be. A zero that fills up a row
 * reads the row's own element. */
static enum slice_kind list_indices(const struct rows *rows, const struct numbering *numbering,
                                    size_t first, int64_t steps, int32_t *indices)
{
    bool runs = true, near = true;
    for (size_t lane = 0, row = first; lane < LANES; lane++, row++)
        for (int64_t k = 0, width = width_of(rows, row); k < steps; k++) {
            const size_t element =
                k < width ? local_index_of(numbering, rows->csr.column[rows->csr.start[row] + k])
                          : row;
            indices[k * LANES + (int64_t)lane] = (int32_t)element;
            runs &= element == (size_t)indices[k * LANES] + lane;
            near &= element - first + INT16_MAX <= (size_t)2 * INT16_MAX;
        }
    return runs ? SLICE_RUNS : near ? SLICE_NEAR : SLICE_FAR;
}

double slices_create(struct pool *pool, const struct rows *rows, const struct numbering *numbering,
                     struct slices *slices)
{
    const size_t count = numbering->length / LANES, all_steps = slices_steps(rows);
    pool->exhausted |= all_steps > UINT32_MAX / LANES;
    POOL_ALLOC(pool, slices->slice, count + 1);
    slices->value = pool_alloc_untouched(pool, all_steps, sizeof *slices->value);
    slices->index =
        pool_alloc_untouched(pool, all_steps, LANES * sizeof *slices->index); /* at most */
    for (struct slice *slice = slices->slice; slices->index && slice < slices->slice + count;
         slice++) {
        const size_t first = (size_t)(slice - slices->slice) * LANES;
        const int64_t steps = steps_of(rows, first);
        int32_t *index = slices->index + slice->index_at;
        slice->kind = list_indices(rows, numbering, first, steps, index);
        for (int64_t k = 0; slice->kind == SLICE_RUNS && k < steps; k++)
            index[k] = index[k * LANES];
        for (int64_t k = 0; slice->kind == SLICE_NEAR && k < steps * LANES; k++)
            memcpy((char *)index + 2 * k, &(int16_t){(int16_t)(index[k] - (int64_t)first)}, 2);
        const int64_t each = slice->kind == SLICE_RUNS   ? 1
                             : slice->kind == SLICE_NEAR ? LANES / 2
                                                         : LANES;
        slice[1] = (struct slice){slice->first_step + (uint32_t)steps,
                                  .index_at = slice->index_at + (uint32_t)(steps * each)};
    }
    return slices->index
               ? (double)(count * sizeof *slices->slice + all_steps * sizeof *slices->value +
                          slices->slice[count].index_at * sizeof *slices->index)
               : 0;
}

void slices_fill(const struct slices *slices, const struct rows *rows, size_t begin, size_t end)
{
    for (size_t row = begin; row < end; row++) {
        const struct slice *slice = &slices->slice[row / LANES];
        const int64_t width = width_of(rows, row);
        for (int64_t k = 0; k < slice[1].first_step - slice->first_step; k++)
            slices->value[slice->first_step + k].part[row % LANES] =
                k < width ? rows->csr.value[rows->csr.start[row] + k] : 0;
    }
}
