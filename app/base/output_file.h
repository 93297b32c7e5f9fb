/* Files that appear whole or not at all. Each is written under a temporary name in the same
 * folder, and then renamed. */
#ifndef PIPESTAB_OUTPUT_FILE_H
#define PIPESTAB_OUTPUT_FILE_H

#include "app/base/error.h"

#include <limits.h>
#include <stdio.h>

/* Starts as all zeros, and in that state every function but output_open does nothing. */
struct output_file {
    FILE *stream;
    /* If this is set, it is called when a temporary file is created, with `old` NULL, and when that
     * file is renamed or removed, with `new` NULL. */
    void (*watch)(const char *old, const char *new);
    const char *path;
    char target[PATH_MAX];         /* the path with its links resolved */
    char temporary[PATH_MAX + 32]; /* empty for a device or a pipe, which is written directly */
};

bool output_open(struct output_file *file, const char *path, struct error *error);

/* Whether the file would replace the one at `path`. */
bool output_replaces(const struct output_file *file, const char *path);

/* Gets the data onto the disk, which is where a full one shows. */
bool output_finish(struct output_file *file, struct error *error);

/* Puts a finished file in its place. */
bool output_commit(struct output_file *file, struct error *error);

/* Removes whatever was not committed. */
void output_discard(struct output_file *file);

#endif
