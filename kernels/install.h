/* How each kernel file enters its loops in the table. The build compiles those files once per
 * instruction set, with ISA set to its name, which PER_ISA appends to their one public symbol. */
#ifndef PIPESTAB_INSTALL_H
#define PIPESTAB_INSTALL_H

#include "kernels/kernels.h"

#define JOIN_NAMES(name, isa) name##_##isa
#define WITH_SUFFIX(name, isa) JOIN_NAMES(name, isa)
#define PER_ISA(name) WITH_SUFFIX(name, ISA)

void PER_ISA(install_all)(struct kernels *table);
void PER_ISA(install_stencil)(struct kernels *table);
void PER_ISA(install_csr)(struct kernels *table);
void PER_ISA(install_banded)(struct kernels *table);
void PER_ISA(install_vector)(struct kernels *table);
void PER_ISA(install_pipelined)(struct kernels *table);
void PER_ISA(install_classic)(struct kernels *table);
void PER_ISA(install_cg)(struct kernels *table);

#endif
