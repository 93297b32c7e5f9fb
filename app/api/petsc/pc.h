/* A KSP's PC: whether one of the library's preconditioners can stand in for it, and how PETSc
 * applies it otherwise. */
#ifndef PIPESTAB_PC_H
#define PIPESTAB_PC_H

#include "app/api/petsc/plug_in.h"

/* The name of the library's preconditioner that does just what the PC would, or NULL. */
PetscErrorCode pc_find_stand_in(KSP ksp, const char **name);

/* The KSP's pre-solve function. If the program sets its own, PETSc's factors are always built. */
PetscErrorCode pc_note_solve(KSP ksp, Vec b, Vec x, void *context);

/* Call this from the KSP's set-up. Inside KSPSolve, it keeps PETSc from building factors that will
 * not be used. A program that calls KSPSetUp itself may go on to use the factors, so it gets them.
 */
PetscErrorCode pc_defer_set_up(KSP ksp);

/* Ends that. The PC sets itself up if it is ever applied. */
void pc_resume(struct pc_link *link);

/* Makes the PC the library's preconditioner. */
PetscErrorCode pc_pass(KSP ksp);

PetscErrorCode pc_reset(struct pc_link *link);

#endif
