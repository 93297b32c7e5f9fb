/* A matching, and the pattern of factors that drop entries, are chosen for a matrix's values. These
 * are the `analyse` and the `renew` of a type that must be built again once the values have
 * drifted. */
#ifndef PIPESTAB_DRIFT_H
#define PIPESTAB_DRIFT_H

#include "app/preconditioner/preconditioner.h"

bool drift_record_values(struct assembly *assembly, struct precond_options *options,
                         struct error *error);
enum renewal drift_compare_values(struct assembly *assembly, struct precond_options *options);

#endif
