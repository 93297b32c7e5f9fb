#include "app/operator/rows.h"

#include "app/operator/sparse_matrix.h"

int rows_owner(const struct world *world, const int64_t *split, int64_t row)
{
    int low = 0, high = world->size - 1;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (row < split[middle + 1])
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* Sends each entry, transposed, to the owner of its new row. They arrive by rising column. */
static struct triplet *send_entries(const struct world *world, struct pool *scratch,
                                    const struct rows *rows, size_t *count, struct error *error)
{
    const struct csr a = rows->csr;
    struct triplet *sent = pool_take_untouched(scratch, (size_t)a.start[rows->count], sizeof *sent);
    int *counts, *arrived;
    size_t *next;
    TAKE(scratch, counts, world->size);
    TAKE(scratch, arrived, world->size);
    TAKE(scratch, next, world->size);
    if (!world_has_memory(world, scratch, error))
        return NULL;
    for (int64_t j = 0; j < a.start[rows->count]; j++)
        counts[rows_owner(world, rows->split, a.column[j])]++;
    for (int rank = 1; rank < world->size; rank++)
        next[rank] = next[rank - 1] + (size_t)counts[rank - 1];
    for (size_t i = 0; i < rows->count; i++)
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            const int owner = rows_owner(world, rows->split, a.column[j]);
            sent[next[owner]++] =
                (struct triplet){(int32_t)(a.column[j] - rows->split[owner]),
                                 (int32_t)(rows->split[world->rank] + (int64_t)i), a.value[j]};
        }
    struct triplet *entries =
        world_exchange(world, scratch, sent, sizeof *sent, counts, arrived, error);
    for (int rank = 0; rank < world->size; rank++)
        *count += (size_t)arrived[rank];
    return entries;
}

bool rows_transpose(const struct world *world, struct pool *pool, const struct rows *rows,
                    struct rows *transposed, struct error *error)
{
    struct pool scratch = {0};
    size_t count = 0;
    const struct triplet *entries = send_entries(world, &scratch, rows, &count, error);
    *transposed = (struct rows){rows->split, .count = rows->count};
    if (entries)
        sparse_rows_fill(pool, &transposed->csr, (int32_t)rows->count, entries, count, 0);
    pool_release(&scratch);
    return entries && world_has_memory(world, pool, error);
}
