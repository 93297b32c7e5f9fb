/* Hands a KSP's matrix to the library. */
#ifndef PIPESTAB_OPERATORS_H
#define PIPESTAB_OPERATORS_H

#include "app/api/petsc/plug_in.h"

/* Unless `forced`, does nothing if PETSc knows of no change. Sets the KSP's reason if a value is
 * not finite. */
PetscErrorCode operators_pass_matrix(KSP ksp, bool forced);

PetscErrorCode is_aij(Mat a, PetscBool *yes);

#endif
