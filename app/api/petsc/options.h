/* The plug-in's options, and what -ksp_view shows of them. */
#ifndef PIPESTAB_OPTIONS_H
#define PIPESTAB_OPTIONS_H

#include "app/api/petsc/plug_in.h"

#if PETSC_VERSION_GE(3, 23, 0)
typedef PetscOptionItems option_items;
#else
typedef PetscOptionItems *option_items;
#endif

PetscErrorCode plug_in_set_from_options(KSP ksp, option_items PetscOptionsObject);
PetscErrorCode plug_in_view(KSP ksp, PetscViewer viewer);

#endif
