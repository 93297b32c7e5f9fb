#include "kernels/install.h"

void PER_ISA(install_all)(struct kernels *table)
{
    PER_ISA(install_stencil)(table);
    PER_ISA(install_csr)(table);
    PER_ISA(install_banded)(table);
    PER_ISA(install_vector)(table);
    PER_ISA(install_pipelined)(table);
    PER_ISA(install_classic)(table);
    PER_ISA(install_cg)(table);
}
