/* The updates of classic and pipelined CG. Each one's formula stands above its loop. */
#ifndef PIPESTAB_CG_H
#define PIPESTAB_CG_H

#include "kernels/kernels.h"

enum { CG_DIRECTION, CG_SIGMA, CG_STEP, PIPE_CG_STEP };
extern update_table EVERY_ISA(, cg_updates);

#endif
