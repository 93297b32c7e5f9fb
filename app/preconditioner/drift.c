#include "app/preconditioner/drift.h"

#include <float.h>

/* An entry has drifted if it has changed by this fraction of itself, and is not negligible. */
static const double DRIFT = 0.3, NEGLIGIBLE = 1e-8;

/* Records the values relative to their rows' largest, or else compares them with that record. */
static bool have_drifted(const struct rows *rows, float *first_values, bool record)
{
    const struct csr a = rows->csr;
    bool drifted = false;
    for (size_t i = 0; i < rows->count; i++) {
        const double largest =
            fmax(DBL_MIN, max_abs((size_t)(a.start[i + 1] - a.start[i]), a.value + a.start[i]));
        for (int64_t j = a.start[i]; j < a.start[i + 1]; j++) {
            const double now = a.value[j] / largest;
            if (record)
                first_values[j] = (float)now;
            drifted |= fabs(now - first_values[j]) > DRIFT * fabs(now) + NEGLIGIBLE;
        }
    }
    return drifted;
}

bool drift_record_values(struct assembly *assembly, struct precond_options *options,
                         struct error *error)
{
    if (!assembly->matrix->changes || assembly->request.form == FORM_GRID)
        return true;
    options->context = pool_alloc(&assembly->pool, rows_entries(&assembly->rows), sizeof(float));
    if (options->context)
        have_drifted(&assembly->rows, options->context, true);
    return comm_agree_on_memory(assembly->matrix->comm, &assembly->pool, error);
}

enum renewal drift_compare_values(struct assembly *assembly, struct precond_options *options)
{
    const bool drifted = assembly->request.form == FORM_GRID ||
                         have_drifted(&assembly->rows, options->context, false);
    return comm_max(assembly->matrix->comm, drifted) > 0 ? RENEWAL_IMPOSSIBLE : RENEWAL_PARTIAL;
}
