#include "app/solver/spec/settings.h"

const char *const replace_names[REPLACE_COUNT + 1] = {"none", "periodic", "auto", "grouped"};
const char *const products_names[PRODUCTS_COUNT + 1] = {"auto", "store", "recompute"};
