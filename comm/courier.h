/* The communication thread. On a core or a sibling of its own it drives without pause. On a core
 * that it shares, every turn that it takes is lost to the computation, so there the first compute
 * thread drives between blocks, and this one steps in only when that has stopped for a while. */
#ifndef PIPESTAB_COURIER_H
#define PIPESTAB_COURIER_H

#include "comm/binding.h"
#include "comm/driver.h"

/* It starts off duty. NULL on failure. */
struct courier *courier_start(struct pool *pool, struct driver *driver, struct binding *binding,
                              struct error *error);
void courier_stop(struct courier *it);

/* Off duty it sleeps, and once this has returned it makes no MPI call. */
void courier_set_duty(struct courier *it, bool on_duty);

#endif
