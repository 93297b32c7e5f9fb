#include "app/operator/sparse/csr_operator.h"

#include "app/operator/sparse/sell.h"

#include <stdlib.h>

enum { SHORTEST_BLOCK = 256 };

struct csr_operator {
    struct linear_operator base;
    struct rows rows;
    struct numbering numbering;
    struct sell_matrix sell;
};

static const struct csr_operator *self(const struct linear_operator *a)
{
    return (const struct csr_operator *)a;
}

static void apply_boundary(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    a->kernels->sell_product(&self(a)->sell, block->begin, block->end - block->begin, in, out);
}

static void apply_interior(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out)
{
    if (!block->reads_ghosts)
        apply_boundary(a, block, in, out);
}

static void load_values(const struct linear_operator *a, size_t begin, size_t end)
{
    sell_fill(&self(a)->sell, &self(a)->rows, begin, end);
    if (a->transposed)
        sell_fill(&self(a->transposed)->sell, &self(a->transposed)->rows, begin, end);
}

static bool is_own(const struct numbering *numbering, int32_t column)
{
    return (size_t)(column - numbering->first) < numbering->rows;
}

static int row(const struct linear_operator *a, size_t element, size_t *columns, double *values)
{
    const struct csr *csr = &self(a)->rows.csr;
    int count = 0;
    if (element >= self(a)->rows.count)
        return 0;
    for (int64_t j = csr->start[element]; j < csr->start[element + 1]; j++)
        if (is_own(&self(a)->numbering, csr->column[j])) {
            columns[count] = (size_t)(csr->column[j] - self(a)->numbering.first);
            values[count++] = csr->value[j];
        }
    return count;
}

static int64_t unknown_at(const struct linear_operator *a, size_t element)
{
    return element < self(a)->rows.count ? self(a)->numbering.first + (int64_t)element : -1;
}

void csr_ownership_ranges(const struct rows *whole, const int32_t *order,
                          struct decomposition decomposition, int rank_count, int64_t *ranges)
{
    const int64_t *start = whole->csr.start, rows = (int64_t)whole->count;
    const int64_t step =
        decomposition.fixed_blocks ? (int64_t)block_length(decomposition, rows, SHORTEST_BLOCK) : 1;
    const int64_t total = start[rows] + ROW_COST * rows;
    ranges[0] = 0;
    for (int64_t rank = 1, i = 0, cost = 0; rank <= rank_count; ranges[rank++] = i)
        for (; i < rows && (i % step || cost * decomposition.ranks < total * rank); i++) {
            const int64_t old = order ? order[i] : i;
            cost += start[old + 1] - start[old] + ROW_COST;
        }
}

struct footprint csr_footprint(const struct rows *rows)
{
    return (struct footprint){(double)rows->count, (double)rows_entries(rows),
                              .matrix_bytes = 12.0 * LANES * (double)sell_steps(rows),
                              .is_stored = true};
}

static int by_number(const void *a, const void *b)
{
    const int32_t left = *(const int32_t *)a, right = *(const int32_t *)b;
    return (left > right) - (left < right);
}

static size_t list_ghosts(const struct numbering *numbering, const struct rows *rows,
                          int32_t *ghosts)
{
    size_t listed = 0;
    for (size_t j = 0; rows && j < rows_entries(rows); j++)
        if (!is_own(numbering, rows->csr.column[j]))
            ghosts[listed++] = rows->csr.column[j];
    return listed;
}

/* The matrix and its transpose, if there is one, share their ghosts. */
static bool plan_halo(const struct communicator *comm, struct pool *scratch,
                      struct csr_operator *op, const struct rows *transposed, struct error *error)
{
    const size_t entries = rows_entries(&op->rows) + (transposed ? rows_entries(transposed) : 0);
    int32_t *ghosts = pool_alloc_untouched(scratch, entries, sizeof *ghosts);
    int *wanted, *owed;
    POOL_ALLOC(scratch, wanted, comm->size);
    POOL_ALLOC(scratch, owed, comm->size);
    if (!comm_agree_on_memory(comm, scratch, error))
        return false;
    size_t listed = list_ghosts(&op->numbering, &op->rows, ghosts), count = 0;
    listed += list_ghosts(&op->numbering, transposed, ghosts + listed);
    qsort(ghosts, listed, sizeof *ghosts, by_number);
    for (size_t i = 0; i < listed; i++)
        if (count == 0 || ghosts[i] != ghosts[count - 1]) {
            wanted[range_owner(comm, op->rows.ranges, ghosts[i])]++;
            ghosts[count++] = ghosts[i];
        }
    op->numbering.ghosts = ghosts;
    op->base.ghost_length = op->numbering.ghost_count = count;
    const int32_t *asked_for =
        comm_alltoallv(comm, scratch, ghosts, sizeof *ghosts, wanted, owed, error);

    size_t ghost_at = op->base.length;
    for (int rank = 0; asked_for && rank < comm->size; ghost_at += (size_t)wanted[rank++]) {
        if (wanted[rank] || owed[rank])
            halo_plan_add_neighbour(&op->base.halo, rank, ghost_at, (size_t)wanted[rank]);
        for (int i = 0; i < owed[rank]; i++)
            halo_plan_add_send(&op->base.halo, (size_t)(*asked_for++ - op->numbering.first), 1);
    }
    return asked_for != NULL;
}

static struct block block_of_rows(const struct csr_operator *op, int b, size_t size)
{
    const struct csr a = op->rows.csr;
    const size_t begin = (size_t)b * size,
                 end = begin + size < op->base.length ? begin + size : op->base.length;
    const int64_t first = a.start[begin],
                  last = a.start[end < op->rows.count ? end : op->rows.count];
    struct block block = {begin, end,
                          .cost = (double)(last - first) + ROW_COST * (double)(end - begin)};
    size_t lowest = begin, highest = begin;
    for (int64_t j = first; j < last; j++) {
        const bool own = is_own(&op->numbering, a.column[j]);
        const size_t element = own ? (size_t)(a.column[j] - op->numbering.first) : begin;
        block.reads_ghosts |= !own;
        lowest = element < lowest ? element : lowest;
        highest = element > highest ? element : highest;
    }
    block.first_read = (int)(lowest / size);
    block.last_read = (int)(highest / size);
    return block;
}

static void make_blocks(struct csr_operator *op, struct pool *pool,
                        struct decomposition decomposition)
{
    struct linear_operator *a = &op->base;
    const size_t usual = block_length(decomposition, a->unknowns, SHORTEST_BLOCK);
    const size_t per_thread = round_to_lanes(op->rows.count / (size_t)decomposition.threads + 1);
    const size_t size = decomposition.fixed_blocks || usual < per_thread ? usual : per_thread;
    a->block_count = (int)((a->length + size - 1) / size);
    POOL_ALLOC(pool, a->blocks, a->block_count);
    for (int b = 0; a->blocks && b < a->block_count; b++)
        a->blocks[b] = block_of_rows(op, b, size);
}

struct linear_operator *csr_operator_create(const struct communicator *comm, struct pool *pool,
                                            const struct rows *rows, const struct rows *transposed,
                                            struct matrix_properties properties,
                                            struct decomposition decomposition,
                                            const struct kernels *kernels, struct error *error)
{
    struct csr_operator *op; /* op[1] is the transpose. */
    POOL_ALLOC(pool, op, 2);
    if (!comm_agree_on_memory(comm, pool, error))
        return NULL;
    op->rows = *rows;
    op->numbering = (struct numbering){rows->ranges[comm->rank], rows->count,
                                       .length = round_to_lanes(rows->count)};
    op->base = (struct linear_operator){
        .kernels = kernels,
        .unknowns = rows->ranges[comm->size],
        .length = op->numbering.length,
        .halo.pool = pool,

        .diameter = properties.diameter,
        .row_width = properties.row_width,
        .mean_width = properties.mean_width,
        .sell = &op->sell,
        .rows = &op->rows,
        .apply_interior = apply_interior,
        .apply_boundary = apply_boundary,
        .load_values = load_values,
        .row = row,
        .unknown_at = unknown_at,
    };
    struct pool scratch = {0};
    const bool planned = plan_halo(comm, &scratch, op, transposed, error);
    if (planned) {
        make_blocks(op, pool, decomposition);
        op->base.matrix_bytes = sell_create(pool, rows, &op->numbering, &op->sell);
    }
    if (planned && transposed) {
        op[1] = *op;
        op[1].rows = *transposed;
        sell_create(pool, transposed, &op->numbering, &op[1].sell);
        op->base.transposed = &op[1].base;
    }
    pool_release(&scratch);
    if (!planned || !comm_agree_on_memory(comm, pool, error))
        return NULL;
    csr_operator_update_values(&op->base, properties);
    return &op->base;
}

void csr_operator_update_values(struct linear_operator *a, struct matrix_properties properties)
{
    a->norm = properties.norm;
    a->symmetric = properties.symmetric;
}
