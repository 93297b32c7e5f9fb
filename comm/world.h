/* The ranks that compute, and the plain collectives that set-up and output need.
 * Only the main thread calls the collectives, and never while a team is at work. */
#ifndef PIPESTAB_WORLD_H
#define PIPESTAB_WORLD_H

#include "comm/error.h"

#include <stddef.h>
#include <stdint.h>

void world_start(void);
void world_stop(void);
void world_abort(const char *reason) __attribute__((noreturn));

int world_rank(void);
int world_size(void);
int world_node_rank(void);
int world_node_size(void);
int world_node_count(void);
bool world_allows_threads(void); /* may a thread other than the main one call MPI? */
bool world_is_simulated(void);
const char *world_library(void);
const char *world_host(void);

/* True if `ok` is true on every rank. If not, every rank gets the lowest failing rank's error. */
bool world_agree(bool ok, struct error *error);

double world_max(double value);
double world_sum(double value);
double world_node_sum(double value);
void world_barrier(void);
void world_sum_to_root(double *values, int count);
void world_broadcast(void *data, size_t bytes);

/* Every rank's `bytes`, in rank order, over the world or over this node. The caller frees them. */
void *world_gather(const void *mine, size_t bytes);
void *world_node_gather(const void *mine, size_t bytes);

void world_send(int to, const void *data, size_t bytes);
void world_receive(int from, void *data, size_t bytes);

/* Sends counts[r] consecutive items to each rank r. Returns what arrived, in rank order, for the
 * caller to free, and its counts. */
int32_t *world_exchange(const int32_t *items, const int *counts, int *arrived_counts);

#endif
