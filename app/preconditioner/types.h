/* The table of preconditioners. */
#ifndef PIPESTAB_TYPES_H
#define PIPESTAB_TYPES_H

#include "app/preconditioner/preconditioner.h"

#define PRECONDS(entry)                                                                            \
    entry(none) entry(jacobi) entry(icc) entry(ilu) entry(ilut) entry(mg) entry(amg) entry(auto)

#define DECLARE_PRECOND(name) extern const struct preconditioner_type precond_##name;
PRECONDS(DECLARE_PRECOND)

extern const struct preconditioner_type *const preconditioner_types[]; /* ends in NULL */

#endif
