#include "app/setup/operators/grid_setup.h"

#include <math.h>
#include <string.h>

#include "app/operator/grid/coefficient_operator.h"
#include "app/operator/grid/stencil_operator.h"
#include "app/setup/choice/strong_axis.h"
#include "app/setup/operators/vector_transfer.h"

static const double TOLERABLE_IMBALANCE = 1.1;
enum { POINTS = 1 + DIRECTIONS };

/* To keep the user's boxes saves moving vectors between ranks. That is worth some imbalance, and is
 * worth any if the user's preconditioner would make them move in every iteration. */
static bool should_keep_boxes(const struct user_matrix *matrix, const struct settings *settings)
{
    const double most = matrix->boxes.most_points;
    return settings->precond->calls_user ||
           most * matrix->comm->size <= TOLERABLE_IMBALANCE * (double)matrix->unknowns;
}

/* The user's field serves as it is, unless there is none, it lies on other boxes, or its rows are
 * to be scaled. */
static bool needs_own_field(const struct setup *setup)
{
    const struct user_matrix *matrix = setup->matrix;
    return matrix->stencil.varies &&
           (!matrix->kind->field || !setup->pitch || matrix->equilibrated);
}

/* Each coefficient goes the way of a vector, from the user's layout into the operator's. */
static void fill_own_field(struct setup *setup)
{
    const struct user_matrix *matrix = setup->matrix;
    struct coefficient_field *field = &setup->field;
    const size_t length = field->pitch * field->ny * field->nz;
    struct coefficient_source source = {setup->extracted, matrix->count, 1, field->nx,
                                        .points = POINTS};
    memcpy(source.periodic, matrix->stencil.periodic, sizeof source.periodic);
    matrix->kind->write_coefficients(matrix, setup->extracted);
    if (setup->scattered) {
        for (size_t k = 0; k < POINTS; k++)
            setup_scatter(setup, BY_ROW, setup->extracted + k * matrix->count,
                          setup->scattered + k * length);
        source.values = setup->scattered;
        source.coefficient_stride = length;
        source.row_stride = field->pitch;
    }
    field_fill(field, source, 0, setup->threads);
}

static void create_own_field(struct setup *setup, const struct stencil_layout *layout)
{
    const struct user_matrix *matrix = setup->matrix;
    setup->field = field_create(&setup->pool, matrix->stencil.grid, layout->box);
    setup->extracted = pool_alloc_untouched(&setup->pool, POINTS * matrix->count, sizeof(double));
    if (!setup->pitch)
        setup->scattered =
            pool_alloc_untouched(&setup->pool, POINTS * layout->length, sizeof(double));
}

static void take_coefficients(struct setup *setup)
{
    struct matrix_properties *properties = &setup->matrix->properties;
    if (setup->extracted)
        fill_own_field(setup);
    coefficient_operator_update_values(setup->matrix->comm, setup->a);
    if (setup->matrix->kind->field && !setup->matrix->equilibrated) {
        properties->symmetric = setup->a->symmetric;
        properties->columns_sum_to_zero = properties->rows_sum_to_zero && setup->a->symmetric;
    }
}

static struct linear_operator *create_operator(struct setup *setup,
                                               const struct setup_inputs *inputs,
                                               const struct stencil_layout *layout)
{
    const struct user_matrix *matrix = setup->matrix;
    const struct kernels *kernels = &inputs->machine->kernels;
    if (!matrix->stencil.varies)
        return stencil_operator_create(&matrix->stencil, inputs->decomposition, kernels,
                                       &setup->pool);
    if (needs_own_field(setup))
        create_own_field(setup, layout);
    return coefficient_operator_create(inputs->comm, &setup->pool, &matrix->stencil,
                                       needs_own_field(setup) ? &setup->field
                                                              : matrix->kind->field(matrix),
                                       inputs->decomposition, kernels);
}

static double bytes_besides_solver(const struct setup *setup, struct footprint footprint)
{
    const struct user_matrix *matrix = setup->matrix;
    const double of_all_points = POINTS * sizeof(double), count = (double)matrix->count;
    const double of_user = matrix->kind->rows
                               ? 12 * (double)rows_entries(matrix->kind->rows(matrix))
                               : of_all_points * count;
    const double of_weights = matrix->largest ? sizeof(double) * (count + footprint.elements) : 0;
    return of_weights +
           (needs_own_field(setup) ? of_user + of_all_points * (count + footprint.elements) : 0);
}

bool grid_setup_build(struct setup *setup, struct setup_inputs *inputs, struct error *error)
{
    const struct user_matrix *matrix = setup->matrix;
    const struct stencil *stencil = &matrix->stencil;
    if (matrix->has_process_grid && inputs->decomposition.ranks == inputs->comm->size &&
        should_keep_boxes(matrix, &inputs->settings))
        inputs->decomposition.box = &matrix->box;
    if (setup->strategy.precond->needs_grid &&
        strong_axis_avoid(matrix, stencil_layout(stencil, inputs->decomposition).box.ranks,
                          &setup->own_box))
        inputs->decomposition.box = &setup->own_box;
    const struct stencil_layout layout = stencil_layout(stencil, inputs->decomposition);
    memcpy(setup->process_grid, layout.box.ranks, sizeof layout.box.ranks);
    setup->threads = inputs->machine->binding;
    const bool has_own_boxes = matrix->has_boxes || inputs->comm->size == 1;
    const bool keeps_boxes = inputs->decomposition.box == &matrix->box &&
                             !inputs->decomposition.fixed_blocks && !is_tiled(&layout.tiling);
    if (keeps_boxes ||
        (has_own_boxes && comm_max(inputs->comm, !same_points(&layout.box, &matrix->box)) == 0)) {
        setup->row_length = layout.nx;
        setup->pitch = layout.pitch;
        setup->has_scatters = true;
    }

    const struct footprint footprint = stencil_footprint(stencil, inputs->decomposition);
    const bool fits = setup_reserve_memory(setup, inputs, footprint,
                                           bytes_besides_solver(setup, footprint), error);
    if (fits)
        setup->a = create_operator(setup, inputs, &layout);
    if (!comm_agree(inputs->comm, fits && pool_check(&setup->pool, error), error) ||
        (setup->extracted && !setup_create_scatters(setup, error)))
        return false;
    if (stencil->varies)
        take_coefficients(setup);
    return true;
}

bool grid_setup_update(struct setup *setup, bool keep_preconditioner, struct error *error)
{
    const struct user_matrix *matrix = setup->matrix;
    const struct stencil *now = &matrix->stencil, *before = setup->a->stencil;
    if (setup->strategy.precond->wants_matching && !keep_preconditioner)
        return FAIL(error, "what was dropped depends on the values");
    if (setup->strategy.precond->needs_grid && !keep_preconditioner && matrix->is_stencil &&
        strong_axis_avoid(matrix, setup->process_grid, &(struct box){0}))
        return FAIL(error, "the new values need other boxes");
    if (!matrix->is_stencil || now->shape != before->shape ||
        memcmp(now->grid, before->grid, sizeof now->grid) != 0 ||
        memcmp(now->periodic, before->periodic, sizeof now->periodic) != 0)
        return FAIL(error, "the new values need another operator");
    if (!now->varies)
        return stencil_operator_update_values(setup->a, now->weight, error);
    take_coefficients(setup);
    return true;
}
