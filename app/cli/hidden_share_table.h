/* The hidden share of whole solves, for `pipestab overlap`. */
#ifndef PIPESTAB_HIDDEN_SHARE_TABLE_H
#define PIPESTAB_HIDDEN_SHARE_TABLE_H

#include "app/cli/record.h"

/* Collective. Appends a record for each method and latency. It changes the problem's settings. */
bool measure_hidden_shares(const struct options *options, struct problem *problem,
                           struct json *list, struct error *error);

void print_hidden_shares(const struct json *list);

#endif
