/* The automatic choice of a method, from a rough model of its time to solution. */
#ifndef PIPESTAB_METHOD_CHOICE_H
#define PIPESTAB_METHOD_CHOICE_H

#include "app/setup/choice/strategy.h"
#include "app/setup/options/machine.h"

/* The method that should be fastest with this strategy. It is collective. */
const struct method *method_choose(const struct user_matrix *matrix, const struct machine *machine,
                                   const struct config *config, const struct strategy *strategy);

#endif
