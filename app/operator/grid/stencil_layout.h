/* Where a rank's box of the grid lies in its vectors: rows, blocks and ghosts.
 *
 * Rows run along x and are numbered y + ny z. Each is padded with zeros to a pitch that is a
 * multiple of LANES. Ghosts of a y or z face are whole padded rows. Those of an x face are one
 * value per row, with an element before and after for the 9-point stencil's corners. */
#ifndef PIPESTAB_STENCIL_LAYOUT_H
#define PIPESTAB_STENCIL_LAYOUT_H

#include "app/operator/operator.h"
#include "comm/cartesian.h"

struct stencil {
    enum stencil_shape shape;
    int64_t grid[3];
    struct stencil_weights weight;
    bool varies;      /* each point has coefficients of its own, which replace `weight` */
    bool periodic[3]; /* only if it varies, and along axes of more than one point */
};

struct stencil_layout {
    struct box box;
    size_t nx, ny, nz, pitch;
    size_t length, ghost_length;
    size_t ghosts[3][2];   /* where each face's ghosts begin, by axis and side; 0 for none */
    size_t edge_ghosts[4]; /* the same for the rows across the edges along x, as in box_halo.h */
    struct tiling tiling;
    int tile_halo_depth; /* as in the decomposition, or 0 without tiles */
};

static inline int stencil_point_count(const struct stencil *stencil)
{
    return (int[]){5, 9, 7, 27}[stencil->shape];
}

static inline enum stencil_shape stencil_shape_for(const int64_t grid[3], bool has_corners)
{
    return grid[2] > 1 ? (has_corners ? STENCIL_27_POINT : STENCIL_7_POINT)
                       : (has_corners ? STENCIL_9_POINT : STENCIL_5_POINT);
}

static inline bool stencil_has_corners(const struct stencil *stencil)
{
    return stencil_point_count(stencil) >= 9;
}

/* A wide stencil has corners, and keeps its weights by grid rows, which its boxes never cut. */
static inline bool stencil_is_wide(const struct stencil *stencil)
{
    return stencil->varies && stencil_has_corners(stencil);
}

/* Lagged BiCGStab's single sweep applies the stencil twice, so it reads this many rows beyond a
 * rank's box. No box is thinner than that, and so only adjacent ranks exchange rows. */
enum { TILE_HALO_DEPTH = 2 };

/* Whether each thread gets a tile of whole rows, to which the kernels can apply the stencil. */
bool stencil_splits_into_tiles(const struct stencil *stencil, struct decomposition decomposition);

struct stencil_layout stencil_layout(const struct stencil *stencil,
                                     struct decomposition decomposition);

/* Fills in all that follows from the grid: an operator's sizes, blocks, halo, bands and numbering.
 * The stencil and the layout must outlive it. */
struct linear_operator stencil_operator_base(const struct stencil *stencil,
                                             const struct stencil_layout *layout,
                                             struct decomposition decomposition,
                                             const struct kernels *kernels, struct pool *pool);

static inline bool row_is_on_face(const struct stencil *stencil,
                                  const struct stencil_layout *layout, size_t y, size_t z)
{
    return y == 0 || y == layout->ny - 1 ||
           (stencil->shape == STENCIL_7_POINT && (z == 0 || z == layout->nz - 1));
}

/* The element at which the row across a y or z face of a grid row begins. At the grid's boundary
 * the coefficients are zero, and the row itself serves. */
static inline size_t row_across(const struct stencil_layout *layout, size_t y, size_t z,
                                int direction)
{
    const size_t row = y + layout->ny * z, side = (size_t)direction % 2;
    const bool along_y = direction <= NORTH;
    if ((along_y ? y : z) != side * ((along_y ? layout->ny : layout->nz) - 1)) {
        const size_t stride = along_y ? 1 : layout->ny;
        return (side ? row + stride : row - stride) * layout->pitch;
    }
    const size_t ghosts = layout->ghosts[direction / 2][side];
    return ghosts ? ghosts + (along_y ? z : y) * layout->pitch : row * layout->pitch;
}

/* Whether a row lies on a y or z face that has ghosts. */
static inline bool row_reads_ghost_rows(const struct stencil_layout *layout, size_t y, size_t z)
{
    return (y == 0 && layout->ghosts[1][0]) || (y == layout->ny - 1 && layout->ghosts[1][1]) ||
           (z == 0 && layout->ghosts[2][0]) || (z == layout->nz - 1 && layout->ghosts[2][1]);
}

#endif
