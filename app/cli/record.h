/* The JSON record of a run. Commands build one, then print it as JSON or read their text from it.
 */
#ifndef PIPESTAB_RECORD_H
#define PIPESTAB_RECORD_H

#include "app/cli/machine.h"

#include <jansson.h>

/* Raise it only for a change that a reader of older records could misread; new fields are free. */
enum { RECORD_SCHEMA = 1 };

/* null if the value is not finite. */
json_t *record_number(double value);

/* Bytes that are not UTF-8, as in some file names, become '?'. null for NULL. */
json_t *record_text(const char *text);

json_t *record_create(enum command command);

/* Collective. Adds ranks, threads, labels, build, node and the placement that was read back. */
void record_add_machine(json_t *record, const struct machine *machine);

void record_add_problem(json_t *record, const struct options *options,
                        const struct problem *problem);

/* Prints on rank 0, as JSON or through `print_text`, and frees the record. */
void record_print(const struct world *world, json_t *record, bool as_json,
                  void (*print_text)(const json_t *));

const char *record_string(const json_t *record, const char *key);
long long record_integer(const json_t *record, const char *key);
double record_real(const json_t *record, const char *key); /* NaN for null */

/* Text lines that several commands print. */
void print_problem_line(const json_t *record);
void print_machine_lines(const json_t *record);

#endif
