#include "app/preconditioner/preconds.h"

const struct precond precond_none = {.name = "none", .diagonal = true};

#define LIST_PRECOND(name) &precond_##name,
const struct precond *const preconds[] = {PRECONDS(LIST_PRECOND) NULL};
