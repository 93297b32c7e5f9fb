/* A KSP's PC: whether one of the library's preconditioners can stand in for it, and how PETSc
 * applies it otherwise. */
#ifndef PIPESTAB_PC_H
#define PIPESTAB_PC_H

#include "app/api/petsc/plug_in.h"

/* The name of the library's preconditioner that does just what the PC would, or NULL. */
PetscErrorCode pc_find_stand_in(KSP ksp, const char **name);

/* Call this from the KSP's set-up. It keeps PETSc from building factors that will not be used. */
PetscErrorCode pc_defer_set_up(KSP ksp);

/* Ends that. The PC sets itself up if it is ever applied. */
void pc_resume(struct pc_link *link);

/* Makes the PC the library's preconditioner. */
PetscErrorCode pc_pass(KSP ksp);

PetscErrorCode pc_reset(struct pc_link *link);

#endif
