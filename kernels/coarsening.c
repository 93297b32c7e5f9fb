#include "kernels/coarsening.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A cell whose couplings are below this fraction of its diagonal is a solid cell or a boundary
 * value. The smoother solves for it, and it would only spoil its neighbours on the coarser level.
 */
static const float NEGLIGIBLE = 1e-6F;

/* The fraction of a conductance c that is lost by putting it in series with a resistance r. That is
 * 1 - 1 / (1 + c r), but at most two thirds. */
static float loss_in_series(float conductance, float resistance)
{
    const float ratio = conductance * resistance, limited = ratio < 2 ? ratio : 2;
    return limited / (1 + limited);
}

/* Flow through a face mixes its cells too, so the resistance is that of the mean coupling. */
static float half_resistance(float to, float from, float active)
{
    const float half = 1 / (to + from + FLT_MIN);
    return active == 0 ? INACTIVE : diffusion(to, from) > 0 ? half : 0;
}

static void find_resistances(const struct level_row *row, int inward, size_t paired, size_t nx,
                             float *restrict out)
{
    const int axis = inward / 2;
    const float *to = row->to[inward], *from = row->from[inward], *active = row->active;
    for (size_t x = 0; axis == 0 && x < paired; x += 2) {
        out[x] = half_resistance(to[x], from[x], active[x]);
        out[x + 1] = half_resistance(to[x], from[x], active[x + 1]);
    }
    for (size_t x = 0; axis > 0 && x < paired; x++)
        out[x] = half_resistance(to[x], from[x], active[x]);
    for (size_t x = paired; x < nx; x++)
        out[x] = active[x] == 0 ? INACTIVE : 0;
}

static void add_walls(size_t nx, const float *to, const float *beside, float *restrict sink)
{
    for (size_t x = 0; x < nx; x++) {
        const float coupling = to[x];
        sink[x] += beside[x] < 0 ? coupling : 0;
    }
}

static void add_faces(size_t nx, const float *to, const float *from, const float *own,
                      const float *beside, float *restrict to_sum, float *restrict from_sum)
{
    for (size_t x = 0; x < nx; x++) {
        const float conductance = diffusion(to[x], from[x]),
                    lost = conductance * loss_in_series(conductance, own[x] + beside[x]);
        const bool joins_active_cells = (own[x] < beside[x] ? own[x] : beside[x]) >= 0;
        const float coarse_to = to[x] - lost, coarse_from = from[x] - lost;
        to_sum[x] += joins_active_cells ? coarse_to : 0;
        from_sum[x] += joins_active_cells ? coarse_from : 0;
    }
}

static float lost_at_wall(float sink, float partners_sink, float resistance)
{
    const float excess = sink > partners_sink ? sink - partners_sink : 0;
    return excess * loss_in_series(excess, resistance);
}

/* A child without a partner is passed as its own. Its resistance is then 0 anyway. */
static void add_row_sums(size_t nx, struct child_arrays child, const float *partner_y,
                         const float *partner_z, float *restrict partner_x, float *restrict sum)
{
    for (size_t x = 0; x < nx; x += 2) {
        partner_x[x] = child.sink[x + 1];
        partner_x[x + 1] = child.sink[x];
    }
    for (size_t x = 0; x < nx; x++) {
        const float sink = child.sink[x], most = sink > 0 ? sink / 2 : 0;
        const float lost = lost_at_wall(sink, partner_x[x], child.resistance[0][x]) +
                           lost_at_wall(sink, partner_y[x], child.resistance[1][x]) +
                           lost_at_wall(sink, partner_z[x], child.resistance[2][x]);
        const float kept = sink - (lost < most ? lost : most);
        sum[x] += child.resistance[0][x] >= 0 ? kept : 0;
    }
}

static void sum_strengths(size_t count, float *const couplings[DIRECTIONS], const float *row_sum,
                          float *restrict active, float *restrict along_x, float *restrict along_y,
                          float *restrict along_z)
{
    const float *to[DIRECTIONS];
    memcpy((void *)to, (const void *)couplings, sizeof to);
    for (size_t x = 0; x < count; x++) {
        const float t_x = to[WEST][x] + to[EAST][x], t_y = to[SOUTH][x] + to[NORTH][x],
                    t_z = to[BELOW][x] + to[ABOVE][x];
        float size = 0;
        for (int d = 0; d < DIRECTIONS; d++)
            size += fabsf(to[d][x]);
        const float diagonal = fabsf(row_sum[x] + t_x + t_y + t_z);
        active[x] = size > NEGLIGIBLE * diagonal ? 1 : 0;
        const float weight = 1 / (FLT_MIN + (diagonal > size ? diagonal : size));
        along_x[x] += weight * fabsf(t_x);
        along_y[x] += weight * fabsf(t_y);
        along_z[x] += weight * fabsf(t_z);
    }
}

void PER_ISA(install_coarsening)(struct kernels *table)
{
    static const struct coarsening_kernels own = {find_resistances, add_walls, add_faces,
                                                  add_row_sums, sum_strengths};
    table->coarsening = &own;
}
