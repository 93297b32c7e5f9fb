/* The largest message that MPI sends to another node without first asking the receiver.
 *
 * A larger one takes three trips over the link in place of one, and each trip waits for a call into
 * MPI. The limit differs between libraries and networks, and MPI has no call that tells it. */
#ifndef PIPESTAB_EAGER_LIMIT_H
#define PIPESTAB_EAGER_LIMIT_H

#include "comm/communicator.h"

/* Collective. Sets the communicator's `eager_bytes` by trying messages between two nodes, unless
 * that is known already. It stays 0 on a single node, and if not even 4 KB are sent at once. */
bool eager_limit_find(struct communicator *comm, struct error *error);

#endif
