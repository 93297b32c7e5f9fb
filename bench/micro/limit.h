/* What the machine can do at best: loops that only move data, or only compute. */
#ifndef PIPESTAB_LIMIT_H
#define PIPESTAB_LIMIT_H

#include "kernels/kernels.h"

enum { MAX_STREAMS = 11 }; /* of each kind */

/* The first `written` vectors are read and written back; the rest are only read. */
struct streams {
    double *vector[2 * MAX_STREAMS];
    int written, count;
};

struct limit_kernels {
    void (*stream)(const struct streams *streams, const struct segment *segment);
    double (*multiply_add)(long rounds); /* returns its flops */
};

extern const struct limit_kernels EVERY_ISA(, limit);

#endif
