/* The sums of pipelined BiCGStab with early dots. Between iterations g, s, l and z hold
 * g - omega l, s - omega z, l - omega n and z - omega v. */
#ifndef PIPESTAB_EARLY_H
#define PIPESTAB_EARLY_H

#include "kernels/kernels.h"

/* The second sweep sums (r0, r). After a replacement, (r0, w) and (r0, s) are summed with it. */
enum { EARLY_R0R = SUM_OWN_CLOSING, EARLY_R0W, EARLY_R0S };

/* The first sweep sums the dots of r0 with five vectors. */
enum shadow_dot { R0_W, R0_S, R0_Z, R0_T, R0_V, SHADOW_DOTS };

/* The second sweep sums the Gram matrix of r, w, t, s and z. Its first entry is SUM_RR. */
// clang-format off
enum {
    GRAM_RW, GRAM_RT, GRAM_RS, GRAM_RZ,
    GRAM_WW, GRAM_WT, GRAM_WS, GRAM_WZ,
             GRAM_TT, GRAM_TS, GRAM_TZ,
                      GRAM_SS, GRAM_SZ,
                               GRAM_ZZ
};
// clang-format on

#endif
