#include "app/api/petsc/operators.h"

#include <petscdmda.h>

#include "app/base/values.h"

struct copy {
    int64_t *start, *column;
    double *value;
};

static PetscErrorCode copy_rows(Mat a, struct copy copy)
{
    PetscInt first, end;
    PetscFunctionBegin;
    PetscCall(MatGetOwnershipRange(a, &first, &end));
    copy.start[0] = 0;
    for (PetscInt row = first; row < end; row++) {
        const int64_t at = copy.start[row - first];
        PetscInt count;
        const PetscInt *columns;
        const PetscScalar *values;
        PetscCall(MatGetRow(a, row, &count, &columns, &values));
        copy.start[row - first + 1] = at + count;
        for (PetscInt j = 0; j < count; j++) {
            copy.column[at + j] = columns[j];
            copy.value[at + j] = values[j];
        }
        PetscCall(MatRestoreRow(a, row, &count, &columns, &values));
    }
    PetscFunctionReturn(0);
}

/* A DMDA numbers its points box by box, so multigrid can find the stencil only if it is told the
 * boxes. The library still checks every entry against them. A subdomain's DMDA has an offset and
 * the whole grid's size, so the grid is taken to be the boxes' hull. */
static PetscErrorCode pass_grid(KSP ksp, Mat a)
{
    pipestab *solver = plug_in_of(ksp)->solver;
    struct user_matrix *matrix = &solver->system.matrix;
    PetscInt first[3], size[3];
    PetscBool is_dmda;
    DM dm;
    PetscFunctionBegin;
    PetscCall(MatGetDM(a, &dm));
    dm = dm ? dm : ksp->dm;
    PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &is_dmda));
    if (!is_dmda)
        PetscFunctionReturn(0);
    PetscCall(DMDAGetCorners(dm, &first[0], &first[1], &first[2], &size[0], &size[1], &size[2]));
    enum { MINUS_FIRST, END = 3, MISFIT = 6, FINDINGS };
    double found[FINDINGS] = {[MISFIT] = (size_t)size[0] * (size_t)size[1] * (size_t)size[2] !=
                                         matrix->count};
    for (int axis = 0; axis < 3; axis++) {
        found[MINUS_FIRST + axis] = -(double)first[axis];
        found[END + axis] = (double)(first[axis] + size[axis]);
    }
    comm_max_each(&solver->comm, found, FINDINGS);

    struct box own = {0};
    int64_t grid[3];
    for (int axis = 0; axis < 3; axis++) {
        own.first[axis] = first[axis] + (int64_t)found[MINUS_FIRST + axis];
        own.size[axis] = size[axis];
        grid[axis] = (int64_t)(found[END + axis] + found[MINUS_FIRST + axis]);
    }
    if (!found[MISFIT]) /* Boxes that do not cover their hull leave the rows without a grid. */
        user_matrix_set_boxes(matrix, grid, own, &(struct error){""});
    PetscFunctionReturn(0);
}

static PetscErrorCode pass_rows(KSP ksp, Mat a, bool same_pattern)
{
    pipestab *solver = plug_in_of(ksp)->solver;
    PetscInt rows;
    MatInfo info;
    struct copy copy;
    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(a, &rows, NULL));
    PetscCall(MatGetInfo(a, MAT_LOCAL, &info));
    const size_t entries = (size_t)info.nz_used;
    PetscCall(PetscMalloc3(rows + 1, &copy.start, entries, &copy.column, entries, &copy.value));
    PetscCall(copy_rows(a, copy));
    const size_t listed = (size_t)copy.start[rows];
    const struct user_matrix *old = &solver->system.matrix;
    enum { NOT_FINITE, NEW_PATTERN, FINDINGS };
    double found[FINDINGS] = {!isfinite(max_abs(listed, copy.value)),
                              !same_pattern || listed != rows_entries(old->rows)};
    comm_max_each(&solver->comm, found, FINDINGS);
    int status = SOLVED;
    if (found[NOT_FINITE] > 0)
        ksp->reason = KSP_DIVERGED_NANORINF;
    else if (found[NEW_PATTERN] > 0)
        status = pipestab_set_csr(solver, rows, copy.start, copy.column, copy.value);
    else
        status = pipestab_update_values(solver, copy.value);
    PetscCall(PetscFree3(copy.start, copy.column, copy.value));
    PipestabCall(ksp, status);
    if (!ksp->reason && found[NEW_PATTERN] > 0)
        PetscCall(pass_grid(ksp, a));
    PetscFunctionReturn(0);
}

PetscErrorCode is_aij(Mat a, PetscBool *yes)
{
    return PetscObjectBaseTypeCompareAny((PetscObject)a, yes, MATSEQAIJ, MATMPIAIJ, "");
}

PetscErrorCode operators_pass_matrix(KSP ksp, bool forced)
{
    struct plug_in *plugin = plug_in_of(ksp);
    struct matrix_copy now = {.is_fresh = true};
    Mat a, converted = NULL;
    PetscBool aij, matrix_free, has_rows, nested;
    PetscFunctionBegin;
    PetscCall(KSPGetOperators(ksp, &a, NULL));
    PetscCall(PetscObjectGetId((PetscObject)a, &now.id));
    PetscCall(PetscObjectStateGet((PetscObject)a, &now.values));
    PetscCall(MatGetNonzeroState(a, &now.pattern));
    const bool same = !forced && now.id == plugin->matrix.id && library_has_matrix(plugin->solver);
    plugin->matrix.is_fresh = false;
    if (comm_max(&plugin->solver->comm, !same || now.values != plugin->matrix.values) == 0)
        PetscFunctionReturn(0);

    PetscCall(is_aij(a, &aij));
    PetscCall(MatHasOperation(a, MATOP_GET_ROW, &has_rows));
    PetscCall(PetscObjectTypeCompare((PetscObject)a, MATNEST, &nested));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)a, &matrix_free, MATSHELL, MATMFFD, ""));
    PetscCheck(!matrix_free && (has_rows || nested), PetscObjectComm((PetscObject)ksp),
               PETSC_ERR_SUP,
               "pipestab needs the matrix's entries, and one of type %s has none to give; assemble "
               "it, or use -ksp_type bcgs",
               ((PetscObject)a)->type_name);
    if (!aij)
        PetscCall(MatConvert(a, MATAIJ, MAT_INITIAL_MATRIX, &converted));
    const bool same_pattern = same && aij && now.pattern == plugin->matrix.pattern;
    plugin->matrix.id = 0;
    PetscCall(pass_rows(ksp, aij ? a : converted, same_pattern));
    if (!ksp->reason)
        plugin->matrix = now;
    PetscCall(MatDestroy(&converted));
    PetscFunctionReturn(0);
}
