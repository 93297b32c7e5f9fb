/* The updates of classic BiCGStab. Each one's formula stands above its loop. */
#ifndef PIPESTAB_CLASSIC_H
#define PIPESTAB_CLASSIC_H

#include "kernels/kernels.h"

enum { CLASSIC_DIRECTION, CLASSIC_SIGMA, CLASSIC_HALF, CLASSIC_OMEGA, CLASSIC_STEP };
extern update_table EVERY_ISA(, classic_updates);

#endif
