/* Threshold ILU of a block, after matching, scaling and a fill-reducing order. */
#include "app/operator/ordering/graph.h"
#include "app/operator/ordering/matching.h"
#include "app/preconditioner/drift.h"
#include "app/preconditioner/threshold.h"

#include <math.h>

/* The factors are those of the scaled block, with its rows and columns in these orders. */
struct ilut {
    struct preconditioner base;
    struct local_block block;
    struct block_row row;
    struct factors factors;
    int32_t *row_at, *column_at, *position; /* position inverts column_at */
    double *row_scale, *column_scale;
};

static void apply(struct preconditioner *m, struct member *member, const double *in, double *out)
{
    const struct ilut *ilut = (const struct ilut *)m;
    double *work = ilut->factors.work;
    in += ilut->block.begin;
    out += ilut->block.begin;
    for (size_t i = 0; i < ilut->factors.rows; i++)
        work[i] = ilut->row_scale[ilut->row_at[i]] * in[ilut->row_at[i]];
    factors_solve(ilut->block.a->kernels, &ilut->factors, NULL, work, work, member);
    for (size_t i = 0; i < ilut->factors.rows; i++)
        out[i] = ilut->column_scale[i] * work[ilut->position[i]];
}

static void apply_transposed(struct preconditioner *m, struct member *member, const double *in,
                             double *out)
{
    const struct ilut *ilut = (const struct ilut *)m;
    double *work = ilut->factors.work;
    in += ilut->block.begin;
    out += ilut->block.begin;
    team_poll(member);
    for (size_t i = 0; i < ilut->factors.rows; i++)
        work[ilut->position[i]] = ilut->column_scale[i] * in[i];
    factors_solve_transposed(ilut->block.a->kernels, &ilut->factors, work, work);
    for (size_t i = 0; i < ilut->factors.rows; i++)
        out[ilut->row_at[i]] = ilut->row_scale[ilut->row_at[i]] * work[i];
}

/* New values keep the orders, the scaling and the pattern that the first ones led to. */
static bool update_values(struct preconditioner *m, struct member *member, struct error *error)
{
    struct ilut *ilut = (struct ilut *)m;
    struct block_row *row = &ilut->row;
    (void)member, (void)error;
    for (size_t i = 0; i < ilut->factors.rows; i++) {
        double largest = 0;
        block_row_fetch(ilut->block, (size_t)ilut->row_at[i], row);
        for (int e = 0; e < row->count; e++) {
            row->value[e] *= ilut->row_scale[ilut->row_at[i]] * ilut->column_scale[row->column[e]];
            row->column[e] = (size_t)ilut->position[row->column[e]];
            largest = fmax(largest, fabs(row->value[e]));
        }
        factors_store_row(&ilut->factors, i,
                          usable_pivot(factors_eliminate(&ilut->factors, i, row), largest));
    }
    return true;
}

static bool copy_block(struct ilut *ilut, struct pool *scratch, struct sparse_matrix *matrix)
{
    struct csr *a = &matrix->csr;
    matrix->rows = (int32_t)ilut->factors.rows;
    if (!POOL_ALLOC(scratch, a->start, matrix->rows + 1))
        return false;
    for (size_t i = 0; i < ilut->factors.rows; i++) {
        block_row_fetch(ilut->block, i, &ilut->row);
        a->start[i + 1] = a->start[i] + ilut->row.count;
    }
    POOL_ALLOC(scratch, a->column, a->start[matrix->rows]);
    if (!POOL_ALLOC(scratch, a->value, a->start[matrix->rows]))
        return false;
    for (size_t i = 0; i < ilut->factors.rows; i++) {
        block_row_fetch(ilut->block, i, &ilut->row);
        for (int e = 0; e < ilut->row.count; e++) {
            a->column[a->start[i] + e] = (int32_t)ilut->row.column[e];
            a->value[a->start[i] + e] = ilut->row.value[e];
        }
    }
    return true;
}

static bool factorise(struct ilut *ilut, struct pool *pool, struct pool *scratch,
                      struct error *error)
{
    struct sparse_matrix matrix;
    struct matching matching;
    struct graph graph;
    const int32_t *order;
    if (!copy_block(ilut, scratch, &matrix) || !matching_find(pool, &matrix, &matching) ||
        !graph_create(scratch, &matrix, matching.row_of, &graph) ||
        !(order = graph_fill_order(scratch, &graph)))
        return false;
    ilut->row_scale = matching.row_scale;
    ilut->column_scale = matching.column_scale;
    for (int32_t i = 0; i < matrix.rows; i++) {
        ilut->row_at[i] = matching.row_of[ilut->column_at[i] = order[i]];
        for (int64_t j = matrix.csr.start[i]; j < matrix.csr.start[i + 1]; j++)
            matrix.csr.value[j] *= ilut->row_scale[i] * ilut->column_scale[matrix.csr.column[j]];
    }
    if (!threshold_factorise(pool, scratch, &matrix, ilut->row_at, ilut->column_at,
                             ilut->block.options, &ilut->factors, error))
        return false;
    for (int32_t i = 0; i < matrix.rows; i++)
        ilut->position[ilut->column_at[i]] = i;
    ilut->base.words = factors_words(&ilut->factors) + 7;
    return true;
}

static struct preconditioner *create(struct local_block block, struct pool *pool,
                                     struct error *error)
{
    const size_t rows = block.end - block.begin;
    struct ilut *ilut;
    if (!POOL_ALLOC(pool, ilut, 1))
        return NULL;
    *ilut = (struct ilut){
        {apply, apply_transposed, .update_values = update_values}, block, .factors.rows = rows};
    POOL_ALLOC(pool, ilut->factors.inverse_pivot, rows);
    POOL_ALLOC(pool, ilut->factors.work, rows);
    POOL_ALLOC(pool, ilut->row_at, rows);
    POOL_ALLOC(pool, ilut->column_at, rows);
    POOL_ALLOC(pool, ilut->position, rows);
    struct pool scratch = {0};
    const bool ok =
        block_row_create(block, pool, &ilut->row) && factorise(ilut, pool, &scratch, error);
    pool->exhausted |= scratch.exhausted;
    pool_release(&scratch);
    return ok ? &ilut->base : NULL;
}

/* Each block is matched and scaled again, but a large entry may lie in another block's columns. */
static bool request(struct user_matrix *matrix, const struct precond_options *options,
                    struct operator_request *request, struct error *error)
{
    (void)options, (void)error;
    request->match = user_matrix_needs_matching(matrix);
    request->form = request->match ? FORM_ROWS : request->form;
    request->equilibrate |= matrix->properties.spread > WIDE_SPREAD;
    return true;
}

static const char *note(const struct assembly *assembly, const struct precond_options *options)
{
    (void)assembly, (void)options;
    return graph_has_minimum_degree
               ? NULL
               : "this build has no AMD (SuiteSparse), so the factors have more fill";
}

/* Its fill comes on top of these bytes, and is held to the options' limit. */
const struct preconditioner_type precond_ilut = {"ilut",
                                                 .is_unsymmetric = true,
                                                 .request = request,
                                                 .analyse = drift_record_values,
                                                 .renew = drift_compare_values,
                                                 .note = note,
                                                 .bytes_per_element = 160,
                                                 .copies_entries = 3,
                                                 .create = create};
