/* The operator of an assembly, for a stencil on a grid. Both functions are collective. */
#ifndef PIPESTAB_GRID_ASSEMBLY_H
#define PIPESTAB_GRID_ASSEMBLY_H

#include "app/assembly/parts.h"

/* Builds `assembly->a`. */
bool grid_assembly_build(struct assembly *assembly, struct assembly_inputs *inputs,
                         struct error *error);

/* Gives it the matrix's new values. If that fails, the assembly must be built again. */
bool grid_assembly_update(struct assembly *assembly, struct error *error);

#endif
