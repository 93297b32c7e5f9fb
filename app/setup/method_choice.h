/* The automatic choice of a method, from a rough model of its time to solution. */
#ifndef PIPESTAB_METHOD_CHOICE_H
#define PIPESTAB_METHOD_CHOICE_H

#include "app/setup/setup_inputs.h"

/* Collective. Puts the method that should be fastest into the inputs' settings, with its own kind
 * of replacement unless the user has chosen one. The settings must have their preconditioner. */
void method_choose(const struct setup *setup, const struct config *config,
                   struct setup_inputs *inputs);

#endif
