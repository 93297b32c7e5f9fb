/* The operator of an assembly, for stored rows. Both functions are collective. */
#ifndef PIPESTAB_ROW_ASSEMBLY_H
#define PIPESTAB_ROW_ASSEMBLY_H

#include "app/assembly/parts.h"

/* Builds `assembly->a`. */
bool row_assembly_build(struct assembly *assembly, struct assembly_inputs *inputs,
                        struct error *error);

/* Gives it the matrix's new values. If that fails, the assembly must be built again. */
bool row_assembly_update(struct assembly *assembly, struct error *error);

#endif
