/* The largest message that MPI sends to another node without first asking the receiver.
 *
 * A larger one takes three trips over the link in place of one, and each trip waits for a call into
 * MPI. The limit differs between libraries and networks, and MPI has no call that tells it. */
#ifndef PIPESTAB_EAGER_LIMIT_H
#define PIPESTAB_EAGER_LIMIT_H

#include "comm/communicator.h"

/* A message that would need more pieces takes so long to send that a handshake adds little, and
 * some networks slow down when many receives are posted. */
enum { MOST_PIECES = 16 };

enum halo_pieces { PIECES_AUTO, PIECES_ON, PIECES_OFF };

/* Collective. Sets the communicator's `piece_bytes` to the limit, which it finds by trying messages
 * between two nodes. It is 0 on a single node, if not even 4 KB are sent at once, and under
 * PIECES_AUTO also if a message is not clearly faster in pieces than whole. */
bool eager_limit_find(struct communicator *comm, enum halo_pieces wanted, struct error *error);

#endif
