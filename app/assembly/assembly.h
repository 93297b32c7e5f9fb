/* Building an assembly, and giving it new values. Both functions are collective. */
#ifndef PIPESTAB_ASSEMBLY_H
#define PIPESTAB_ASSEMBLY_H

#include "app/assembly/vector_transfer.h"

/* Set the matrix, the request and the threads first, and leave the rest zero. Release the
 * assembly's pool whether or not this succeeds. */
bool assembly_build(struct assembly *assembly, struct assembly_inputs *inputs, struct error *error);

/* Takes the matrix's new values without allocating. If this fails, build the assembly again. */
bool assembly_update(struct assembly *assembly, struct error *error);

#endif
