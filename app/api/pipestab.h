/* pipestab: communication-hiding BiCGStab and CG for your own MPI code. See docs/library.md.
 *
 * Functions that return int give 0 on success, 1 if the system was not solved, and 2 for bad input
 * or too little memory. All but pipestab_get, pipestab_text and pipestab_message are collective,
 * and give the same result on every rank. The library never prints or exits, and copies what it is
 * given.
 */
#ifndef PIPESTAB_H
#define PIPESTAB_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pipestab pipestab;

/* MPI must be running. On failure *solver is NULL. */
int pipestab_create(MPI_Comm comm, pipestab **solver);
int pipestab_create_fortran(MPI_Fint comm, pipestab **solver);
void pipestab_destroy(pipestab *solver); /* accepts NULL */

/* An option of the command line, without its dashes: "tol", "1e-8". */
int pipestab_set(pipestab *solver, const char *option, const char *value);

/* Ranks own consecutive rows in rank order, and indices start at 0. Columns may come in any order,
 * and repeated ones are summed. A rank without rows may pass NULL. */
int pipestab_set_csr(pipestab *solver, int64_t local_rows, const int64_t *row_start,
                     const int64_t *global_columns, const double *values);

/* A constant stencil, with zeros beyond the grid. This rank has `size` points from `first`, with x
 * running fastest in its vectors; in 2D the third size is 1. weights[13 + dx + 3 dy + 9 dz] belongs
 * to the neighbour at (dx, dy, dz). */
int pipestab_set_stencil(pipestab *solver, const int64_t grid[3], const int64_t first[3],
                         const int64_t size[3], const double weights[27]);

/* A stencil with `points` coefficients of its own at every point of this rank's box: 5 or 9 in 2D,
 * and 7 or 27 in 3D. The points follow each other with x running fastest. Five or seven are in the
 * order centre, -x, +x, -y, +y, -z, +z. Otherwise the neighbour at (dx, dy, dz) has the index
 * 4 + dx + 3 dy, or 13 + dx + 3 dy + 9 dz. A coefficient that points out of the grid wraps around
 * where `periodic` says so (NULL: nowhere), and is ignored otherwise. */
int pipestab_set_coefficients(pipestab *solver, const int64_t grid[3], const int64_t first[3],
                              const int64_t size[3], const int periodic[3], int points,
                              const double *coefficients);

/* New values, in the order of the last pipestab_set_csr or pipestab_set_coefficients; or a constant
 * stencil's 27 new weights. */
int pipestab_update_values(pipestab *solver, const double *values);

/* out = M \ in, on this rank's entries; returns 0 on success. It is called on all ranks together,
 * on the thread that called pipestab_solve, and may use MPI. */
typedef int pipestab_preconditioner(void *context, const double *in, double *out);

/* In place of the option "precond". Only "lag-bicgstab" needs the transpose. NULL removes it. */
int pipestab_set_preconditioner(pipestab *solver, pipestab_preconditioner *apply,
                                pipestab_preconditioner *apply_transposed, void *context);

/* x is the guess, and then the answer. After 1 it is the best x found, and after 2 untouched. */
int pipestab_solve(pipestab *solver, const double *b, double *x);

/* A number of the last solve, by its name in the command line's JSON: "iterations". */
int pipestab_get(const pipestab *solver, const char *field, double *value);

/* Likewise a text, such as "status", "precond_used", "notes" or "diagnosis"; NULL for any other
 * field. */
const char *pipestab_text(const pipestab *solver, const char *field);

/* Why the last call that failed did. */
const char *pipestab_message(const pipestab *solver);

#ifdef __cplusplus
}
#endif

#endif
