/* The state of one KSP of type "pipestab". */
#ifndef PIPESTAB_PLUG_IN_H
#define PIPESTAB_PLUG_IN_H

#include "app/api/library.h"

#include <petsc/private/kspimpl.h> /* which every KSP type needs, to fill in its operations */

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "pipestab needs a PETSc with real double precision"
#endif

/* Which matrix the library has a copy of. PETSc does not count every change, so this only says
 * when the copy is certainly out of date. */
struct matrix_copy {
    PetscObjectId id;
    PetscObjectState values, pattern;
    bool is_fresh; /* it was taken during the present solve */
};

/* A PC that PETSc applies for the library, or that is kept from setting itself up. */
struct pc_link {
    Vec in, out; /* around the library's arrays */
    PC applied;
    PetscErrorCode failure;
    bool is_inside_solve; /* KSPSolve has begun, and has yet to call the plug-in's solve */
    bool ilu_stands_in;   /* it did so in the last solve */
    PC suspended, idle;   /* the KSP's own PC, while one of the type none is in its place */
};

struct plug_in {
    pipestab *solver;
    struct matrix_copy matrix;
    struct pc_link pc;
    bool has_own_choice; /* of preconditioner, from our option, so the PC does not apply */
    PetscInt min_iterations;

    bool iterating;
    PetscInt earlier_iterations; /* of this solve, before the library's present one */
    Vec b;                       /* the KSP's, or a work vector with its consistent part */
    PetscReal b_norm; /* 1 if b is zero, since the library's residuals are then absolute */
    bool is_relative_to_guess;
    PetscErrorCode failure; /* of a monitor or a test */
    Vec *work;
};

static inline struct plug_in *plug_in_of(KSP ksp)
{
    return ksp->data;
}

/* A PETSc error with the library's message, unless the call succeeded. */
#define PipestabCall(ksp, call)                                                                    \
    PetscCheck((call) != BAD_INPUT, PetscObjectComm((PetscObject)(ksp)), PETSC_ERR_SUP,            \
               "pipestab: %s", pipestab_message(plug_in_of(ksp)->solver))

#endif
