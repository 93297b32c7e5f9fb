/* The communicators behind world.h, for comm/ alone. */
#ifndef PIPESTAB_WORLD_MPI_H
#define PIPESTAB_WORLD_MPI_H

#include "comm/world.h"

#include <mpi.h>

MPI_Comm world_communicator(void);
MPI_Comm world_node_communicator(void);

/* Collective. Splits the world into the ranks that pass true and those that pass false. */
void world_split(bool side);

#endif
