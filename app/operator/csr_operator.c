#include "app/operator/csr_operator.h"

#include "app/operator/rows.h"

#include <stdlib.h>
#include <string.h>

/* ROW_COST: a row's vector updates take about as long as this many of the matrix's entries. */
enum { SHORTEST_BLOCK = 256, ROW_COST = 6 };

struct csr_operator {
    struct linear_operator base;
    struct csr csr; /* columns are places, but each row keeps its global order */
    int64_t first_row;
    size_t rows;
};

static const struct csr_operator *self(const struct linear_operator *a)
{
    return (const struct csr_operator *)a;
}

static void border(const struct linear_operator *a, const struct block *block, const double *in,
                   double *out)
{
    a->kernels->csr_rows(&self(a)->csr, block->begin, block->end - block->begin, in, out);
}

static void interior(const struct linear_operator *a, const struct block *block, const double *in,
                     double *out)
{
    if (!block->reads_ghosts)
        border(a, block, in, out);
}

static int row(const struct linear_operator *a, size_t place, size_t *columns, double *values)
{
    const struct csr *csr = &self(a)->csr;
    int count = 0;
    for (int64_t j = csr->start[place]; j < csr->start[place + 1]; j++)
        if ((size_t)csr->column[j] < a->length) {
            columns[count] = (size_t)csr->column[j];
            values[count++] = csr->value[j];
        }
    return count;
}

static int64_t unknown_at(const struct linear_operator *a, size_t place)
{
    return place < self(a)->rows ? self(a)->first_row + (int64_t)place : -1;
}

/* ---- Dealing out the rows ---- */

void csr_split(const struct world *world, const struct sparse_matrix *matrix, struct cut cut,
               struct row_split *split)
{
    if (cut.rank == 0) {
        const int64_t *start = matrix->csr.start, rows = matrix->rows;
        const int64_t step =
            cut.fixed_blocks ? (int64_t)block_places(cut, rows, SHORTEST_BLOCK) : 1;
        const int64_t total = start[rows] + ROW_COST * rows;
        for (int64_t rank = 1, i = 0; rank <= cut.ranks; rank++) {
            while (i < rows && (start[i] + ROW_COST * i) * cut.ranks < total * rank)
                i = i + step < rows ? i + step : rows;
            split[rank] = (struct row_split){i, start[i]};
        }
    }
    world_broadcast(world, split, ((size_t)cut.ranks + 1) * sizeof *split);
}

struct footprint csr_footprint(const struct row_split *split, struct cut cut)
{
    const double rows = (double)(split[cut.rank + 1].row - split[cut.rank].row);
    const double entries = (double)(split[cut.rank + 1].entry - split[cut.rank].entry);
    return (struct footprint){rows, entries, .matrix_bytes = 8 * rows + 12 * entries};
}

/* Takes or sends items [first, end) of one of the matrix's arrays. */
static void hand_over(const struct world *world, int to, const void *whole, void *part,
                      int64_t first, int64_t end, size_t size)
{
    const size_t bytes = (size_t)(end - first) * size;
    if (world->rank != 0)
        world_receive(world, 0, part, bytes);
    else if (to != 0)
        world_send(world, to, (const char *)whole + (size_t)first * size, bytes);
    else
        memcpy(part, (const char *)whole + (size_t)first * size, bytes);
}

static void take_rows(const struct world *world, struct csr_operator *op, const struct csr *whole,
                      const struct row_split *split, struct cut cut)
{
    const int64_t first = split[cut.rank].entry, entries = split[cut.rank + 1].entry - first;
    struct csr *csr = &op->csr;

    for (int to = cut.rank; to < (cut.rank == 0 ? cut.ranks : cut.rank + 1); to++) {
        const struct row_split from = split[to], until = split[to + 1];
        hand_over(world, to, whole->start, csr->start, from.row, until.row, sizeof *csr->start);
        hand_over(world, to, whole->column, csr->column, from.entry, until.entry,
                  sizeof *csr->column);
        hand_over(world, to, whole->value, csr->value, from.entry, until.entry, sizeof *csr->value);
    }
    for (size_t i = 0; i <= op->base.length; i++)
        csr->start[i] = i < op->rows ? csr->start[i] - first : entries;
}

/* ---- Ghosts ---- */

static int by_number(const void *a, const void *b)
{
    const int32_t left = *(const int32_t *)a, right = *(const int32_t *)b;
    return (left > right) - (left < right);
}

static bool is_own(const struct csr_operator *op, int32_t column)
{
    return column >= op->first_row && column < op->first_row + (int64_t)op->rows;
}

static size_t list_ghosts(const struct csr_operator *op, int32_t *ghosts)
{
    size_t listed = 0;
    for (int64_t j = 0; j < op->csr.start[op->rows]; j++)
        if (!is_own(op, op->csr.column[j]))
            ghosts[listed++] = op->csr.column[j];
    return listed;
}

static void columns_to_places(struct csr_operator *op, const int32_t *ghosts, size_t count)
{
    int32_t *column = op->csr.column;
    for (int64_t j = 0; j < op->csr.start[op->rows]; j++) {
        if (is_own(op, column[j])) {
            column[j] -= (int32_t)op->first_row;
        } else {
            const int32_t *ghost = bsearch(&column[j], ghosts, count, sizeof *ghosts, by_number);
            column[j] = (int32_t)op->base.length + (int32_t)(ghost - ghosts);
        }
    }
}

/* The matrix and its transpose, if there is one, share their ghosts. */
static bool plan_halo(const struct world *world, struct pool *scratch, struct csr_operator *op,
                      struct csr_operator *mirror, const struct row_split *split,
                      struct error *error)
{
    const int64_t entries = op->csr.start[op->rows] + (mirror ? mirror->csr.start[op->rows] : 0);
    int32_t *ghosts = pool_take_untouched(scratch, (size_t)entries, sizeof *ghosts);
    int *wanted, *owed;
    TAKE(scratch, wanted, world->size);
    TAKE(scratch, owed, world->size);
    if (!world_has_memory(world, scratch, error))
        return false;
    size_t listed = list_ghosts(op, ghosts), count = 0;
    listed += mirror ? list_ghosts(mirror, ghosts + listed) : 0;
    qsort(ghosts, listed, sizeof *ghosts, by_number);
    for (size_t i = 0; i < listed; i++)
        if (count == 0 || ghosts[i] != ghosts[count - 1])
            ghosts[count++] = ghosts[i];
    op->base.ghost_length = count;
    columns_to_places(op, ghosts, count);
    if (mirror)
        columns_to_places(mirror, ghosts, count);
    for (size_t i = 0, owner = 0; i < op->base.ghost_length; i++) {
        while (ghosts[i] >= split[owner + 1].row)
            owner++;
        wanted[owner]++;
    }
    int32_t *asked_for =
        world_exchange(world, scratch, ghosts, sizeof *ghosts, wanted, owed, error);

    size_t ghost_at = op->base.length, next = 0;
    for (int rank = 0; asked_for && rank < world->size; ghost_at += (size_t)wanted[rank++]) {
        if (wanted[rank] || owed[rank])
            halo_plan_add_neighbour(&op->base.halo, rank, ghost_at, (size_t)wanted[rank]);
        for (int i = 0; i < owed[rank]; i++)
            halo_plan_add_send(&op->base.halo, (size_t)(asked_for[next++] - op->first_row), 1);
    }
    return asked_for != NULL;
}

static void cut_blocks(struct csr_operator *op, struct pool *pool, struct cut cut)
{
    struct linear_operator *a = &op->base;
    const size_t usual = block_places(cut, a->unknowns, SHORTEST_BLOCK);
    const size_t per_thread = round_to_lanes(op->rows / (size_t)cut.threads + 1);
    const size_t size = cut.fixed_blocks || usual < per_thread ? usual : per_thread;
    a->block_count = (int)((a->length + size - 1) / size);
    if (!TAKE(pool, a->blocks, a->block_count))
        return;

    for (int b = 0; b < a->block_count; b++) {
        const size_t begin = (size_t)b * size,
                     end = begin + size < a->length ? begin + size : a->length;
        const int64_t first = op->csr.start[begin], last = op->csr.start[end];
        struct block block = {begin, end, b, b,
                              .cost = (double)(last - first) + ROW_COST * (double)(end - begin)};
        for (int64_t j = first; j < last; j++) {
            const bool ghost = (size_t)op->csr.column[j] >= a->length;
            const int read = ghost ? b : op->csr.column[j] / (int)size;
            block.reads_ghosts |= ghost;
            block.first_read = read < block.first_read ? read : block.first_read;
            block.last_read = read > block.last_read ? read : block.last_read;
        }
        a->blocks[b] = block;
    }
}

static bool transpose(const struct world *world, struct pool *pool, const struct csr_operator *op,
                      const struct row_split *split, struct csr_operator **mirror,
                      struct error *error)
{
    int64_t *firsts;
    TAKE(pool, firsts, world->size + 1);
    TAKE(pool, *mirror, 1);
    if (!world_has_memory(world, pool, error))
        return false;
    for (int rank = 0; rank <= world->size; rank++)
        firsts[rank] = split[rank].row;
    struct rows transposed;
    if (!rows_transpose(world, pool, &(struct rows){firsts, op->rows, op->csr}, &transposed, error))
        return false;
    **mirror = *op;
    (*mirror)->csr = transposed.csr;
    for (size_t i = op->rows; i < op->base.length; i++)
        transposed.csr.start[i + 1] = transposed.csr.start[i];
    return true;
}

struct linear_operator *csr_operator_create(const struct world *world, struct pool *pool,
                                            const struct sparse_matrix *matrix,
                                            struct matrix_facts facts,
                                            const struct row_split *split, struct cut cut,
                                            const struct kernels *kernels, struct error *error)
{
    const struct row_split from = split[cut.rank], until = split[cut.rank + 1];
    struct csr_operator *op;
    if (TAKE(pool, op, 1)) {
        TAKE(pool, op->csr.start, until.row - from.row + LANES);
        TAKE(pool, op->csr.column, until.entry - from.entry);
        TAKE(pool, op->csr.value, until.entry - from.entry);
    }
    if (!world_has_memory(world, pool, error) || !op)
        return NULL;
    op->first_row = split[cut.rank].row;
    op->rows = (size_t)(split[cut.rank + 1].row - op->first_row);
    op->base = (struct linear_operator){
        .kernels = kernels,
        .unknowns = facts.rows,
        .length = round_to_lanes(op->rows),
        .symmetric = facts.symmetric,
        .norm = facts.norm,
        .row_width = facts.row_width,
        .matrix_bytes = csr_footprint(split, cut).matrix_bytes,
        .interior = interior,
        .border = border,
        .row = row,
        .unknown_at = unknown_at,
        .halo.pool = pool,
    };
    take_rows(world, op, &matrix->csr, split, cut);
    struct pool scratch = {0};
    struct csr_operator *mirror = NULL;
    const bool planned = (!cut.transposed || transpose(world, pool, op, split, &mirror, error)) &&
                         plan_halo(world, &scratch, op, mirror, split, error);
    op->base.transposed = mirror ? &mirror->base : NULL;
    pool_release(&scratch);
    if (planned)
        cut_blocks(op, pool, cut);
    return planned && world_has_memory(world, pool, error) ? &op->base : NULL;
}
