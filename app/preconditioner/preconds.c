#include "app/preconditioner/preconds.h"

const struct precond precond_none = {.name = "none", .diagonal = true};

const struct precond precond_auto = {.name = "auto", .escalates = true, .depends_on_cut = true};

#define LIST_PRECOND(name) &precond_##name,
const struct precond *const preconds[] = {PRECONDS(LIST_PRECOND) NULL};
