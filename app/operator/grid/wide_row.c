#include "app/operator/grid/wide_row.h"

enum { CHUNK = 128, ALL_SIDES = -1 };

/* For points [begin, begin + count), sums the weights on one side. */
static void sum_side(const struct wide_row *row, size_t nx, int side, size_t begin, size_t count,
                     double *restrict sum)
{
    for (size_t i = 0; i < count; i++)
        sum[i] = 0;
    for (int k = 0; k < WIDE_POINTS; k++) {
        if (side != ALL_SIDES && wide_step(k, side / 2) != (side % 2 ? 1 : -1))
            continue;
        const double *weight = row->weight[k] + begin;
        const size_t end = (wide_step(k, 0) < 0 ? 0 : nx - 1) - begin;
        for (size_t i = 0; i < count; i++)
            sum[i] += weight[i];
        if (end < count)
            sum[end] += row->beyond[k];
    }
}

static void collapse_face(const struct wide_row *row, size_t nx, int side, size_t begin,
                          size_t count, double *restrict face)
{
    const double *centre = row->weight[WIDE_CENTRE] + begin;
    sum_side(row, nx, side, begin, count, face);
    for (size_t i = 0; i < count; i++)
        face[i] = (face[i] > 0) == (centre[i] >= 0) ? 0 : face[i];
}

void wide_row_collapse(const struct wide_row *row, size_t nx, int k, double *out)
{
    if (k > 0) {
        collapse_face(row, nx, k - 1, 0, nx, out);
        return;
    }
    sum_side(row, nx, ALL_SIDES, 0, nx, out);
    for (size_t begin = 0; begin < nx; begin += CHUNK)
        for (int side = 0; side < DIRECTIONS; side++) {
            const size_t count = nx - begin < CHUNK ? nx - begin : CHUNK;
            double face[CHUNK];
            collapse_face(row, nx, side, begin, count, face);
            for (size_t i = 0; i < count; i++)
                out[begin + i] -= face[i];
        }
}

double wide_row_measure(const struct wide_row *row, size_t nx, struct row_findings *findings,
                        double *largest)
{
    double couplings = 0;
    for (size_t x = 0; x < nx; x++) {
        struct row_summary point = {.diagonal = row->weight[WIDE_CENTRE][x]};
        for (int k = 0; k < WIDE_POINTS; k++)
            summarise_entry(&point, x > 0 && x < nx - 1 ? row->weight[k][x]
                                                        : wide_weight_at(row, nx, x, k));
        note_row(findings, point);
        couplings += point.sum - point.diagonal;
        if (largest)
            largest[x] = point.largest;
    }
    return couplings;
}
