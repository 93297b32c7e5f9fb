/* A KSP's PC: whether one of the library's preconditioners can stand in for it, and how PETSc
 * applies it otherwise. */
#ifndef PIPESTAB_PC_H
#define PIPESTAB_PC_H

#include "app/api/petsc/plug_in.h"

/* The name of the library's preconditioner that does just what the PC would, or NULL. */
PetscErrorCode pc_find_stand_in(KSP ksp, const char **name);

/* The KSP's pre-solve function. If the program sets its own, PETSc's factors are always built. */
PetscErrorCode pc_begin_solve(KSP ksp, Vec b, Vec x, void *context);

/* Call this from the KSP's set-up. Inside KSPSolve, it puts an idle PC in place of one whose
 * factors would not be used. A program that calls KSPSetUp itself may go on to use the factors, so
 * it gets them.
 */
PetscErrorCode pc_defer_set_up(KSP ksp);

/* Gives the KSP its own PC back, which sets itself up if it is ever applied. */
PetscErrorCode pc_resume(KSP ksp);

/* Makes the PC the library's preconditioner. */
PetscErrorCode pc_pass(KSP ksp);

PetscErrorCode pc_reset(struct pc_link *link);

#endif
