#include "app/solver/trail/trail_scratch.h"

void scratch_reset(struct scratch_stack *stack, const struct trail_units *table)
{
    stack->count = 0;
    for (int u = table->count; u-- > 0;)
        if (table->links[u].depth > BOUNDARY)
            stack->items[stack->count++] = (struct free_scratch){
                table->scratch + table->units[u].begin, table->units[u].length};
}

/* Each unit has brought one item of its own length, so one that fits is always free. */
void scratch_take(struct scratch_stack *stack, struct unit *units, const int *which, int count)
{
    struct free_scratch *top = stack->items + stack->count;
    stack->count -= count;
    for (const int *u = which; u < which + count; u++) {
        struct free_scratch *fit = --top;
        while (fit->length != units[*u].length)
            fit--;
        units[*u].scratch = fit->memory;
        *fit = *top;
    }
}

/* The loop goes backward, so that the next units get their scratch in the order of these. */
void scratch_give_back(struct scratch_stack *stack, const struct unit *units, const int *which,
                       int count)
{
    struct free_scratch *top = stack->items + stack->count;
    stack->count += count;
    while (count-- > 0)
        *top++ = (struct free_scratch){units[which[count]].scratch, units[which[count]].length};
}
