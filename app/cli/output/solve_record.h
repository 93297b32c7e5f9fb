/* What `pipestab solve` reports. */
#ifndef PIPESTAB_SOLVE_RECORD_H
#define PIPESTAB_SOLVE_RECORD_H

#include "app/cli/output/record.h"

#define TRIANGULAR_MATRIX                                                                          \
    "the matrix is triangular; if the file holds one triangle of a symmetric matrix, add "         \
    "--symmetric"

/* Collective. */
struct json *solve_record(const struct options *options, const struct machine *machine,
                          const struct problem *problem, const struct outcome *outcome);

void print_solve_summary(const struct json *record);

#endif
