/* The table of preconditioners. */
#ifndef PIPESTAB_PRECONDS_H
#define PIPESTAB_PRECONDS_H

#include "app/preconditioner/preconditioner.h"

#define PRECONDS(entry) entry(none) entry(jacobi) entry(icc) entry(ilu) entry(ilut) entry(auto)

#define DECLARE_PRECOND(name) extern const struct precond precond_##name;
PRECONDS(DECLARE_PRECOND)

extern const struct precond *const preconds[]; /* ends in NULL */

#endif
