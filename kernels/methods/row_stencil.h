/* A constant stencil on one grid row, whose neighbours may lie anywhere in memory. It yields its
 * results one cache line at a time. */
#ifndef PIPESTAB_ROW_STENCIL_H
#define PIPESTAB_ROW_STENCIL_H

#include "kernels/cache_line.h"
#include "kernels/methods/visit.h"
#include "kernels/stencil_cursor.h"

/* Calls an inlined loop with the variant of this stencil as its first argument. */
#define ROW_VARIANT(shape) ((struct loop_variant){true, shape, false})
#define WITH_ROW_VARIANT(loop, stencil, ...)                                                       \
    ((stencil)->shape == STENCIL_5_POINT   ? loop(ROW_VARIANT(STENCIL_5_POINT), __VA_ARGS__)       \
     : (stencil)->shape == STENCIL_9_POINT ? loop(ROW_VARIANT(STENCIL_9_POINT), __VA_ARGS__)       \
                                           : loop(ROW_VARIANT(STENCIL_7_POINT), __VA_ARGS__))

/* One row of a vector, and what lies around it. Behind and ahead lie along the grid's last axis.
 * South and north are used only in 3D. */
struct row_neighbourhood {
    const double *behind, *here, *ahead, *south, *north;
    struct row_window windows[3];
};

struct line_neighbours {
    struct line west, here, east;
};

/* Where the stencil reads its input rows. */
enum row_storage {
    IN_VECTOR,  /* in the vector, or in a unit's `values` if those are set */
    IN_VALUES,  /* always in the units' `values` */
    IN_SCRATCH, /* in the units' scratch */
};

INLINE const double *row_of(const struct unit *unit, const double *vector, enum row_storage storage)
{
    if (storage == IN_SCRATCH)
        return unit->scratch;
    return storage == IN_VALUES || unit->values ? unit->values : vector + unit->begin;
}

INLINE struct row_neighbourhood around_row(struct loop_variant variant, const struct unit *unit,
                                           int layer, const double *vector,
                                           enum row_storage storage)
{
    struct row_neighbourhood around = {.behind = row_of(unit - layer, vector, storage),
                                       .here = row_of(unit, vector, storage),
                                       .ahead = row_of(unit + layer, vector, storage)};
    around.windows[1] = window_at(variant, around.here);
    if (variant.shape == STENCIL_7_POINT) {
        around.south = row_of(unit - 1, vector, storage);
        around.north = row_of(unit + 1, vector, storage);
    }
    if (variant.shape == STENCIL_9_POINT) {
        around.windows[0] = window_at(variant, around.behind);
        around.windows[2] = window_at(variant, around.ahead);
    }
    return around;
}

INLINE struct line_neighbours next_line(struct loop_variant variant, struct row_window *window,
                                        const double *at)
{
    struct line_neighbours line;
    FOR_EACH_PART (k) {
        const struct neighbours part = advance_window(variant, window, at + k * WIDTH);
        line.west.part[k] = part.west;
        line.here.part[k] = part.here;
        line.east.part[k] = part.east;
    }
    return line;
}

/* The stencil at the line from element i, and the vector's own values there. The caller loads
 * `behind` and `ahead`. */
INLINE struct line row_stencil(struct loop_variant variant, struct stencil_weights a,
                               struct row_neighbourhood *around, ptrdiff_t i, struct line behind,
                               struct line ahead, struct line *own)
{
    const bool is_3d = variant.shape == STENCIL_7_POINT;
    const struct line_neighbours row = next_line(variant, &around->windows[1], around->here + i);
    struct line sum = line_scale(splat(a.centre), row.here);
    sum = line_madd(splat(a.west), row.west, sum);
    sum = line_madd(splat(a.east), row.east, sum);
    if (is_3d) {
        sum = line_madd(splat(a.south), line_load(around->south + i), sum);
        sum = line_madd(splat(a.north), line_load(around->north + i), sum);
    }
    if (variant.shape == STENCIL_9_POINT) {
        const struct line_neighbours south =
            next_line(variant, &around->windows[0], around->behind + i);
        sum = line_madd(splat(a.south_corner), line_add(south.west, south.east), sum);
        const struct line_neighbours north =
            next_line(variant, &around->windows[2], around->ahead + i);
        sum = line_madd(splat(a.north_corner), line_add(north.west, north.east), sum);
    }
    *own = row.here;
    sum = line_madd(splat(is_3d ? a.below : a.south), behind, sum);
    return line_madd(splat(is_3d ? a.above : a.north), ahead, sum);
}

/* Sets the padding in a row's last line to zero, even where it is not finite. */
INLINE struct line without_padding(const struct stencil_rows *stencil, struct line last)
{
    typedef int64_t bits __attribute__((vector_size(WIDTH * 8)));
    FOR_EACH_PART (k)
        last.part[k] = (vec)((bits)last.part[k] &
                             (bits)(load(stencil->tail_mask.part + k * WIDTH) != splat(0)));
    return last;
}

#endif
