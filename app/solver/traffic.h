/* The memory traffic of an iteration, by count and not by measurement. */
#ifndef PIPESTAB_TRAFFIC_H
#define PIPESTAB_TRAFFIC_H

#include "app/solver/settings.h"

/* Vector words read plus written per unknown, when the sweeps are fully fused and each reads a
 * vector once. The matrix, the preconditioner's own work and replacements come on top. */
int traffic_words(enum method method, bool preconditioned, bool products_stored);

int traffic_products(enum method method);

#endif
