#include "app/preconditioner/types.h"

const struct preconditioner_type precond_none = {.name = "none", .is_diagonal = true};

/* This stands for a series of the others; see strategy.h. */
const struct preconditioner_type precond_auto = {.name = "auto"};

#define LIST_PRECOND(name) &precond_##name,
const struct preconditioner_type *const preconditioner_types[] = {PRECONDS(LIST_PRECOND) NULL};
