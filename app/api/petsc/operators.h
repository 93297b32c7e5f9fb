/* Handing a KSP's matrix and preconditioner to the library. */
#ifndef PIPESTAB_OPERATORS_H
#define PIPESTAB_OPERATORS_H

#include "app/api/library.h"

#include <petsc/private/kspimpl.h>

/* Starts as all zeros. It owns the vectors. */
struct operators {
    PetscObjectId id; /* of the matrix that the library has, and its states then */
    PetscObjectState values, pattern;
    Vec in, out; /* around the library's arrays, for a PC that PETSc applies */
    PC pc;
    PetscErrorCode failure; /* of that */
};

/* A PETSc error with the library's message, unless the call succeeded. */
#define PipestabCall(ksp, solver, call)                                                            \
    PetscCheck((call) != BAD_INPUT, PetscObjectComm((PetscObject)(ksp)), PETSC_ERR_SUP,            \
               "pipestab: %s", pipestab_message(solver))

/* Does nothing if the matrix is as it was. Sets the KSP's reason if a value is not finite. */
PetscErrorCode operators_pass_matrix(struct operators *operators, KSP ksp, pipestab *solver);

/* The library's own preconditioner that is the same as the PC, or NULL. */
PetscErrorCode operators_own_precond(KSP ksp, const char **name);

PetscErrorCode operators_pass_pc(struct operators *operators, KSP ksp, pipestab *solver);
PetscErrorCode operators_reset(struct operators *operators);

#endif
