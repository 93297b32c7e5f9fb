#include "app/solver/spec/settings.h"

const char *const replace_names[REPLACE_COUNT] = {"none", "periodic", "auto", "grouped"};
const char *const products_names[PRODUCTS_COUNT] = {"auto", "store", "recompute"};
const char *const status_names[STATUS_COUNT] = {"converged", "completed", "max_iterations",
                                                "stagnated", "breakdown", "diverged"};
