/* A thread's share of the vectors as units, and which of them read each other.
 *
 * On a tile of a constant stencil the units are grid rows. They lie in a table that also has the
 * rows around the tile, which the thread reads but does not visit. Otherwise the units are the
 * thread's blocks. */
#ifndef PIPESTAB_TRAIL_UNITS_H
#define PIPESTAB_TRAIL_UNITS_H

#include "app/solver/sweep/range.h"
#include "kernels/methods/visit.h"

/* The boundary is the units that read, or are read by, another thread or rank. A unit's depth is
 * its distance from the boundary in links, and is capped at DEEP. */
enum { NOT_OWN = -1, BOUNDARY = 0, DEEP = 3 };

/* A unit reads, or is read by, the units from `first` to `last`, and those one layer from them. */
struct unit_links {
    int first, last, depth;
};

struct trail_units {
    struct unit *units;
    struct unit_links *links;
    int count;
    size_t elements;       /* in those that the thread visits */
    double *scratch;       /* a vector, of which each unit has its own part at first */
    int layer;             /* as in struct visit; 0 for blocks */
    struct rectangle rows; /* of the table */
};

/* If an allocation fails, the result is incomplete, and the caller must check the pool. */
struct trail_units trail_units_create(struct pool *pool, const struct linear_operator *a,
                                      const struct thread_range *range, double *scratch);

#define FOR_EACH_LINKED(other, table, u)                                                           \
    for (int shift_ = -(table)->layer; shift_ <= (table)->layer;                                   \
         shift_ += (table)->layer + !(table)->layer)                                               \
        for (int(other) = (table)->links[u].first + shift_;                                        \
             (other) <= (table)->links[u].last + shift_; (other)++)

#endif
