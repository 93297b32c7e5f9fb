#include "app/preconditioner/multigrid/coarsening.h"

#include <string.h>

/* One of the fine grid rows that make up a coarse one. */
struct child {
    struct row_position position;
    struct child_arrays arrays;
};

/* Sums over the children, which still have the fine level's cells along x. */
struct coarse_row {
    const struct level *fine;
    const struct coarsening_kernels *kernels;
    struct child children[2][2]; /* by z and y */

    float *to[DIRECTIONS], *from[DIRECTIONS], *row_sum;
    float *beside; /* a neighbouring row's resistances */
};

/* Whether the cell at this index along an axis has a partner. That of an even cell comes after it.
 */
static bool is_paired(const struct level *level, int axis, size_t index)
{
    return level->coarsened[axis] && (index | 1) < level->size[axis];
}

static void find_resistances(const struct coarse_row *sums, struct row_position position, int axis,
                             float *out)
{
    const struct level *level = sums->fine;
    const struct level_row *row = &level->rows[position.number];
    const size_t nx = level->size[0], paired = axis == 0
                                                   ? level->coarsened[0] * (nx & ~(size_t)1)
                                                   : is_paired(level, axis, position.at[axis]) * nx;
    const int inward = 2 * axis + !(position.at[axis] % 2);
    sums->kernels->find_resistances(row, inward, paired, nx, out);
}

/* Tells the ranks across each face the resistances of the cells on it. */
static void exchange_resistances(const struct coarse_row *sums, struct multigrid_thread *thread)
{
    const struct level *level = sums->fine;
    float *array = sums->beside;
    const int64_t rows = (int64_t)level_row_count(level);
    const size_t begin = (size_t)range_start(rows, thread->count, thread->index),
                 end = (size_t)range_start(rows, thread->count, thread->index + 1);
    for (size_t number = begin; level->halo.has_neighbours && number < end; number++)
        for (int d = 0; d < DIRECTIONS; d++) {
            double *face = face_of_row(level, level->halo.outgoing, row_numbered(level, number), d);
            if (face)
                find_resistances(sums, row_numbered(level, number), d / 2, array);
            for (size_t x = 0; face && x < (d <= EAST ? 1 : level->size[0]); x++)
                face[x] = array[d == EAST ? level->size[0] - 1 : x];
        }
    level_start_exchange(level, thread);
    level_finish_exchange(level, thread);
}

/* Along x, the array goes on to the cells beyond the row's ends. */
static void find_own_resistances(const struct coarse_row *sums, const struct child *child)
{
    const struct level *level = sums->fine;
    const size_t nx = level->size[0];
    for (int axis = 0; axis < level_directions(level) / 2; axis++)
        find_resistances(sums, child->position, axis, child->arrays.resistance[axis]);
    float *array = child->arrays.resistance[0];
    for (int d = WEST; d <= EAST; d++) {
        const double *ghost = face_of_row(level, level->halo.incoming, child->position, d);
        const float wrapped = level->wraps[0] ? array[d == WEST ? nx - 1 : 0] : INACTIVE;
        *(d == WEST ? array - 1 : array + nx) = ghost ? (float)*ghost : wrapped;
    }
}

/* The resistances of the child's neighbours in a direction. */
static const float *resistances_beside(const struct coarse_row *sums, const struct child *child,
                                       int d)
{
    const struct level *level = sums->fine;
    const size_t nx = level->size[0];
    if (d <= EAST)
        return child->arrays.resistance[0] + (d == WEST ? -1 : 1);
    const double *ghosts = face_of_row(level, level->halo.incoming, child->position, d);
    if (!is_on_face(level, child->position, d) || level->wraps[d / 2])
        find_resistances(sums, row_beside(level, child->position, d), d / 2, sums->beside);
    else
        for (size_t x = 0; x < nx; x++)
            sums->beside[x] = ghosts ? (float)ghosts[x] : INACTIVE;
    return sums->beside;
}

static void add_child(struct coarse_row *sums, const struct child *child)
{
    const struct level *level = sums->fine;
    const struct level_row *row = &level->rows[child->position.number];
    const size_t nx = level->size[0];
    memcpy(child->arrays.sink, row->row_sum, nx * sizeof(float));
    find_own_resistances(sums, child);
    for (int d = 0; d < level_directions(level); d++) {
        const int axis = d / 2;
        const float *beside = resistances_beside(sums, child, d);
        const bool is_inside_pair = axis > 0 && is_paired(level, axis, child->position.at[axis]) &&
                                    (size_t)d % 2 != child->position.at[axis] % 2;
        sums->kernels->add_walls(nx, row->to[d], beside, child->arrays.sink);
        if (!is_inside_pair && d != EAST) /* The array of west faces has the east ones too. */
            sums->kernels->add_faces(nx + (d == WEST), row->to[d], row->from[d],
                                     child->arrays.resistance[axis], beside, sums->to[d],
                                     sums->from[d]);
    }
}

static void sum_children(struct coarse_row *sums, struct row_position coarse)
{
    const struct level *fine = sums->fine;
    const size_t nx = fine->size[0], y = coarse.at[1] << fine->coarsened[1],
                 z = coarse.at[2] << fine->coarsened[2];
    const size_t last_y = is_paired(fine, 1, y), last_z = is_paired(fine, 2, z);
    for (int d = 0; d < level_directions(fine); d += d == WEST ? 2 : 1) {
        memset(sums->to[d], 0, (nx + 1) * sizeof(float));
        memset(sums->from[d], 0, (nx + 1) * sizeof(float));
    }
    memset(sums->row_sum, 0, (nx + 1) * sizeof(float));
    for (size_t k = 0; k <= last_z; k++)
        for (size_t j = 0; j <= last_y; j++) {
            sums->children[k][j].position = row_at(fine, y + j, z + k);
            add_child(sums, &sums->children[k][j]);
        }
    for (size_t k = 0; k <= last_z; k++)
        for (size_t j = 0; j <= last_y; j++)
            sums->kernels->add_row_sums(
                nx, sums->children[k][j].arrays, sums->children[k][last_y - j].arrays.sink,
                sums->children[last_z - k][j].arrays.sink, sums->beside, sums->row_sum);
}

/* The array has a zero behind its last cell. */
static void add_pairs(const struct level *fine, const float *array, float *restrict coarse)
{
    if (!fine->coarsened[0])
        memcpy(coarse, array, fine->size[0] * sizeof *array);
    for (size_t x = 0; fine->coarsened[0] && x < (fine->size[0] + 1) / 2; x++)
        coarse[x] = array[2 * x] + array[2 * x + 1];
}

static void pick_faces(const struct level *fine, const float *array, float *restrict coarse)
{
    const size_t step = fine->coarsened[0] ? 2 : 1, cells = (fine->size[0] + step - 1) / step;
    for (size_t x = 0; x < cells; x++)
        coarse[x] = array[step * x];
    coarse[cells] = array[fine->size[0]];
}

/* Where a periodic axis has come down to one cell, its couplings cancel and are left at zero. */
static void fill_builder(const struct coarse_row *sums, struct row_builder *builder)
{
    add_pairs(sums->fine, sums->row_sum, builder->row_sum);
    if (builder->level->grid[0] > 1) {
        pick_faces(sums->fine, sums->to[WEST], builder->to[WEST]);
        pick_faces(sums->fine, sums->from[WEST], builder->from[WEST]);
    }
    for (int d = SOUTH; d < DIRECTIONS; d++)
        if (builder->level->grid[d / 2] > 1) {
            add_pairs(sums->fine, sums->to[d], builder->to[d]);
            add_pairs(sums->fine, sums->from[d], builder->from[d]);
        }
}

static float *take_array(const struct level *fine, const struct multigrid_thread *thread,
                         size_t *taken)
{
    float *array = thread->scratch + (*taken)++ * thread->scratch_pitch;
    memset(array, 0, (fine->pitch + LANES) * sizeof *array);
    return array + 1; /* Some are read from one entry before the first cell. */
}

void coarsen(const struct level *fine, struct multigrid_thread *thread, struct row_builder *builder)
{
    size_t taken = BUILDER_ARRAYS;
    struct coarse_row sums = {fine, thread->coarsening,
                              .row_sum = take_array(fine, thread, &taken)};
    sums.beside = take_array(fine, thread, &taken);
    for (int d = 0; d < DIRECTIONS; d++) {
        sums.to[d] = take_array(fine, thread, &taken);
        sums.from[d] = take_array(fine, thread, &taken);
    }
    for (int i = 0; i < 4; i++) {
        struct child *child = &sums.children[i / 2][i % 2];
        child->arrays.sink = take_array(fine, thread, &taken);
        for (int axis = 0; axis < 3; axis++)
            child->arrays.resistance[axis] = take_array(fine, thread, &taken);
    }

    exchange_resistances(&sums, thread);
    while (builder->next_row < builder->end) {
        sum_children(&sums, row_numbered(builder->level, builder->next_row));
        fill_builder(&sums, builder);
        builder_store_row(builder);
    }
}
