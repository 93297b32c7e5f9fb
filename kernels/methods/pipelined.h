/* Pipelined BiCGStab's own sums: the dots of r0 with r, w, s and z. */
#ifndef PIPESTAB_PIPELINED_H
#define PIPESTAB_PIPELINED_H

#include "kernels/kernels.h"

enum { PIPE_R0R = SUM_OWN_CLOSING, PIPE_R0W, PIPE_R0S, PIPE_R0Z };

#endif
