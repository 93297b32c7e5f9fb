/* Each instruction set's operators and preconditioners against the plain reference. The fused
 * updates are checked through the iterates, in mpi/iterates.c. */
#include "app/operator/grid/stencil_operator.h"
#include "app/preconditioner/types.h"
#include "kernels/exact_sum.h"
#include "tests/reference.h"
#include "tests/support.h"

#include <math.h>

static const int64_t widths[] = {1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 67, 2051, 33001};

/* Every weight differs, so that no two neighbours can be mixed up unnoticed. */
static struct stencil random_stencil(enum stencil_shape shape, int64_t width, uint64_t *seed)
{
    const bool wide = width > 1000, is_3d = shape == STENCIL_7_POINT,
               corners = shape == STENCIL_9_POINT;
    struct stencil stencil = {shape,
                              {width, 1 + (int64_t)random_below(seed, wide ? 4 : 40),
                               is_3d ? 1 + (int64_t)random_below(seed, 4) : 1},
                              .weight = {10, random_real(seed), random_real(seed),
                                         random_real(seed), random_real(seed), 0, 0, 0, 0}};
    *(is_3d ? &stencil.weight.below : &stencil.weight.south_corner) =
        is_3d || corners ? random_real(seed) : 0;
    *(is_3d ? &stencil.weight.above : &stencil.weight.north_corner) =
        is_3d || corners ? random_real(seed) : 0;
    return stencil;
}

/* The member of a team of one thread on one rank, which makes no MPI call. */
static struct member *only_member(void)
{
    static const struct communicator alone = {.size = 1};
    static const struct halo_plan no_halo;
    static struct binding binding = {.plan.thread_count = 1};
    const struct team_plan plan = {PROGRESS_POLL, .halo = &no_halo};
    return team_join(team_create(&alone, &test_pool, &binding, plan, &(struct error){""}),
                     &test_pool, 0, NULL, 0);
}

/* (y, M \ in) = (the transpose's solve on y, in), for any y. */
static void check_transpose(struct preconditioner *m, size_t length, const double *in,
                            const double *out, uint64_t *seed)
{
    double *y = zeros(length, sizeof *y), *back = zeros(length, sizeof *back), difference = 0;
    for (size_t i = 0; i < length; i++)
        y[i] = in[i] != 0 ? random_real(seed) : 0;
    m->apply_transposed(m, only_member(), y, back);
    for (size_t i = 0; i < length; i++)
        difference += y[i] * out[i] - back[i] * in[i];
    assert_near(difference, 0, 1e-12, "transposed solve");
}

static void check_case(const struct stencil *stencil, const struct kernels *kernels,
                       const struct preconditioner_type *kind, uint64_t *seed)
{
    struct reference reference = reference_create(stencil);
    struct linear_operator *a = stencil_operator_create(
        stencil, (struct decomposition){.ranks = 1, .threads = 1}, kernels, &test_pool);
    double *memory = zeros(LANES + a->length + a->ghost_length, sizeof *memory),
           *in = memory + LANES;
    double *out = zeros(a->length, sizeof *out), *owner = zeros(reference.n, sizeof *owner);
    double *plain = zeros(reference.n, sizeof *plain),
           *expected = zeros(reference.n, sizeof *expected);
    for (size_t i = 0; i < a->length; i++) {
        out[i] = NAN;
        if (a->unknown_at(a, i) >= 0)
            in[i] = plain[a->unknown_at(a, i)] = random_real(seed);
    }

    if (kind == &precond_none) {
        reference_multiply(&reference, plain, expected);
        for (int b = 0; b < a->block_count; b++)
            a->apply_interior(a, &a->blocks[b], in, out + a->blocks[b].begin);
    } else {
        for (size_t i = 0; kind == &precond_jacobi && i < reference.n; i++)
            owner[i] = (double)i;
        reference_factorise(&reference, owner);
        reference_precondition(&reference, plain, expected);
        struct error error;
        struct preconditioner *m =
            kind->create((struct local_block){a, .end = a->length}, &test_pool, &error);
        assert_non_null(m);
        m->apply(m, only_member(), in, out);
        check_transpose(m, a->length, in, out, seed);
    }
    for (size_t i = 0; i < a->length; i++) {
        const int64_t unknown = a->unknown_at(a, i);
        assert_near(out[i], unknown < 0 ? 0 : expected[unknown], unknown < 0 ? 0 : 1e-14,
                    isa_name(kernels->isa));
    }
    pool_release(&test_pool);
    reference_destroy(&reference);
}

static void check_all(const struct preconditioner_type *kind)
{
    uint64_t seed = 1;
    for (int isa = 0; isa < ISA_COUNT && isa_runs_here(isa); isa++)
        for (enum stencil_shape shape = STENCIL_5_POINT; shape <= STENCIL_7_POINT; shape++)
            for (size_t w = 0; w < COUNT(widths); w++) {
                const struct kernels kernels = kernels_for(isa);
                struct stencil stencil = random_stencil(shape, widths[w], &seed);
                if (kind == &precond_icc) {
                    stencil.weight.east = stencil.weight.west;
                    stencil.weight.north = stencil.weight.south;
                    stencil.weight.above = stencil.weight.below;
                    stencil.weight.north_corner = stencil.weight.south_corner;
                }
                check_case(&stencil, &kernels, kind, &seed);
            }
}

TEST(stencils_match_the_reference)
{
    check_all(&precond_none);
}

TEST(preconditioners_match_the_reference)
{
    check_all(&precond_jacobi);
    check_all(&precond_icc);
    check_all(&precond_ilu);
}

static double exact_total(const double *terms, size_t count, size_t parts)
{
    double total[EXACT_WORDS] = {0}, words[EXACT_WORDS];
    for (size_t part = 0; part < parts; part++) {
        struct exact_sum sum = {{0}};
        for (size_t i = part; i < count; i += parts)
            exact_sum_add(&sum, terms[i]);
        exact_sum_export(&sum, words);
        for (int w = 0; w < EXACT_WORDS; w++)
            total[w] += words[w];
    }
    return exact_sum_value(total);
}

TEST(exact_sums_lose_nothing_in_any_grouping)
{
    uint64_t seed = 2;
    for (int round = 0; round < 200; round++) {
        double terms[101];
        for (int i = 0; i < 50; i++) {
            terms[i] = ldexp(random_real(&seed), (int)random_below(&seed, 2090) - 1070);
            terms[100 - i] = -terms[i];
        }
        terms[50] = ldexp(random_real(&seed), (int)random_below(&seed, 2090) - 1070);
        for (size_t parts = 1; parts < 8; parts++)
            assert_near(exact_total(terms, COUNT(terms), parts), terms[50], 0,
                        "all but one term cancel");
    }
    assert_true(isnan(exact_total((const double[]){1, INFINITY}, 2, 2)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(stencils_match_the_reference),
                                       cmocka_unit_test(preconditioners_match_the_reference),
                                       cmocka_unit_test(exact_sums_lose_nothing_in_any_grouping)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
