/* The multigrid's smoother on the finest level, alone and fused with each transfer. */
#ifndef PIPESTAB_SMOOTHING_H
#define PIPESTAB_SMOOTHING_H

#include "app/solver/sweep/worker.h"
#include "bench/micro/limit.h"

/* The kernel is mg_smooth, mg_smooth_restrict, mg_prolong_smooth or mg_cycle. Given limit kernels,
 * this only streams as many words as the kernel moves. */
void smoothing_run(struct worker *worker, const char *kernel, const struct limit_kernels *limit);

#endif
