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

size_t sell_steps(const struct rows *rows)
{
    size_t steps = 0;
    for (size_t first = 0; first < rows->count; first += LANES)
        steps += (size_t)steps_of(rows, first);
    return steps;
}

/* Writes the chunk's elements in full, and says how short they could be. A zero that fills up a row
 * reads the row's own element. */
static enum chunk_kind list_indices(const struct rows *rows, const struct numbering *numbering,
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
    return runs ? CHUNK_RUNS : near ? CHUNK_NEAR : CHUNK_FAR;
}

double sell_create(struct pool *pool, const struct rows *rows, const struct numbering *numbering,
                   struct sell_matrix *sell)
{
    const size_t count = numbering->length / LANES, all_steps = sell_steps(rows);
    pool->exhausted |= all_steps > UINT32_MAX / LANES;
    POOL_ALLOC(pool, sell->chunk, count + 1);
    sell->value = pool_alloc_untouched(pool, all_steps, sizeof *sell->value);
    sell->index = pool_alloc_untouched(pool, all_steps, LANES * sizeof *sell->index); /* at most */
    for (struct sell_chunk *chunk = sell->chunk; sell->index && chunk < sell->chunk + count;
         chunk++) {
        const size_t first = (size_t)(chunk - sell->chunk) * LANES;
        const int64_t steps = steps_of(rows, first);
        int32_t *index = sell->index + chunk->index_at;
        chunk->kind = list_indices(rows, numbering, first, steps, index);
        for (int64_t k = 0; chunk->kind == CHUNK_RUNS && k < steps; k++)
            index[k] = index[k * LANES];
        for (int64_t k = 0; chunk->kind == CHUNK_NEAR && k < steps * LANES; k++)
            memcpy((char *)index + 2 * k, &(int16_t){(int16_t)(index[k] - (int64_t)first)}, 2);
        const int64_t each = chunk->kind == CHUNK_RUNS   ? 1
                             : chunk->kind == CHUNK_NEAR ? LANES / 2
                                                         : LANES;
        chunk[1] = (struct sell_chunk){chunk->first_step + (uint32_t)steps,
                                       .index_at = chunk->index_at + (uint32_t)(steps * each)};
    }
    return sell->index ? (double)(count * sizeof *sell->chunk + all_steps * sizeof *sell->value +
                                  sell->chunk[count].index_at * sizeof *sell->index)
                       : 0;
}

void sell_fill(const struct sell_matrix *sell, const struct rows *rows, size_t begin, size_t end)
{
    for (size_t row = begin; row < end; row++) {
        const struct sell_chunk *chunk = &sell->chunk[row / LANES];
        const int64_t width = width_of(rows, row);
        for (int64_t k = 0; k < chunk[1].first_step - chunk->first_step; k++)
            sell->value[chunk->first_step + k].part[row % LANES] =
                k < width ? rows->csr.value[rows->csr.start[row] + k] : 0;
    }
}
