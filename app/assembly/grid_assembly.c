#include "app/assembly/grid_assembly.h"

#include <math.h>
#include <string.h>

#include "app/assembly/vector_transfer.h"
#include "app/operator/grid/coefficient_operator.h"
#include "app/operator/grid/stencil_operator.h"

static const double TOLERABLE_IMBALANCE = 1.1;

/* To keep the user's boxes saves moving vectors between ranks, which is worth some imbalance. */
static bool should_keep_boxes(const struct assembly *assembly)
{
    const struct user_matrix *matrix = assembly->matrix;
    const double most = matrix->boxes.most_points;
    return assembly->request.keeps_boxes ||
           most * matrix->comm->size <= TOLERABLE_IMBALANCE * (double)matrix->unknowns;
}

static bool suits_stencil(const struct user_matrix *matrix, const struct box *box)
{
    return !stencil_is_wide(&matrix->stencil) || box->ranks[0] == 1;
}

static bool has_better_box(const struct assembly *assembly, const int process_grid[3],
                           struct box *box)
{
    return assembly->request.find_better_box &&
           assembly->request.find_better_box(assembly->matrix, process_grid, box) &&
           suits_stencil(assembly->matrix, box);
}

/* The user's field serves as it is, unless there is none, it lies on other boxes, or its rows are
 * to be scaled. */
static bool needs_own_field(const struct assembly *assembly)
{
    const struct user_matrix *matrix = assembly->matrix;
    return matrix->stencil.varies &&
           (matrix->format != FORMAT_COEFFICIENTS || !assembly->pitch || matrix->equilibrated);
}

/* Each coefficient goes the way of a vector, from the user's layout into the operator's. */
static void fill_own_field(struct assembly *assembly)
{
    const struct user_matrix *matrix = assembly->matrix;
    struct coefficient_field *field = &assembly->field;
    const size_t length = field->pitch * field->ny * field->nz;
    struct coefficient_source source = {assembly->extracted, matrix->count, 1, field->nx,
                                        .points = user_matrix_points(matrix)};
    if (matrix->format == FORMAT_STENCIL) {
        field_fill(field, (struct coefficient_source){matrix->weights, 1, .points = WIDE_POINTS}, 0,
                   assembly->threads);
        return;
    }
    memcpy(source.periodic, matrix->stencil.periodic, sizeof source.periodic);
    matrix->kind->write_coefficients(matrix, assembly->extracted);
    if (assembly->scattered) {
        for (size_t k = 0; k < (size_t)source.points; k++)
            assembly_scatter(assembly, BY_ROW, assembly->extracted + k * matrix->count,
                             assembly->scattered + k * length);
        source.values = assembly->scattered;
        source.coefficient_stride = length;
        source.row_stride = field->pitch;
    }
    field_fill(field, source, 0, assembly->threads);
}

static void create_own_field(struct assembly *assembly, const struct stencil_layout *layout)
{
    const struct user_matrix *matrix = assembly->matrix;
    const size_t points = (size_t)user_matrix_points(matrix);
    assembly->field = field_create(&assembly->pool, &matrix->stencil, layout->box);
    if (matrix->format == FORMAT_STENCIL)
        return;
    assembly->extracted =
        pool_alloc_untouched(&assembly->pool, points * matrix->count, sizeof(double));
    if (!assembly->pitch)
        assembly->scattered =
            pool_alloc_untouched(&assembly->pool, points * layout->length, sizeof(double));
}

static void take_coefficients(struct assembly *assembly)
{
    struct matrix_properties *properties = &assembly->matrix->properties;
    if (needs_own_field(assembly))
        fill_own_field(assembly);
    coefficient_operator_update_values(assembly->matrix->comm, assembly->a);
    if (assembly->matrix->format == FORMAT_COEFFICIENTS && !assembly->matrix->equilibrated) {
        properties->symmetric = assembly->a->symmetric;
        properties->columns_sum_to_zero = properties->rows_sum_to_zero && assembly->a->symmetric;
    }
}

static struct linear_operator *create_operator(struct assembly *assembly,
                                               const struct assembly_inputs *inputs,
                                               const struct stencil_layout *layout)
{
    const struct user_matrix *matrix = assembly->matrix;
    const struct kernels *kernels = inputs->kernels;
    if (!matrix->stencil.varies)
        return stencil_operator_create(&matrix->stencil, inputs->decomposition, kernels,
                                       &assembly->pool);
    if (needs_own_field(assembly))
        create_own_field(assembly, layout);
    return coefficient_operator_create(matrix->comm, &assembly->pool, &matrix->stencil,
                                       needs_own_field(assembly) ? &assembly->field : matrix->field,
                                       inputs->decomposition, kernels);
}

static double bytes_besides_solver(const struct assembly *assembly, struct footprint footprint)
{
    const struct user_matrix *matrix = assembly->matrix;
    const double of_all_points = user_matrix_points(matrix) * (double)sizeof(double),
                 count = (double)matrix->count;
    const double of_user = matrix->format == FORMAT_ROWS ? 12 * (double)rows_entries(matrix->rows)
                                                         : of_all_points * count;
    const double of_weights =
        user_matrix_has_row_sizes(matrix) ? sizeof(double) * (count + footprint.elements) : 0;
    return of_weights + (needs_own_field(assembly) && matrix->format != FORMAT_STENCIL
                             ? of_user + of_all_points * (count + footprint.elements)
                             : 0);
}

bool grid_assembly_build(struct assembly *assembly, struct assembly_inputs *inputs,
                         struct error *error)
{
    const struct user_matrix *matrix = assembly->matrix;
    const struct stencil *stencil = &matrix->stencil;
    if (matrix->has_process_grid && inputs->decomposition.ranks == matrix->comm->size &&
        suits_stencil(matrix, &matrix->box) && should_keep_boxes(assembly))
        inputs->decomposition.box = &matrix->box;
    if (has_better_box(assembly, stencil_layout(stencil, inputs->decomposition).box.ranks,
                       &assembly->own_box))
        inputs->decomposition.box = &assembly->own_box;
    const struct stencil_layout layout = stencil_layout(stencil, inputs->decomposition);
    memcpy(assembly->process_grid, layout.box.ranks, sizeof layout.box.ranks);
    const bool has_own_boxes = matrix->has_boxes || matrix->comm->size == 1;
    const bool keeps_boxes = inputs->decomposition.box == &matrix->box &&
                             !inputs->decomposition.fixed_blocks &&
                             layout.tile_halo_depth < TILE_HALO_DEPTH;
    if (keeps_boxes ||
        (has_own_boxes && comm_max(matrix->comm, !same_points(&layout.box, &matrix->box)) == 0)) {
        assembly->row_length = layout.nx;
        assembly->pitch = layout.pitch;
        assembly->has_scatters = true;
    }

    const struct footprint footprint = stencil_footprint(stencil, inputs->decomposition);
    const bool fits = assembly_reserve_memory(assembly, inputs, footprint,
                                              bytes_besides_solver(assembly, footprint), error);
    if (fits)
        assembly->a = create_operator(assembly, inputs, &layout);
    if (!comm_agree(matrix->comm, fits && pool_check(&assembly->pool, error), error) ||
        (assembly->extracted && !assembly_create_scatters(assembly, error)))
        return false;
    if (stencil->varies)
        take_coefficients(assembly);
    return true;
}

bool grid_assembly_update(struct assembly *assembly, struct error *error)
{
    const struct user_matrix *matrix = assembly->matrix;
    const struct stencil *now = &matrix->stencil, *before = assembly->a->stencil;
    if (matrix->is_stencil && has_better_box(assembly, assembly->process_grid, &(struct box){0}))
        return FAIL(error, "the new values need other boxes");
    if (!matrix->is_stencil || now->shape != before->shape || now->varies != before->varies ||
        memcmp(now->grid, before->grid, sizeof now->grid) != 0 ||
        memcmp(now->periodic, before->periodic, sizeof now->periodic) != 0)
        return FAIL(error, "the new values need another operator");
    if (!now->varies)
        return stencil_operator_update_values(assembly->a, now->weight, error);
    take_coefficients(assembly);
    return true;
}
