/* How much memory there is, and taking some of it. */
#ifndef PIPESTAB_MEMORY_H
#define PIPESTAB_MEMORY_H

#include "comm/error.h"

#include <stddef.h>

/* Bytes that this node can give: the least of its RAM and its control group's limit. */
double memory_of_node(void);

/* Bytes that this process can take: the node's, or its address-space limit if that is less. */
double memory_of_process(void);

/* Collective. Fails, with the figures, unless every node has room for what its ranks ask. */
bool memory_check(double bytes_of_this_rank, struct error *error);

/* Zeroed and aligned to 128 bytes; release with free. Sizes that grow with the problem are checked
 * beforehand, so running out here is not a user's error and ends the job. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));

/* Resizes memory that came from resize, or NULL. New bytes are not zeroed. Fails as allocate does.
 */
void *resize(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));

/* Untouched, so that pages land beside the thread that first writes them, and on huge pages where
 * the system has them. NULL if there is no room; release with free. */
void *allocate_untouched(size_t bytes);

#endif
