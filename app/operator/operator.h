/* What the solver needs of a matrix: this rank's rows, applied one block at a time.
 *
 * A vector has LANES zeros in front, then `length` elements that the rank owns, then `ghost_length`
 * elements for other ranks' values. Owned elements that stand for no unknown are padding and hold
 * 0. An operator's memory belongs to the pool that it was made from. */
#ifndef PIPESTAB_OPERATOR_H
#define PIPESTAB_OPERATOR_H

#include "app/operator/tiling.h"
#include "comm/halo.h"
#include "kernels/kernels.h"

struct block {
    size_t begin, end;         /* its elements; multiples of LANES */
    int first_read, last_read; /* the blocks that its rows read */
    bool reads_ghosts;
    bool fusable; /* the operator's fusable_rows describe all of it */
    double cost;  /* relative, for distributing blocks among threads */
};

/* How the rows are divided among ranks and threads. With `fixed_blocks`, the blocks are the same
 * however many ranks and threads share them, which makes the sums reproducible. */
struct decomposition {
    int ranks, rank, threads; /* ranks and threads from these counts on get no rows */
    bool fixed_blocks;
    bool transposed;       /* the transpose is wanted too */
    int tiled;             /* if not 0, tiles are wanted, for at most this many threads a rank */
    int tile_halo_depth;   /* 1, or 2 if one exchange serves two products; see tile_halo.h */
    const struct box *box; /* the user's box of a grid, to be kept if the above allow it; or NULL */
    int ranks_per_node;
    bool short_blocks; /* several of them, in every vector, must fit in the cache together */
};

/* Chooses the number of elements in a block. A thread should have many blocks, so that it tests
 * for the reduction often, and each should be long enough to keep the streams from memory going.
 * The number of fixed blocks is that of the cores in the paper's cluster. */
enum { LONGEST_BLOCK = 32768, SHORT_BLOCK = 2048, FIXED_BLOCKS = 180 };
static inline size_t block_length(struct decomposition decomposition, int64_t unknowns,
                                  int64_t shortest)
{
    const int64_t blocks = decomposition.fixed_blocks
                               ? FIXED_BLOCKS
                               : INT64_C(32) * decomposition.ranks * decomposition.threads;
    const int64_t elements = unknowns / blocks < shortest ? shortest : unknowns / blocks;
    const int64_t longest = decomposition.short_blocks ? SHORT_BLOCK : LONGEST_BLOCK;
    return round_to_lanes((size_t)(elements < longest ? elements : longest));
}

/* What a problem will take on this rank, known before it is built. */
struct footprint {
    double elements;     /* in one vector, ghosts included */
    double entries;      /* of the local rows, as if stored */
    double matrix_bytes; /* that the operator keeps, and reads in each product */
    struct tiling tiling;
    bool is_stored;
};

struct linear_operator {
    const struct kernels *kernels;
    int64_t unknowns; /* on all ranks */
    size_t length, ghost_length;
    struct block *blocks;
    int block_count;
    struct halo_plan halo;

    bool symmetric;
    double norm;         /* the larger of the 1-norm and the infinity norm */
    double diameter;     /* about how many products carry a value across the whole system */
    int row_width;       /* the most entries in any row */
    double mean_width;   /* of stored rows */
    double matrix_bytes; /* as in the footprint */

    const struct stencil_rows *fusable_rows; /* for kernels to apply in their own loops; or NULL */
    const struct sell_matrix *sell;          /* likewise */
    struct tiling tiling;
    const struct rows *rows; /* of a stored matrix, with their global columns; or NULL */

    /* The grid of a stencil, and this rank's part of it; NULL for a stored matrix. */
    const struct stencil *stencil;
    const struct stencil_layout *layout;
    const struct coefficient_row *coefficients; /* by grid row; NULL unless they vary */
    const struct wide_row *wide_rows; /* of a wide stencil, whose `coefficients` are collapsed */
    bool is_negated;                  /* a stencil's entries off the diagonal are mostly positive */

    /* The transpose, if the decomposition asks for it. It has the same blocks and halo, but any
     * of its rows may read any element. */
    const struct linear_operator *transposed;

    /* If band_count > 0, every entry lies on the diagonal, beside it, or one of these distances
     * from it, each more than LANES. */
    int band_count;
    size_t bands[MAX_FAR_BANDS];

    /* Together, in this order, they write a block's rows of A in to out[0 ...]. `apply_interior`
     * reads no ghost. `apply_boundary` is called only for blocks that read ghosts. */
    void (*apply_interior)(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out);
    void (*apply_boundary)(const struct linear_operator *a, const struct block *block,
                           const double *in, double *out);

    /* If this is set, each thread calls it for its own elements before the first product and after
     * new values. It copies the values into the form that the kernels read. */
    void (*load_values)(const struct linear_operator *a, size_t begin, size_t end);

    /* A row's entries in owned columns, ascending, and their count; 0 for padding. */
    int (*row)(const struct linear_operator *a, size_t element, size_t *columns, double *values);

    /* The global number of the unknown at an element, from 0, or -1 for padding. It rises with
     * the element. */
    int64_t (*unknown_at)(const struct linear_operator *a, size_t element);

    const int32_t
        *row_names; /* by element, the caller's number for a row that was moved; or NULL */
};

/* An element's row as the caller knows it, from 1. */
static inline int64_t row_name(const struct linear_operator *a, size_t element)
{
    return 1 + (a->row_names ? a->row_names[element] : a->unknown_at(a, element));
}

/* A well-mixed function of its argument, for reproducible pseudo-random numbers. */
static inline uint64_t hash_bits(uint64_t bits)
{
    for (int round = 0; round < 3; round++) {
        bits = (bits + 1) * UINT64_C(0x9e3779b97f4a7c15);
        bits ^= bits >> 29;
    }
    return bits;
}

/* In [-1, 1), from a seed and a global index, and so not from how the unknowns are distributed. */
static inline double random_at(uint64_t seed, int64_t index)
{
    return (double)(hash_bits(hash_bits(seed) + (uint64_t)index) >> 11) * 0x1p-52 - 1;
}

#endif
