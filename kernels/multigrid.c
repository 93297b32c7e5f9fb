#include "kernels/multigrid.h"

#include <string.h>

#include "kernels/scan.h"

#if WIDTH == 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_LANES_TWICE 0, 0, 1, 1, 2, 2, 3, 3
#define HIGH_LANES_TWICE 4, 4, 5, 5, 6, 6, 7, 7
#elif WIDTH == 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_LANES_TWICE 0, 0, 1, 1
#define HIGH_LANES_TWICE 2, 2, 3, 3
#else
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_LANES_TWICE 0, 0
#define HIGH_LANES_TWICE 1, 1
#endif

/* A loop's own copy of its inputs, which no store can change, and its constant flags. */
struct row_loop {
    struct level_row a;
    struct row_neighbours x;
    const double *b;
    size_t pitch;
    bool has_x, is_3d, transposed;
};

INLINE struct row_loop begin_loop(const struct row_operands *o, const double *b,
                                  const struct row_neighbours *x, bool has_x, bool is_3d,
                                  bool transposed)
{
    return (struct row_loop){
        *o->row, has_x ? *x : (struct row_neighbours){0}, b, o->pitch, has_x, is_3d, transposed};
}

INLINE vec coupling(const struct row_loop *loop, int direction, size_t i)
{
    return load_floats((loop->transposed ? loop->a.from : loop->a.to)[direction] + i);
}

/* It reads nothing beyond the row, where the memory may be another thread's. */
INLINE vec residual_at(const struct row_loop *loop, size_t i)
{
    if (!loop->has_x)
        return load(loop->b + i);
    const double *x = loop->x.own + i;
    const vec here = load(x);
    const vec along_x[2] = {
        __builtin_expect(i > 0, 1) ? load(x - 1) : WINDOW(splat(0), here, WIDTH - 1),
        __builtin_expect(i + WIDTH < loop->pitch, 1) ? load(x + 1) : WINDOW(here, splat(0), 1)};
    /* Two sums halve the chain of dependent operations. */
    vec sum[2] = {load(loop->b + i), -load_floats(loop->a.row_sum + i) * here};
    const int directions = loop->is_3d ? DIRECTIONS : BELOW;
#pragma GCC unroll 6
    for (int d = 0; d < directions; d++) {
        const vec neighbour = d <= EAST ? along_x[d] : load(loop->x.around[d] + i),
                  to = load_floats(loop->a.to[d] + i);
        sum[d % 2] = loop->transposed
                         ? madd(coupling(loop, d, i), neighbour, nmadd(to, here, sum[d % 2]))
                         : madd(to, neighbour - here, sum[d % 2]);
    }
    return sum[0] + sum[1];
}

INLINE void residual_loop(const struct row_operands *o, const double *b,
                          const struct row_neighbours *x, double *r, bool is_3d, bool transposed)
{
    const struct row_loop loop = begin_loop(o, b, x, true, is_3d, transposed);
    for (size_t i = 0; i < loop.pitch; i += WIDTH)
        store(r + i, residual_at(&loop, i));
}

static void residual(const struct row_operands *o, const double *b, const struct row_neighbours *x,
                     double *r)
{
    WITH_FLAGS(residual_loop, o->is_3d, o->transposed, o, b, x, r);
}

INLINE void forward_loop(const struct row_operands *o, const double *b,
                         const struct row_neighbours *x, const struct row_neighbours y, double *out,
                         bool has_x, bool is_3d, bool transposed)
{
    const struct row_loop loop = begin_loop(o, b, x, has_x, is_3d, transposed);
    vec carry = splat(0);
    for (size_t i = 0; i < loop.pitch; i += WIDTH) {
        const vec inverse = load_floats(loop.a.inverse_pivot + i);
        vec sum = madd(coupling(&loop, SOUTH, i), load(y.around[SOUTH] + i), residual_at(&loop, i));
        if (is_3d)
            sum = madd(coupling(&loop, BELOW, i), load(y.around[BELOW] + i), sum);
        store(out + i,
              solve_chain((struct affine){inverse * sum, inverse * coupling(&loop, WEST, i)}, true,
                          &carry));
    }
}

static void forward(const struct row_operands *o, const double *b, const struct row_neighbours *x,
                    const struct row_neighbours *y, double *out)
{
    if (x)
        WITH_FLAGS(forward_loop, o->is_3d, o->transposed, o, b, x, *y, out, true);
    else
        WITH_FLAGS(forward_loop, o->is_3d, o->transposed, o, b, x, *y, out, false);
}

/* What the step has added to the guess, which is the loop's x, on a neighbouring row. */
INLINE vec correction_at(const struct row_loop *loop, const struct row_neighbours *solved,
                         int direction, size_t i)
{
    const vec x = load(solved->around[direction] + i);
    return loop->has_x ? x - load(loop->x.around[direction] + i) : x;
}

INLINE void backward_loop(const struct row_operands *o, const struct row_neighbours *x,
                          const struct row_neighbours *guess, double *out, bool has_guess,
                          bool is_3d, bool transposed)
{
    const struct row_loop loop = begin_loop(o, NULL, guess, has_guess, is_3d, transposed);
    const struct row_neighbours solved = *x;
    vec carry = splat(0);
    for (size_t end = loop.pitch; end > 0; end -= WIDTH) {
        const size_t i = end - WIDTH;
        const vec inverse = load_floats(loop.a.inverse_pivot + i);
        vec sum = coupling(&loop, NORTH, i) * correction_at(&loop, &solved, NORTH, i);
        if (is_3d)
            sum = madd(coupling(&loop, ABOVE, i), correction_at(&loop, &solved, ABOVE, i), sum);
        const vec z = solve_chain(
            (struct affine){madd(inverse, sum, load(out + i)), inverse * coupling(&loop, EAST, i)},
            false, &carry);
        store(out + i, has_guess ? z + load(loop.x.own + i) : z);
    }
}

static void backward(const struct row_operands *o, const struct row_neighbours *x,
                     const struct row_neighbours *guess, double *out)
{
    if (guess)
        WITH_FLAGS(backward_loop, o->is_3d, o->transposed, o, x, guess, out, true);
    else
        WITH_FLAGS(backward_loop, o->is_3d, o->transposed, o, x, guess, out, false);
}

static void add_product(size_t pitch, const float *couplings, const double *x, double *sum)
{
    for (size_t i = 0; i < pitch; i += WIDTH)
        store(sum + i, madd(load_floats(couplings + i), load(x + i), load(sum + i)));
}

/* The rows come in falling order, so this loop runs downwards too. The processor then sees one
 * stream in each array, and prefetches it. A coarse row's padding has room for the zeros that the
 * fine row's last vector may add. */
INLINE void restriction_loop(const struct row_operands *o, const double *b,
                             const struct row_neighbours *x, double *coarse, bool has_x, bool is_3d,
                             bool transposed)
{
    const struct row_loop loop = begin_loop(o, b, x, has_x, is_3d, transposed);
    const bool coarsened = o->coarsened;
    for (size_t i = loop.pitch; !coarsened && i > 0;) {
        i -= WIDTH;
        store(coarse + i,
              madd(load_floats(loop.a.active + i), residual_at(&loop, i), load(coarse + i)));
    }
    for (size_t pair = (loop.pitch / WIDTH + 1) / 2; coarsened && pair-- > 0;) {
        const size_t i = 2 * pair * WIDTH, j = i + WIDTH;
        const vec low = load_floats(loop.a.active + i) * residual_at(&loop, i);
        const vec high = WIDTH < LANES || j < loop.pitch
                             ? load_floats(loop.a.active + j) * residual_at(&loop, j)
                             : splat(0);
        store(coarse + i / 2, load(coarse + i / 2) +
                                  (SHUFFLE(low, high, EVEN_LANES) + SHUFFLE(low, high, ODD_LANES)));
    }
}

static void restrict_row(const struct row_operands *o, const double *b,
                         const struct row_neighbours *x, double *coarse)
{
    if (x)
        WITH_FLAGS(restriction_loop, o->is_3d, o->transposed, o, b, x, coarse, true);
    else
        restriction_loop(o, b, x, coarse, false, false, false);
}

static void prolong_row(const struct row_operands *o, const double *coarse, double *fine)
{
    const float *active = o->row->active;
    const size_t pitch = o->pitch;
    if (!o->coarsened) {
        add_product(pitch, active, coarse, fine);
        return;
    }
    for (size_t i = 0; i < pitch; i += (size_t)2 * WIDTH) {
        const vec parents = load(coarse + i / 2);
        const size_t j = i + WIDTH;
        store(fine + i, madd(load_floats(active + i), SHUFFLE(parents, parents, LOW_LANES_TWICE),
                             load(fine + i)));
        if (WIDTH < LANES || j < pitch)
            store(fine + j, madd(load_floats(active + j),
                                 SHUFFLE(parents, parents, HIGH_LANES_TWICE), load(fine + j)));
    }
}

void PER_ISA(install_multigrid)(struct kernels *table)
{
    static const struct multigrid_kernels own = {residual,     forward,     backward,
                                                 restrict_row, prolong_row, add_product};
    table->multigrid = &own;
}
