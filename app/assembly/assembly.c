#include "app/assembly/assembly.h"

#include "app/assembly/grid_assembly.h"
#include "app/assembly/row_assembly.h"
#include "comm/clock.h"

static void weigh_rows(struct assembly *assembly)
{
    const struct user_matrix *matrix = assembly->matrix;
    double *scaled = assembly->scaled_weights;
    if (!scaled)
        return;
    assembly_scatter(assembly, BY_ROW, matrix->largest, scaled);
    for (size_t i = 0; assembly->row_factors && i < assembly->a->length; i++) {
        assembly->row_factors[i] = user_matrix_row_factor(matrix, scaled[i]);
        assembly->unscaled_weights[i] = 1 / assembly->row_factors[i];
        scaled[i] = user_matrix_row_size(matrix, scaled[i]) * assembly->row_factors[i];
    }
    clock_charge(2 * (double)assembly->a->length);
    const double of_empty_row = user_matrix_row_size(matrix, 0);
    for (size_t i = 0; i < assembly->a->length; i++)
        scaled[i] = 1 / (scaled[i] > 0 ? scaled[i] : of_empty_row);
}

bool assembly_build(struct assembly *assembly, struct assembly_inputs *inputs, struct error *error)
{
    struct user_matrix *matrix = assembly->matrix;
    memcpy(assembly->process_grid, (int[]){matrix->comm->size, 1, 1},
           sizeof assembly->process_grid);
    user_matrix_equilibrate(matrix, assembly->request.equilibrate);
    const bool is_grid = assembly->request.form == FORM_GRID;
    if (!(is_grid ? grid_assembly_build : row_assembly_build)(assembly, inputs, error) ||
        (user_matrix_has_row_sizes(matrix) && !assembly_create_scatters(assembly, error)))
        return false;
    weigh_rows(assembly);
    return true;
}

bool assembly_update(struct assembly *assembly, struct error *error)
{
    const bool is_grid = assembly->request.form == FORM_GRID;
    if (!(is_grid ? grid_assembly_update : row_assembly_update)(assembly, error))
        return false;
    weigh_rows(assembly);
    return true;
}
