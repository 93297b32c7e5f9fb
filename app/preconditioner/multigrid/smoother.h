/* The smoother: one step of ILU(0) on each thread's tile, with the true residual. For these
 * stencils the factors are the matrix's own couplings and one pivot for each cell.
 *
 * Where one tile's last layer meets another's first, the factors join the two: that first layer is
 * eliminated before that last one. Each thread then needs the other's layer a whole pass after it
 * was solved, so the couplings between them cost no waiting.
 *
 * A step passes over the tile twice. The first pass prolongs, computes the residual and substitutes
 * forward. The second substitutes backward, computes the new residual and restricts it. Each of
 * these runs a layer behind the one before, and so finds its operands in cache. */
#ifndef PIPESTAB_MULTIGRID_SMOOTHER_H
#define PIPESTAB_MULTIGRID_SMOOTHER_H

#include "app/preconditioner/multigrid/level.h"

/* Computes the pivots of the thread's tile, and returns the bytes that they take. */
double smoother_factorise(struct level *level, const struct multigrid_thread *thread);

enum guess_kind {
    GUESS_ZERO,
    GUESS_CORRECTED,  /* the coarser level's x is first added to it, and its faces are exchanged */
    GUESS_OLD_GHOSTS, /* other ranks' values are those of the last exchange */
    GUESS_NO_GHOSTS,  /* they count as zero */
};

/* One step. All threads call it, once `b` and the coarser level's x are ready on all of them. */
struct smoothing {
    const double *b;
    enum guess_kind kind;
    double *guess, *result; /* result = guess + M \ (b - A guess); a zero guess is NULL */
    bool restricts;         /* the result's residual becomes the coarser level's b */
};
void smooth(const struct level *level, struct multigrid_thread *thread, struct smoothing step);

/* The words that a step moves on this rank. It reads the matrix's arrays twice, and moves 5 words
 * of vectors for each element from a zero guess, and 7 from another. */
static inline double smoother_words(const struct level *level, bool has_guess)
{
    return (has_guess ? 7 : 5) * (double)(level_row_count(level) * level->pitch) +
           2 * level->coefficient_bytes / sizeof(double);
}

#endif
