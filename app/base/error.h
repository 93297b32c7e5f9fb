/* Errors are values: a function that can fail returns false and says why. */
#ifndef PIPESTAB_ERROR_H
#define PIPESTAB_ERROR_H

#include <stdbool.h>

struct error {
    char message[1024];
};

/* Marks a setting's name in a message. Whoever shows the message knows how users spell it. */
#define SETTING_MARK '\1'
#define SETTING(name) "\1" name

/* Puts `prefix` in place of each mark. */
void error_expand_options(struct error *error, const char *prefix);

void error_format(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Records the message and is false, for `return FAIL(error, ...)`. */
#define FAIL(...) (error_format(__VA_ARGS__), false)

#endif
