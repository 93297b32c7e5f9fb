#include "app/preconditioner/multigrid/row_builder.h"

#include <string.h>

#include "app/operator/grid/array_store.h"

static char *first_array(const struct row_builder *builder, enum array_group group)
{
    return (char *)(builder->level->coefficients[group] +
                    builder->begin * level_room_per_row(builder->level, group));
}

struct row_builder builder_begin(struct level *level, const struct multigrid_thread *thread)
{
    const int64_t rows = (int64_t)level_row_count(level), threads = thread->count;
    struct row_builder builder = {.level = level,
                                  .thread = thread,
                                  .end = (size_t)range_start(rows, threads, thread->index + 1)};
    builder.next_row = builder.begin = (size_t)range_start(rows, threads, thread->index);
    for (enum array_group group = 0; group < PIVOT_COEFFICIENTS; group++)
        builder.next[group] = first_array(&builder, group);

    float **coefficients[BUILDER_ARRAYS] = {
        &builder.to[WEST],    &builder.from[WEST],  &builder.to[SOUTH],  &builder.from[SOUTH],
        &builder.to[NORTH],   &builder.from[NORTH], &builder.to[BELOW],  &builder.from[BELOW],
        &builder.to[ABOVE],   &builder.from[ABOVE], &builder.row_sum,    &builder.active,
        &builder.strength[0], &builder.strength[1], &builder.strength[2]};
    for (size_t i = 0; i < BUILDER_ARRAYS; i++)
        *coefficients[i] = memset(thread->scratch + i * thread->scratch_pitch, 0,
                                  (level->pitch + LANES) * sizeof(float));
    builder.to[EAST] = builder.from[WEST] + 1;
    builder.from[EAST] = builder.to[WEST] + 1;
    return builder;
}

static const float *keep(struct row_builder *builder, enum array_group group, const float *array,
                         const float *first, const float *second)
{
    const size_t bytes =
        (builder->level->pitch + (group == X_COEFFICIENTS ? LANES : 0)) * sizeof *array;
    return array_keep(&builder->next[group], array, bytes, first, second);
}

void builder_store_row(struct row_builder *builder)
{
    const struct level *level = builder->level;
    const size_t number = builder->next_row++;
    struct level_row *row = &level->rows[number];
    const struct level_row none = {0}, *previous = number > builder->begin ? row - 1 : &none;
    builder->thread->coarsening->sum_strengths(level->size[0], builder->to, builder->row_sum,
                                               builder->active, builder->strength[0],
                                               builder->strength[1], builder->strength[2]);

    row->to[BELOW] = row->to[ABOVE] = row->from[BELOW] = row->from[ABOVE] =
        (const float *)builder->thread->zeros;
    row->row_sum = keep(builder, CELL_COEFFICIENTS, builder->row_sum, previous->row_sum, NULL);
    row->active = keep(builder, CELL_COEFFICIENTS, builder->active, previous->active, NULL);
    row->to[WEST] = keep(builder, X_COEFFICIENTS, builder->to[WEST], previous->to[WEST], NULL);
    row->from[WEST] =
        keep(builder, X_COEFFICIENTS, builder->from[WEST], row->to[WEST], previous->from[WEST]);
    row->to[EAST] = row->from[WEST] + 1;
    row->from[EAST] = row->to[WEST] + 1;
    for (int d = SOUTH; d < level_directions(level); d++) {
        /* The lower neighbour has the arrays of the face between the two rows already. */
        const size_t stride = d <= NORTH ? 1 : level->size[1];
        const struct level_row *lower =
            d % 2 == 0 && number >= builder->begin + stride ? row - stride : &none;
        row->to[d] = keep(builder, d / 2, builder->to[d], lower->from[d ^ 1], previous->to[d]);
        row->from[d] = keep(builder, d / 2, builder->from[d], row->to[d],
                            lower != &none ? lower->to[d ^ 1] : previous->from[d]);
    }
}

struct level_sums builder_end(const struct row_builder *builder)
{
    struct level_sums own = {0};
    for (int axis = 0; axis < 3; axis++)
        for (size_t x = 0; x < builder->level->size[0]; x++)
            own.strength[axis] += builder->strength[axis][x];
    for (enum array_group group = 0; group < PIVOT_COEFFICIENTS; group++)
        own.coefficient_bytes += (double)(builder->next[group] - first_array(builder, group));
    return own;
}
