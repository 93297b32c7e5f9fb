#include "tests/reference.h"

#include <stdlib.h>
#include <string.h>

static double weight_at(struct stencil_weights a, int dx, int dy, int dz)
{
    const double plane[3][3] = {{a.south_corner, a.south, a.south_corner},
                                {a.west, a.centre, a.east},
                                {a.north_corner, a.north, a.north_corner}};
    if (dz != 0)
        return dx || dy ? 0 : dz < 0 ? a.below : a.above;
    return plane[dy + 1][dx + 1];
}

struct reference reference_create(const struct stencil *stencil)
{
    const int64_t nx = stencil->grid[0], ny = stencil->grid[1], nz = stencil->grid[2];
    struct reference reference = {.n = (size_t)(nx * ny * nz)};
    reference.rows = calloc(reference.n, sizeof *reference.rows);
    for (int64_t i = 0; i < nx * ny * nz; i++)
        for (int p = 0; p < 27; p++) {
            const int dx = p % 3 - 1, dy = p / 3 % 3 - 1, dz = p / 9 - 1;
            const int64_t x = i % nx + dx, y = i / nx % ny + dy, z = i / nx / ny + dz;
            const double weight = weight_at(stencil->weight, dx, dy, dz);
            if (weight == 0 || x < 0 || x >= nx || y < 0 || y >= ny || z < 0 || z >= nz)
                continue;
            struct reference_row *row = &reference.rows[i];
            if (p == 13)
                row->diagonal = row->count;
            row->column[row->count] = (size_t)(x + nx * (y + ny * z));
            row->value[row->count++] = weight;
        }
    return reference;
}

void reference_destroy(struct reference *reference)
{
    free(reference->rows);
}

void reference_factorise(struct reference *reference, const double *owner)
{
    reference->preconditioned = true;
    for (size_t i = 0; i < reference->n; i++) {
        struct reference_row *row = &reference->rows[i];
        for (int e = 0; e < row->count; e++)
            row->factor[e] = owner[row->column[e]] == owner[i] ? row->value[e] : 0;
        for (int e = 0; e < row->diagonal; e++) {
            const struct reference_row *pivot = &reference->rows[row->column[e]];
            row->factor[e] /= pivot->factor[pivot->diagonal];
            for (int f = e + 1; f < row->count; f++)
                for (int g = pivot->diagonal + 1; g < pivot->count; g++)
                    if (pivot->column[g] == row->column[f])
                        row->factor[f] -= row->factor[e] * pivot->factor[g];
        }
    }
}

void reference_multiply(const struct reference *reference, const double *in, double *out)
{
    for (size_t i = 0; i < reference->n; i++) {
        out[i] = 0;
        for (int e = 0; e < reference->rows[i].count; e++)
            out[i] += reference->rows[i].value[e] * in[reference->rows[i].column[e]];
    }
}

void reference_precondition(const struct reference *reference, const double *in, double *out)
{
    memcpy(out, in, reference->n * sizeof *in);
    for (size_t i = 0; reference->preconditioned && i < reference->n; i++)
        for (int e = 0; e < reference->rows[i].diagonal; e++)
            out[i] -= reference->rows[i].factor[e] * out[reference->rows[i].column[e]];
    for (size_t i = reference->n; reference->preconditioned && i-- > 0;) {
        const struct reference_row *row = &reference->rows[i];
        for (int e = row->diagonal + 1; e < row->count; e++)
            out[i] -= row->factor[e] * out[row->column[e]];
        out[i] /= row->factor[row->diagonal];
    }
}

struct vectors {
    double *x, *r, *r0, *p, *g, *s, *l, *z, *k, *w, *m, *t, *q, *u, *y, *n, *v;
};

static double dot(const struct reference *reference, const double *a, const double *b)
{
    double sum = 0;
    for (size_t i = 0; i < reference->n; i++)
        sum += a[i] * b[i];
    return sum;
}

/* out = a + factor (b + inner c) */
static void update(const struct reference *reference, double *out, const double *a, double factor,
                   const double *b, double inner, const double *c)
{
    for (size_t i = 0; i < reference->n; i++)
        out[i] = a[i] + factor * (b[i] + (c ? inner * c[i] : 0));
}

/* middle = M \ in, out = A middle */
static void apply(const struct reference *reference, const double *in, double *middle, double *out)
{
    reference_precondition(reference, in, middle);
    reference_multiply(reference, middle, out);
}

static void algorithm_1(const struct reference *reference, int iterations, struct vectors v)
{
    memcpy(v.p, v.r, reference->n * sizeof *v.p);
    for (int i = 0; i < iterations; i++) {
        apply(reference, v.p, v.g, v.s);
        const double rho = dot(reference, v.r0, v.r), alpha = rho / dot(reference, v.r0, v.s);
        update(reference, v.q, v.r, -alpha, v.s, 0, NULL);
        apply(reference, v.q, v.u, v.y);
        const double omega = dot(reference, v.q, v.y) / dot(reference, v.y, v.y);
        update(reference, v.x, v.x, alpha, v.g, omega / alpha, v.u);
        update(reference, v.r, v.q, -omega, v.y, 0, NULL);
        update(reference, v.p, v.r, alpha / omega * dot(reference, v.r0, v.r) / rho, v.p, -omega,
               v.s);
    }
}

static void algorithm_2(const struct reference *reference, int iterations, struct vectors v)
{
    apply(reference, v.r, v.k, v.w);
    apply(reference, v.w, v.m, v.t);
    double rho = dot(reference, v.r0, v.r), alpha = rho / dot(reference, v.r0, v.w), beta = 0,
           omega = 0;
    for (int i = 0; i < iterations; i++) {
        update(reference, v.g, v.k, beta, v.g, -omega, v.l);
        update(reference, v.s, v.w, beta, v.s, -omega, v.z);
        update(reference, v.l, v.m, beta, v.l, -omega, v.n);
        update(reference, v.z, v.t, beta, v.z, -omega, v.v);
        update(reference, v.q, v.r, -alpha, v.s, 0, NULL);
        update(reference, v.u, v.k, -alpha, v.l, 0, NULL);
        update(reference, v.y, v.w, -alpha, v.z, 0, NULL);
        apply(reference, v.z, v.n, v.v);
        omega = dot(reference, v.q, v.y) / dot(reference, v.y, v.y);
        update(reference, v.x, v.x, alpha, v.g, omega / alpha, v.u);
        update(reference, v.r, v.q, -omega, v.y, 0, NULL);
        update(reference, v.k, v.u, -omega, v.m, -alpha, v.n);
        update(reference, v.w, v.y, -omega, v.t, -alpha, v.v);
        apply(reference, v.w, v.m, v.t);
        beta = alpha / omega * dot(reference, v.r0, v.r) / rho;
        rho = dot(reference, v.r0, v.r);
        alpha = rho / (dot(reference, v.r0, v.w) + beta * dot(reference, v.r0, v.s) -
                       beta * omega * dot(reference, v.r0, v.z));
    }
}

/* Algorithm 1 with the omega of two iterations before. It takes alpha and beta from the vectors
 * themselves, so it shares nothing with the recurrences of the moments. */
static void lagged(const struct reference *reference, int iterations, struct vectors v)
{
    memcpy(v.p, v.r, reference->n * sizeof *v.p);
    apply(reference, v.r, v.k, v.w);
    double omega = dot(reference, v.r, v.w) / dot(reference, v.w, v.w), next_omega = omega;
    for (int i = 0; i < iterations; i++) {
        apply(reference, v.p, v.g, v.s);
        const double rho = dot(reference, v.r0, v.r), alpha = rho / dot(reference, v.r0, v.s);
        update(reference, v.q, v.r, -alpha, v.s, 0, NULL);
        apply(reference, v.q, v.u, v.y);
        update(reference, v.x, v.x, alpha, v.g, omega / alpha, v.u);
        update(reference, v.r, v.q, -omega, v.y, 0, NULL);
        update(reference, v.p, v.r, alpha / omega * dot(reference, v.r0, v.r) / rho, v.p, -omega,
               v.s);
        omega = next_omega;
        next_omega = dot(reference, v.q, v.y) / dot(reference, v.y, v.y);
    }
}

/* Pipelined CG has these same iterates. */
static void conjugate_gradients(const struct reference *reference, int iterations, struct vectors v)
{
    double rho = 1;
    for (int i = 0; i < iterations; i++) {
        reference_precondition(reference, v.r, v.k);
        update(reference, v.p, v.k, dot(reference, v.r, v.k) / rho, v.p, 0, NULL);
        rho = dot(reference, v.r, v.k);
        reference_multiply(reference, v.p, v.s);
        const double alpha = rho / dot(reference, v.p, v.s);
        update(reference, v.x, v.x, alpha, v.p, 0, NULL);
        update(reference, v.r, v.r, -alpha, v.s, 0, NULL);
    }
}

void reference_iterate(const struct reference *reference, const char *method, int iterations,
                       const double *b, double *x)
{
    struct vectors v = {.x = x};
    double **others[] = {&v.r, &v.r0, &v.p, &v.g, &v.s, &v.l, &v.z, &v.k,
                         &v.w, &v.m,  &v.t, &v.q, &v.u, &v.y, &v.n, &v.v};
    const size_t count = sizeof others / sizeof *others;
    double *memory = calloc(count * reference->n, sizeof *memory);
    for (size_t i = 0; i < count; i++)
        *others[i] = memory + i * reference->n;

    reference_multiply(reference, x, v.r);
    update(reference, v.r, b, -1, v.r, 0, NULL);
    memcpy(v.r0, reference->shadow ? reference->shadow : v.r, reference->n * sizeof *v.r0);
    if (strcmp(method, "bicgstab") == 0)
        algorithm_1(reference, iterations, v);
    else if (strcmp(method, "pipe-bicgstab") == 0)
        algorithm_2(reference, iterations, v);
    else if (strcmp(method, "lag-bicgstab") == 0)
        lagged(reference, iterations, v);
    else
        conjugate_gradients(reference, iterations, v);
    free(memory);
}
