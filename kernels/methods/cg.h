/* The own sums and vectors of classic and pipelined CG. */
#ifndef PIPESTAB_CG_H
#define PIPESTAB_CG_H

#include "kernels/kernels.h"

/* Both have (r, k). Classic CG also has (g, s), and pipelined CG has (w, k). */
enum { CG_RK = SUM_OWN_CLOSING, CG_GS, CG_WK };

/* Where pipelined CG puts the new w and m. */
enum { NEXT_W, NEXT_M };

#endif
