/* A stored matrix as an operator. */
#ifndef PIPESTAB_CSR_OPERATOR_H
#define PIPESTAB_CSR_OPERATOR_H

#include "app/operator/operator.h"
#include "app/operator/sparse/properties.h"

/* A row's vector updates take about as long as this many of the matrix's entries. */
enum { ROW_COST = 6 };

/* Divides a whole matrix's rows, in the given order if there is one, among the decomposition's
 * ranks. Each gets consecutive rows, balanced by their entries. `ranges` has room for
 * `rank_count` ranks. */
void csr_ownership_ranges(const struct rows *whole, const int32_t *order,
                          struct decomposition decomposition, int rank_count, int64_t *ranges);

struct footprint csr_footprint(const struct rows *rows);

/* Collective. The rows must outlive it, as must `transposed`, which may be NULL. */
struct linear_operator *csr_operator_create(const struct communicator *comm, struct pool *pool,
                                            const struct rows *rows, const struct rows *transposed,
                                            struct matrix_properties properties,
                                            struct decomposition decomposition,
                                            const struct kernels *kernels, struct error *error);

/* Takes the properties of new values in those rows. The threads then call load_values. */
void csr_operator_update_values(struct linear_operator *a, struct matrix_properties properties);

#endif
