#include "app/operator/slicing.h"

#include <string.h>

size_t place_of(const struct numbering *it, int32_t column)
{
    if ((size_t)(column - it->first) < it->rows)
        return (size_t)(column - it->first);
    size_t low = 0;
    for (size_t high = it->ghost_count - 1; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (it->ghosts[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return it->length + low;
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

/* Writes the slice's places in full, and says how short they could be. A zero that fills up a row
 * reads the row's own place. */
static enum slice_kind list_places(const struct rows *rows, const struct numbering *numbering,
                                   size_t first, int64_t steps, int32_t *places)
{
    bool runs = true, near = true;
    for (size_t lane = 0, row = first; lane < LANES; lane++, row++)
        for (int64_t k = 0, width = width_of(rows, row); k < steps; k++) {
            const size_t place =
                k < width ? place_of(numbering, rows->csr.column[rows->csr.start[row] + k]) : row;
            places[k * LANES + (int64_t)lane] = (int32_t)place;
            runs &= place == (size_t)places[k * LANES] + lane;
            near &= place - first + INT16_MAX <= (size_t)2 * INT16_MAX;
        }
    return runs ? SLICE_RUNS : near ? SLICE_NEAR : SLICE_FAR;
}

double slices_create(struct pool *pool, const struct rows *rows, const struct numbering *numbering,
                     struct slices *it)
{
    const size_t count = numbering->length / LANES, all_steps = slices_steps(rows);
    pool->exhausted |= all_steps > UINT32_MAX / LANES;
    TAKE(pool, it->slice, count + 1);
    it->value = pool_take_untouched(pool, all_steps, sizeof *it->value);
    it->index = pool_take_untouched(pool, all_steps, LANES * sizeof *it->index); /* at most */
    for (struct slice *slice = it->slice; it->index && slice < it->slice + count; slice++) {
        const size_t first = (size_t)(slice - it->slice) * LANES;
        const int64_t steps = steps_of(rows, first);
        int32_t *index = it->index + slice->index_at;
        slice->kind = list_places(rows, numbering, first, steps, index);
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
    return it->index ? (double)(count * sizeof *it->slice + all_steps * sizeof *it->value +
                                it->slice[count].index_at * sizeof *it->index)
                     : 0;
}

void slices_fill(const struct slices *it, const struct rows *rows)
{
    for (size_t row = 0; row < round_to_lanes(rows->count); row++) {
        const struct slice *slice = &it->slice[row / LANES];
        const int64_t width = width_of(rows, row);
        for (int64_t k = 0; k < slice[1].first_step - slice->first_step; k++)
            it->value[slice->first_step + k].part[row % LANES] =
                k < width ? rows->csr.value[rows->csr.start[row] + k] : 0;
    }
}
