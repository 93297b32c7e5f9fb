/* The scaling that lets a multigrid see a matrix as plain diffusion, however its rows or columns
 * were scaled: by the cells' volumes, say, or by the exponential of a potential. The functions are
 * operations of a preconditioner type, and keep the scaling in the options. */
#ifndef PIPESTAB_SYMMETRISER_H
#define PIPESTAB_SYMMETRISER_H

#include "app/preconditioner/preconditioner.h"

bool symmetriser_analyse(struct assembly *assembly, struct precond_options *options,
                         struct error *error);
enum renewal symmetriser_renew(struct assembly *assembly, struct precond_options *options);

#endif
