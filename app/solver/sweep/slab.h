/* Lagged BiCGStab's sweep over a thread's whole layers of a constant stencil: 6 words an element.
 *
 * q runs a layer ahead of the update, in a ring that stays in cache. The layers at both ends are
 * done first and sent on, so they travel during the rest of the sweep, and a thread waits only for
 * its two neighbours. The slab owns the ring and the shadow residual. */
#ifndef PIPESTAB_SLAB_H
#define PIPESTAB_SLAB_H

#include "app/solver/sweep/worker.h"

enum { EDGE_LAYERS = 3 }; /* p's outermost layer, its next, and r's outermost */

struct slab *slab_create(struct pool *pool, const struct worker *worker);
void slab_generate_shadow(struct slab *slab, uint64_t seed);

/* A sweep needs the neighbours' edges, and sends its own. After any other change to r or p, send
 * them anew. Collect the last ones before the solve ends. */
void slab_sweep(struct slab *slab, struct worker *worker);
void slab_send_edges(const struct slab *slab, struct worker *worker);
void slab_collect_edges(struct worker *worker);

#endif
