/* The communication thread. On a core or a sibling of its own it drives without pause. On a core
 * that it shares, every turn that it takes is lost to the computation, so there the first compute
 * thread drives between blocks, and this one steps in only when that has stopped for a while. */
#ifndef PIPESTAB_COMM_THREAD_H
#define PIPESTAB_COMM_THREAD_H

#include "comm/binding.h"
#include "comm/progress/progress_engine.h"

/* The thread starts inactive. Returns NULL on failure. */
struct comm_thread *comm_thread_start(struct pool *pool, struct progress_engine *engine,
                                      struct binding *binding, struct error *error);
void comm_thread_stop(struct comm_thread *thread);

/* An inactive thread sleeps, and makes no MPI call once this function has returned. */
void comm_thread_set_active(struct comm_thread *thread, bool active);

#endif
