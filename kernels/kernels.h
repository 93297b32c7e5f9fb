/* Loops over local memory, compiled once per instruction set and chosen at run time.
 *
 * Unless a kernel says otherwise, its arrays are 64-byte aligned and its lengths are multiples of
 * LANES. Callers pad vectors with zeros, which every kernel keeps, so no loop has a remainder. */
#ifndef PIPESTAB_KERNELS_H
#define PIPESTAB_KERNELS_H

#include "kernels/isa.h"

#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Fast maths drops the tests for NaN and reorders sums: build without -ffast-math or -Ofast"
#endif

enum { LANES = 8 }; /* doubles in a cache line, and in the widest register */

static inline size_t round_to_lanes(size_t count)
{
    return (count + LANES - 1) / LANES * LANES;
}

/* The distance in memory between grid rows of this many points. */
static inline size_t pitch_for(int64_t nx)
{
    return round_to_lanes((size_t)nx + 1);
}

/* A running sum, one part per SIMD lane. */
struct lanes {
    alignas(64) double part[LANES];
};

/* The glossary: the paper's letters, with M the preconditioner.
 *
 *   x  solution       r  residual, b - Ax     r0 shadow residual      p  search direction
 *   g = M\p           s = A g                 l = M\s                 z = A l
 *   k = M\r           w = A k                 m = M\w                 t = A m
 *   q = r - alpha s   u = M\q                 y = A u                 n = M\z,  v = A n
 *
 * Without a preconditioner g, k, l, m, n and u point at p, r, s, w, z and q.
 * Between iterations of pipelined BiCGStab, g holds g - omega l: that saves a pass over g. */
enum { OWN_VECTORS = 6 };
struct operands {
    double *x, *r, *r0, *p, *g, *s, *l, *z, *k, *w, *m, *n, *u, *t, *v;
    double *own[OWN_VECTORS]; /* A method names these in the header of its kernels. */
    double alpha, beta, omega;
    bool preconditioned;
    bool tiled; /* each thread sweeps a tile of a stencil's grid; see trail_units.h */
    bool norms; /* also sum the squares that the gap bound needs */
};

/* The dot products that stopping and the gap bound read, named by their factors and grouped by the
 * reduction that carries them. Each method names its own sums in the header of its kernels. They
 * lie before SUM_QY, or from SUM_OWN_CLOSING on if they belong to the closing reduction alone. */
enum { OWN_SUMS = 14, OWN_CLOSING_SUMS = 4 };
enum sum {
    /* halfway through an iteration */
    SUM_QY = OWN_SUMS,
    SUM_YY,
    SUM_QQ,
    SUM_XX,
    SUM_WW,
    SUM_SS,
    SUM_ZZ,
    SUM_KK,
    SUM_LL,
    SUM_MM,
    /* at its end */
    SUM_OWN_CLOSING,
    SUM_RR = SUM_OWN_CLOSING + OWN_CLOSING_SUMS,
    SUM_GG,
    SUM_NN,
    SUM_UU,
    SUM_LAST_CLOSING = SUM_UU,
    /* with those, after a replacement */
    SUM_REPLACED_XX,
    SUM_REPLACED_GG,
    SUM_REPLACED_SS,
    SUM_REPLACED_LL,
    SUM_REPLACED_ZZ,
    SUM_REPLACED_KK,
    SUM_BB,             /* only in the first reduction of a solve */
    SUM_REPLACED_TOTAL, /* the accumulated solution of the group update */
    /* outside the iteration */
    SUM_SCRATCH_A,
    SUM_SCRATCH_B,
    SUM_UNSCALED_RR, /* the squares of the true residual and of b, under two weightings of the rows
                      */
    SUM_UNSCALED_BB,
    SUM_SCALED_RR,
    SUM_SCALED_BB,
    SUM_COUNT
};

enum stencil_shape { STENCIL_5_POINT, STENCIL_9_POINT, STENCIL_7_POINT, STENCIL_27_POINT };

struct stencil_weights {
    double centre, west, east, south, north, below, above;
    double south_corner, north_corner;
};

/* The weights of the transpose. */
static inline struct stencil_weights transposed_weights(struct stencil_weights a)
{
    return (struct stencil_weights){a.centre, a.east,  a.west,         a.north,       a.south,
                                    a.above,  a.below, a.north_corner, a.south_corner};
}

/* Grid rows whose neighbours all lie at the same distances in memory. Rows are `pitch` apart and
 * end in 1 to LANES zeros, which serve as the boundary in x. */
struct stencil_rows {
    struct lanes tail_mask; /* over a row's last LANES elements: 1 on a grid point, 0 on padding */
    struct stencil_weights weight;
    ptrdiff_t south, north, below, above;
    size_t pitch;
    enum stencil_shape shape;
};

/* A grid point's neighbours. The axis is direction / 2, and the opposite is direction ^ 1. */
enum direction { WEST, EAST, SOUTH, NORTH, BELOW, ABOVE, DIRECTIONS };

/* The coefficients of one grid row, where they vary from point to point. Each array
 * has one value for each point of the row, is padded with zeros to the pitch, and needs no
 * alignment. The arrays along x are zero where they point out of the row. */
struct coefficient_row {
    const double *centre, *neighbour[DIRECTIONS];
    double beyond[2]; /* what multiplies the ghosts beyond the row's west and east ends */
};

/* A stored matrix in the sliced ELLPACK format (SELL), with chunks of LANES rows. Step k of a chunk
 * holds the k-th entry of each row, or a zero. Its columns take as few bytes as the chunk allows.
 */
enum chunk_kind {
    CHUNK_RUNS, /* consecutive in every step: one int32_t, and a plain load */
    CHUNK_NEAR, /* an int16_t for each row, counted from the chunk's first element */
    CHUNK_FAR,  /* an int32_t for each row */
};

struct sell_chunk {
    uint32_t first_step, index_at; /* the next chunk's first step is this one's end */
    enum chunk_kind kind;
};

struct sell_matrix {
    struct sell_chunk *chunk;
    struct lanes *value; /* by step */
    int32_t *index;
};

/* One block of a sweep, and where its products come from. */
struct segment {
    size_t begin, length;
    bool backward;
    struct lanes *sums; /* indexed by enum sum */

    /* Indexed from 0. `current` is the product whose input the last sweep made, and `previous` the
     * one that the last sweep also used. */
    const double *current, *previous;

    /* If `stencil` is set, which needs a method without a preconditioner, the loop computes the
     * current product itself from current_in, and also stores it if there is a current_out.
     * Unless `ahead` is 0, the loop also works on the block that many elements further on: it
     * computes the previous product from previous_in into previous_out[0 ...], or else the
     * update that makes current_in. Both inputs must be set, so a loop with one product passes
     * it twice. */
    const struct stencil_rows *stencil;
    const double *current_in, *previous_in;
    double *current_out, *previous_out;
    ptrdiff_t ahead;

    /* With a SELL matrix too, the loop computes the current product from current_in, but leads
     * nothing. */
    const struct sell_matrix *sell;
};

/* Returns the words per element that it read plus wrote, not counting the products. */
typedef int update_kernel(const struct operands *operands, const struct segment *segment);

struct visit;        /* See methods/visit.h. */
struct lagged_visit; /* See methods/lagged.h. */
typedef int stage_kernel(const struct operands *operands, const struct visit *visit);

/* Compressed sparse rows. These arrays need no alignment or padding. */
struct csr {
    int64_t *start;
    int32_t *column;
    double *value;
};

/* A unit triangular matrix stored by diagonals: the one beside the main diagonal, and up to three
 * that lie more than LANES away from it. Diagonals need no alignment. */
enum { MAX_FAR_BANDS = 3 };
struct bands {
    const double *near;
    const double *far[MAX_FAR_BANDS];
    size_t distance[MAX_FAR_BANDS];
    int far_count;
};

/* M = L D U, with unit L and U, in either storage. */
struct banded_factors {
    struct bands lower, upper;
    const double *inverse_pivot;
    double *work; /* with zeros on both sides, as far as the bands reach */
};

struct csr_factors {
    struct csr lower, upper;
    const double *inverse_pivot;
};

/* The one dispatch table, which has every kernel for one instruction set. */
struct kernels {
    int isa;

    /* The methods' fused updates. Each file in methods/ states their formulas. */
    update_kernel *classic_direction, *classic_sigma, *classic_half, *classic_omega, *classic_step;
    update_kernel *pipe_first, *pipe_second, *lag_half, *lag_step;
    update_kernel *cg_direction, *cg_sigma, *cg_step, *pipe_cg_step;
    stage_kernel *early_z, *early_v, *early_step, *early_t;
    void (*lagged_rows)(const struct operands *operands, const struct lagged_visit *visit);

    const struct multigrid_kernels *multigrid;
    const struct coarsening_kernels *coarsening;

    /* out[i] = element (begin + i) of A in */
    void (*stencil)(const struct stencil_rows *rows, size_t begin, size_t length, const double *in,
                    double *out);
    /* The same for elements [begin, end) of one grid row, where `in` is that row and `around` holds
     * the rows to its SOUTH and so on. */
    void (*variable_stencil)(const struct coefficient_row *row, bool is_3d, size_t begin,
                             size_t end, const double *in, const double *const around[DIRECTIONS],
                             double *out);
    /* Nine points of a wider stencil: three along each of three rows, each with an array of
     * weights, or if `is_uniform` with that array's second weight. It sets `out`, or adds to it. */
    void (*nine_points)(const double *const weight[9], bool is_uniform, const double *const rows[3],
                        size_t begin, size_t end, bool adds, double *out);
    void (*sell_product)(const struct sell_matrix *matrix, size_t begin, size_t length,
                         const double *in, double *out);
    /* out = M \ in, in stretches [begin, end): the forward substitution through all of
     * them, and then the backward one */
    void (*banded_solve)(const struct banded_factors *m, bool forward, size_t begin, size_t end,
                         const double *in, double *out);
    void (*csr_solve)(const struct csr_factors *m, bool forward, size_t begin, size_t end,
                      const double *in, double *out);

    /* out = (the transpose of M) \ in */
    void (*csr_solve_transposed)(const struct csr_factors *m, size_t length, const double *in,
                                 double *out);

    /* In this order: sum += (a, b); sum += (weights .* a, weights .* a); out = a + factor b; and
     * out = a .* b. */
    void (*dot)(size_t length, const double *a, const double *b, struct lanes *sum);
    void (*weighted_squares)(size_t length, const double *weights, const double *a,
                             struct lanes *sum);
    void (*add_scaled)(size_t length, const double *a, double factor, const double *b, double *out);
    void (*multiply)(size_t length, const double *a, const double *b, double *out);
    void (*add_weighted)(size_t length, const float *a, const double *b,
                         double *out); /* out += a .* b */
};

/* The instruction sets of this build, slowest first. Set 0, "baseline", runs everywhere. */
const char *isa_name(int isa);
bool isa_runs_here(int isa);
struct kernels kernels_for(int isa);

#endif
