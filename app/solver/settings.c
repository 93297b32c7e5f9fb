#include "app/solver/settings.h"

const char *const method_names[METHOD_COUNT] = {"bicgstab", "pipe-bicgstab", "cg", "pipe-cg"};
const char *const precond_names[PRECOND_COUNT] = {"none", "jacobi", "icc", "ilu"};
const char *const replace_names[REPLACE_COUNT] = {"none", "periodic", "auto", "grouped"};
const char *const products_names[PRODUCTS_COUNT] = {"auto", "store", "recompute"};
const char *const status_names[STATUS_COUNT] = {"converged", "completed", "max_iterations",
                                                "stagnated", "breakdown", "diverged"};
const char *const gap_names[GAP_COUNT] = {"s", "w", "z", "k", "l"};

struct settings settings_default(void)
{
    return (struct settings){
        .method = METHOD_PIPE_BICGSTAB,
        .replace = REPLACE_AUTO,
        .period = 100,
        .tolerance = 1e-6,
        .max_iterations = 20000,
        .progress = PROGRESS_POLL,
    };
}
