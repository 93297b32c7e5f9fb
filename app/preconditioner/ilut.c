/* Threshold ILU of a block, after matching, scaling and a fill-reducing order. */
#include "app/operator/graph.h"
#include "app/operator/matching.h"
#include "app/preconditioner/threshold.h"

#include <math.h>

/* The factors are those of the scaled block, with its rows and columns in these orders. */
struct ilut {
    struct preconditioner base;
    struct block_of block;
    struct block_row row;
    struct factors factors;
    int32_t *row_at, *column_at, *position; /* position inverts column_at */
    double *row_scale, *column_scale;
};

static void apply(const struct preconditioner *m, const double *in, double *out, struct pulse pulse)
{
    const struct ilut *it = (const struct ilut *)m;
    double *work = it->factors.work;
    for (size_t i = 0; i < it->factors.rows; i++)
        work[i] = it->row_scale[it->row_at[i]] * in[it->row_at[i]];
    factors_solve(it->block.a->kernels, &it->factors, NULL, work, work, pulse);
    for (size_t i = 0; i < it->factors.rows; i++)
        out[i] = it->column_scale[i] * work[it->position[i]];
}

static void apply_transposed(const struct preconditioner *m, const double *in, double *out,
                             struct pulse pulse)
{
    const struct ilut *it = (const struct ilut *)m;
    double *work = it->factors.work;
    pulse.beat(pulse.context);
    for (size_t i = 0; i < it->factors.rows; i++)
        work[it->position[i]] = it->column_scale[i] * in[i];
    factors_solve_transposed(it->block.a->kernels, &it->factors, work, work);
    for (size_t i = 0; i < it->factors.rows; i++)
        out[it->row_at[i]] = it->row_scale[it->row_at[i]] * work[i];
}

/* New values keep the orders, the scaling and the pattern that the first ones led to. */
static bool refresh(struct preconditioner *m, struct error *error)
{
    struct ilut *it = (struct ilut *)m;
    struct block_row *row = &it->row;
    (void)error;
    for (size_t i = 0; i < it->factors.rows; i++) {
        double largest = 0;
        block_row_fetch(it->block, (size_t)it->row_at[i], row);
        for (int e = 0; e < row->count; e++) {
            row->value[e] *= it->row_scale[it->row_at[i]] * it->column_scale[row->column[e]];
            row->column[e] = (size_t)it->position[row->column[e]];
            largest = fmax(largest, fabs(row->value[e]));
        }
        factors_store_row(&it->factors, i,
                          usable_pivot(factors_eliminate(&it->factors, i, row), largest));
    }
    return true;
}

static bool copy_block(struct ilut *it, struct pool *scratch, struct sparse_matrix *matrix)
{
    struct csr *a = &matrix->csr;
    matrix->rows = (int32_t)it->factors.rows;
    if (!TAKE(scratch, a->start, matrix->rows + 1))
        return false;
    for (size_t i = 0; i < it->factors.rows; i++) {
        block_row_fetch(it->block, i, &it->row);
        a->start[i + 1] = a->start[i] + it->row.count;
    }
    TAKE(scratch, a->column, a->start[matrix->rows]);
    if (!TAKE(scratch, a->value, a->start[matrix->rows]))
        return false;
    for (size_t i = 0; i < it->factors.rows; i++) {
        block_row_fetch(it->block, i, &it->row);
        for (int e = 0; e < it->row.count; e++) {
            a->column[a->start[i] + e] = (int32_t)it->row.column[e];
            a->value[a->start[i] + e] = it->row.value[e];
        }
    }
    return true;
}

static bool factorise(struct ilut *it, struct pool *pool, struct pool *scratch, struct error *error)
{
    struct sparse_matrix matrix;
    struct matching matching;
    struct graph graph;
    const int32_t *order;
    if (!copy_block(it, scratch, &matrix) || !matching_find(pool, &matrix, &matching) ||
        !graph_create(scratch, &matrix, matching.row_of, &graph) ||
        !(order = graph_fill_order(scratch, &graph)))
        return false;
    it->row_scale = matching.row_scale;
    it->column_scale = matching.column_scale;
    for (int32_t i = 0; i < matrix.rows; i++) {
        it->row_at[i] = matching.row_of[it->column_at[i] = order[i]];
        for (int64_t j = matrix.csr.start[i]; j < matrix.csr.start[i + 1]; j++)
            matrix.csr.value[j] *= it->row_scale[i] * it->column_scale[matrix.csr.column[j]];
    }
    if (!threshold_factorise(pool, scratch, &matrix, it->row_at, it->column_at, it->block.options,
                             &it->factors, error))
        return false;
    for (int32_t i = 0; i < matrix.rows; i++)
        it->position[it->column_at[i]] = i;
    it->base.words = factors_words(&it->factors) + 7;
    return true;
}

static struct preconditioner *create(struct block_of block, struct pool *pool, struct error *error)
{
    const size_t rows = block.end - block.begin;
    struct ilut *it;
    if (!TAKE(pool, it, 1))
        return NULL;
    *it = (struct ilut){{apply, apply_transposed, .refresh = refresh}, block, .factors.rows = rows};
    TAKE(pool, it->factors.inverse_pivot, rows);
    TAKE(pool, it->factors.work, rows);
    TAKE(pool, it->row_at, rows);
    TAKE(pool, it->column_at, rows);
    TAKE(pool, it->position, rows);
    struct pool scratch = {0};
    const bool ok = block_row_create(block, pool, &it->row) && factorise(it, pool, &scratch, error);
    pool->exhausted |= scratch.exhausted;
    pool_release(&scratch);
    return ok ? &it->base : NULL;
}

/* Its fill comes on top of these bytes, and is held to the options' limit. */
const struct precond precond_ilut = {"ilut",
                                     .unsymmetric = true,
                                     .wants_matching = true,
                                     .depends_on_cut = true,
                                     .bytes_per_place = 160,
                                     .copies_entries = 3,
                                     .create = create};
