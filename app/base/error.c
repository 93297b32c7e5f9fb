#include "app/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_format(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void error_expand_options(struct error *error, const char *prefix)
{
    for (char *mark; (mark = strchr(error->message, SETTING_MARK));) {
        const struct error marked = *error;
        const int at = (int)(mark - error->message);
        error_format(error, "%.*s%s%s", at, marked.message, prefix, marked.message + at + 1);
    }
}
