/* The system that the options name: a test problem, or a matrix that rank 0 reads. */
#ifndef PIPESTAB_PROBLEM_H
#define PIPESTAB_PROBLEM_H

#include "app/operator/problems/test_problems.h"
#include "app/setup/system_solve.h"

struct problem_request {
    int test_problem; /* an enum test_problem */
    int64_t grid[3];
    double shift;
    const char *matrix, *rhs, *guess; /* paths, or NULL; a matrix replaces the test problem */
    int64_t rhs_column;
    bool random_rhs; /* b is that of random_rhs_at */
    bool symmetric;  /* the file holds one triangle */
};

struct problem {
    struct config config; /* A command that changes this must call system_invalidate. */
    struct linear_system system;
    double read_seconds; /* to read and assemble a matrix on rank 0, or to generate coefficients */
    bool is_triangular;  /* as the file of a symmetric matrix may be, without saying so */
    bool has_rhs;        /* the matrix's file holds one too */
};

/* Collective. The right-hand side of --random-rhs, in the matrix's pool; or NULL on all ranks. */
const double *problem_random_rhs(struct user_matrix *matrix, struct error *error);

/* Collective. Close the system whether or not this succeeds. */
bool problem_load(struct problem *problem, const struct problem_request *request,
                  const struct config *config, const struct machine *machine, struct error *error);

#endif
