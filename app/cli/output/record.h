/* The JSON record of a run. Commands build one, then print it as JSON or read their text from it.
 */
#ifndef PIPESTAB_RECORD_H
#define PIPESTAB_RECORD_H

#include "app/cli/output/json.h"
#include "app/cli/request/options.h"
#include "app/setup/fields.h"
#include "app/solver/probe.h"

/* Raise it only for a change that a reader of older records could misread; new fields are free. */
enum { RECORD_SCHEMA = 1 };

struct json *record_create(enum command command);

/* Collective. Adds ranks, threads, labels, build, node and the placement that was read back. */
void record_add_machine(struct json *record, const struct machine *machine);

/* The record must have its machine already, which names the hosts. */
void record_add_ranks(struct json *record, const struct phases *by_rank);

/* Returns the object. */
struct json *record_add_fields(struct json *object, struct fields fields);

void record_add_problem(struct json *record, const struct options *options,
                        const struct problem *problem, const int decomposition[3]);

void record_add_probe(struct json *record, const struct probe *probe, const struct config *config);

/* Prints on rank 0, as JSON or through `print_text`, and frees the record. */
void record_print(const struct communicator *comm, struct json *record, bool as_json,
                  void (*print_text)(const struct json *));

/* Text lines that several commands print. */
void print_problem_line(const struct json *record);
void print_machine_lines(const struct json *record);
void print_reduction_line(const struct json *record);

#endif
