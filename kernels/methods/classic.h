/* Classic BiCGStab's own sums: (r0, r) and (r0, s). */
#ifndef PIPESTAB_CLASSIC_H
#define PIPESTAB_CLASSIC_H

#include "kernels/kernels.h"

enum { CLASSIC_R0R = SUM_OWN_CLOSING, CLASSIC_R0S };

#endif
