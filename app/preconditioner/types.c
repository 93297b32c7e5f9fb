#include "app/preconditioner/types.h"

const struct preconditioner_type precond_none = {.name = "none", .diagonal = true};

const struct preconditioner_type precond_auto = {
    .name = "auto", .is_automatic = true, .depends_on_decomposition = true};

#define LIST_PRECOND(name) &precond_##name,
const struct preconditioner_type *const preconditioner_types[] = {PRECONDS(LIST_PRECOND) NULL};
