#include "app/solver/workspace.h"

#include "comm/memory.h"

#include <stdlib.h>
#include <string.h>

/* A sweep reads all vectors at the same index. Were they a multiple of a cache's way size apart,
 * they would compete for one set, so each starts 5 cache lines further into its page. */
enum { PAGE_PLACES = 512, STAGGER = 5 * LANES };

static double *vector_number(const struct workspace *space, int index)
{
    return space->memory ? space->memory + (size_t)index * space->stride + LANES : NULL;
}

static double *take_if(bool needed, struct workspace *space, double *otherwise)
{
    return needed ? vector_number(space, space->count++) : otherwise;
}

static double *take(struct workspace *space)
{
    return take_if(true, space, NULL);
}

static void lay_out(struct workspace *space, const struct settings *settings)
{
    const enum method method = settings->method;
    const bool pipelined = method_is_pipelined(method),
               grouped = settings->replace == REPLACE_GROUPED;
    const bool preconditioned = settings->precond != PRECOND_NONE;
    struct operands *o = &space->letters;

    o->preconditioned = preconditioned;
    o->x = take(space);
    o->r = take(space);
    o->g = take(space);
    o->s = take(space);
    o->r0 = take_if(!method_is_cg(method), space, NULL);
    o->w = take_if(pipelined, space, NULL);
    o->z = take_if(pipelined, space, NULL);
    space->t = take_if(method != METHOD_CG, space, NULL);
    space->v = take_if(method == METHOD_PIPE_BICGSTAB, space, NULL);
    space->twin = take_if(method == METHOD_PIPE_CG, space, NULL);
    space->spare = take(space);

    o->p = take_if(preconditioned && method == METHOD_BICGSTAB, space, o->g);
    o->u = take_if(preconditioned && method == METHOD_BICGSTAB, space,
                   pipelined ? space->spare : o->r);
    o->k = take_if(preconditioned && method != METHOD_BICGSTAB, space, o->r);
    o->l = take_if(preconditioned && pipelined, space, o->s);
    o->m = take_if(preconditioned && pipelined, space, o->w);
    o->n = take_if(preconditioned && method == METHOD_PIPE_BICGSTAB, space, o->z);

    space->b = take(space);
    space->best = take_if(!settings->fixed_iterations, space, NULL);
    space->second_spare = take_if(grouped || settings->diagnostics, space, NULL);
    space->settled = take_if(grouped, space, NULL);
    space->group_b = take_if(grouped, space, space->b);
}

int workspace_vector_count(const struct settings *settings)
{
    struct workspace space = {0};
    lay_out(&space, settings);
    return space.count;
}

bool workspace_create(struct workspace *space, const struct settings *settings,
                      const struct linear_operator *a)
{
    const size_t pages = (LANES + a->length + a->ghost_length) / PAGE_PLACES + 1;
    *space = (struct workspace){.stride = pages * PAGE_PLACES + STAGGER};
    space->memory = allocate_untouched((size_t)workspace_vector_count(settings) * space->stride *
                                       sizeof(double));
    if (!space->memory)
        return false;
    lay_out(space, settings);
    return true;
}

void workspace_destroy(struct workspace *space)
{
    free(space->memory);
}

void workspace_touch(const struct workspace *space, size_t begin, size_t end, bool first, bool last)
{
    const size_t from = first ? 0 : LANES + begin, until = last ? space->stride : LANES + end;
    for (int i = 0; i < space->count; i++)
        memset(space->memory + (size_t)i * space->stride + from, 0,
               (until - from) * sizeof(double));
}
