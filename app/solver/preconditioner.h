/* One thread's block of a block-diagonal preconditioner. */
#ifndef PIPESTAB_PRECONDITIONER_H
#define PIPESTAB_PRECONDITIONER_H

#include "app/solver/operator.h"
#include "app/solver/settings.h"
#include "comm/error.h"

struct preconditioner;

/* The most that a rank's blocks take, which is while they are being built. */
double preconditioner_bytes(enum precond kind, struct footprint footprint);

/* For places [begin, end). NULL, with an error that names the row, if a pivot fails. */
struct preconditioner *preconditioner_create(const struct linear_operator *a, enum precond kind,
                                             size_t begin, size_t end, struct error *error);
void preconditioner_destroy(struct preconditioner *m); /* accepts NULL */

/* Read plus written by one application, per place. */
double preconditioner_words(const struct preconditioner *m);

/* out = M \ in, where both point at the block's first place. */
void preconditioner_apply(const struct preconditioner *m, const double *in, double *out);

#endif
