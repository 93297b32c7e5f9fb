/* The table of methods. */
#ifndef PIPESTAB_METHODS_H
#define PIPESTAB_METHODS_H

#include "app/solver/spec/method.h"

#define METHODS(entry)                                                                             \
    entry(lag_bicgstab) entry(bicgstab) entry(pipe_bicgstab) entry(cg) entry(pipe_cg)

#define DECLARE_METHOD(name) extern const struct method method_##name;
METHODS(DECLARE_METHOD)
DECLARE_METHOD(pipe_bicgstab_early) /* which the option `dots` puts in place of pipe_bicgstab */

extern const struct method *const methods[]; /* ends in NULL */

struct settings settings_default(void);

#endif
