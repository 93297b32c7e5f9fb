#include "app/operator/rows.h"

#include "app/operator/sparse_matrix.h"

int split_owner(const struct world *world, const int64_t *split, int64_t item)
{
    int low = 0, high = world->size - 1;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (item < split[middle + 1])
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

int64_t *split_by_counts(const struct world *world, struct pool *pool, int64_t count,
                         struct error *error)
{
    int64_t *split;
    TAKE(pool, split, world->size + 1);
    if (!world_has_memory(world, pool, error))
        return NULL;
    world_gather(world, &count, sizeof count, split + 1);
    for (int rank = 0; rank < world->size; rank++)
        split[rank + 1] += split[rank];
    return split;
}

struct move {
    const struct world *world;
    const struct rows *source;
    struct rule rule;
    int32_t *new_column;
    const int64_t *entry_split; /* if the values follow, an entry's number travels in their place */
    size_t *next;
    int *counts;
    struct triplet *sent;
};

/* Counts the entries for each rank or, once there is room for them, lists them. */
static void address_entries(const struct move *it)
{
    const struct csr a = it->source->csr;
    const int64_t first = it->source->split[it->world->rank];
    for (size_t i = 0; i < it->source->count; i++) {
        const size_t old = it->rule.row_of ? (size_t)it->rule.row_of[i] : i;
        const int32_t row = (int32_t)(first + (int64_t)i);
        for (int64_t j = a.start[old]; j < a.start[old + 1]; j++) {
            const int32_t to = it->rule.transposes ? a.column[j] : row;
            const int owner = split_owner(it->world, it->rule.split, to);
            if (!it->sent) {
                it->counts[owner]++;
                continue;
            }
            const int32_t column = it->new_column ? it->new_column[a.column[j]] : a.column[j];
            it->sent[it->next[owner]++] = (struct triplet){
                (int32_t)(to - it->rule.split[owner]), it->rule.transposes ? row : column,
                it->entry_split ? (double)(it->entry_split[it->world->rank] + j) : a.value[j]};
        }
    }
}

static bool move_entries(struct move *it, struct pool *pool, struct pool *scratch,
                         struct rows *rows, struct error *error)
{
    const struct world *world = it->world;
    const size_t entries = rows_entries(it->source);
    struct triplet *sent = pool_take_untouched(scratch, entries, sizeof *sent);
    int *arrived_counts;
    TAKE(scratch, it->counts, world->size);
    TAKE(scratch, it->next, world->size);
    TAKE(scratch, arrived_counts, world->size);
    if (it->rule.column_of && TAKE(scratch, it->new_column, it->source->count))
        for (size_t i = 0; i < it->source->count; i++)
            it->new_column[it->rule.column_of[i]] = (int32_t)i;
    const bool fits =
        entries <= INT32_MAX || FAIL(error, "a rank can deal out at most 2^31 entries");
    if (!world_agree(world, fits && pool_check(scratch, error), error))
        return false;
    address_entries(it);
    for (int rank = 1; rank < world->size; rank++)
        it->next[rank] = it->next[rank - 1] + (size_t)it->counts[rank - 1];
    it->sent = sent;
    address_entries(it);

    size_t count = world->size > 1 ? 0 : entries;
    if (world->size > 1 && !(sent = world_exchange(world, scratch, sent, sizeof *sent, it->counts,
                                                   arrived_counts, error)))
        return false;
    for (int rank = 0; rank < world->size; rank++)
        count += (size_t)arrived_counts[rank];
    sparse_rows_fill(pool, &rows->csr, (int32_t)rows->count, sent, count, 0);
    for (size_t i = 0; !pool->exhausted && i < rows->count; i++)
        sparse_row_sort(pool, &rows->csr, rows->csr.start[i], rows->csr.start[i + 1]);
    return world_has_memory(world, pool, error);
}

struct origins {
    const struct move *move;
    const double *number;
};

static int64_t locate_entry(void *context, size_t place, int *rank)
{
    const struct origins *it = context;
    *rank = split_owner(it->move->world, it->move->entry_split, (int64_t)it->number[place]);
    return (int64_t)it->number[place] - it->move->entry_split[*rank];
}

bool rows_derive(const struct world *world, struct pool *pool, const struct rows *source,
                 struct rule rule, struct derived_rows *it, struct error *error)
{
    const size_t count = (size_t)(rule.split[world->rank + 1] - rule.split[world->rank]);
    *it = (struct derived_rows){{rule.split, count, source->csr}, .source = source->csr.value};
    if (!world_max(world, rule.transposes || rule.row_of || count != source->count))
        return true;

    struct pool scratch = {0};
    struct move move = {world, source, .rule = rule};
    if (rule.follows)
        move.entry_split = split_by_counts(world, pool, (int64_t)rows_entries(source), error);
    const bool moved = (!rule.follows || move.entry_split) &&
                       move_entries(&move, pool, &scratch, &it->rows, error);
    pool_release(&scratch);
    if (!moved || !rule.follows)
        return moved;
    it->values = transfer_create(world, pool, rows_entries(&it->rows), locate_entry,
                                 &(struct origins){&move, it->rows.csr.value}, error);
    rows_follow(it);
    return it->values != NULL;
}

void rows_follow(const struct derived_rows *it)
{
    if (it->values)
        transfer_pull(it->values, it->source, it->rows.csr.value);
}
