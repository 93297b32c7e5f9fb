#include "app/solver/methods/methods.h"

#include "app/preconditioner/types.h"

#include <math.h>

#define LIST_METHOD(name) &method_##name,
const struct method *const methods[] = {METHODS(LIST_METHOD) NULL};

struct settings settings_default(void)
{
    return (struct settings){
        .method = &method_pipe_bicgstab,
        .precond = &precond_none,
        .replace = method_pipe_bicgstab.replace,
        .precond_options = {.drop = 1e-3, .most_bytes = INFINITY},
        .period = 100,
        .criteria = {.tolerance = {1e-6, 1e-6}, .max_iterations = 20000},
        .progress = PROGRESS_POLL,
    };
}
