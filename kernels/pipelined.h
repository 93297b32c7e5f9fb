/* The updates of pipelined BiCGStab. Each one's formula stands above its loop. */
#ifndef PIPESTAB_PIPELINED_H
#define PIPESTAB_PIPELINED_H

#include "kernels/kernels.h"

enum { PIPE_FIRST, PIPE_SECOND };
extern update_table EVERY_ISA(, pipelined_updates);

#endif
