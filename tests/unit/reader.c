/* Seeded property tests of the Matrix Market reader. */
#include "tests/fuzz/reader.h"
#include "app/input/input.h"
#include "app/input/number.h"
#include "tests/support.h"

#include <stdio.h>

enum { SIDE = 6 };

TEST(numbers_round_as_strtod_does)
{
    uint64_t seed = 5;
    for (int round = 0; round < 50000; round++) {
        char text[1024];
        const double value =
            ldexp(random_real(&seed),
                  round % 2 ? (int)random_below(&seed, 2100) - 1075 : round % 60 - 30);
        snprintf(text, sizeof text, round % 3 ? "%.*e" : "%.*g",
                 round % 100 ? (int)random_below(&seed, 20) : 900, value);
        double read;
        assert_true(number_read_real(text, &read));
        assert_memory_equal(&read, &(double){strtod(text, NULL)}, sizeof read);
    }
    static const char *const refused[] = {"",     "-",   ".",   "1e",  "1e+", "1.2.3",
                                          "0x10", "nan", "inf", "1,5", "1 "};
    for (size_t i = 0; i < COUNT(refused); i++)
        assert_false(number_read_real(refused[i], &(double){0}));
}

/* Writes a random matrix in a random dress, and what it should read as. */
static size_t write_matrix(uint64_t *seed, char *text, size_t room, double expected[SIDE][SIDE])
{
    static const char *const symmetries[] = {"general", "SYMMETRIC", "Skew-Symmetric"};
    static const char *const endings[] = {"\n", "\r\n", "\r", " \n\n", "\n% note\n"};
    const size_t symmetry = random_below(seed, 3), entries = random_below(seed, 40);
    const char *end = endings[random_below(seed, COUNT(endings))];
    const char *gap = random_below(seed, 2) ? " " : " \t ";

    size_t length =
        (size_t)snprintf(text, room, "%%%%MatrixMarket matrix coordinate real %s%s%d%s%d %zu%s",
                         symmetries[symmetry], end, SIDE, gap, SIDE, entries, end);
    for (size_t e = 0; e < entries; e++) {
        const size_t row =
            symmetry == 2 ? 1 + random_below(seed, SIDE - 1) : random_below(seed, SIDE);
        const size_t column = random_below(seed, symmetry == 0 ? SIDE : row + (symmetry == 1));
        const int eighths = (int)random_below(seed, 200) - 100;
        length += (size_t)snprintf(text + length, room - length, "%zu%s%zu %d%c-3%s", row + 1, gap,
                                   column + 1, 125 * eighths, "eEdD"[random_below(seed, 4)], end);
        expected[row][column] += eighths / 8.0;
        if (symmetry && row != column)
            expected[column][row] += (symmetry == 1 ? eighths : -eighths) / 8.0;
    }
    return length;
}

static void expect_matrix(const char *path, double expected[SIDE][SIDE], bool with_rhs)
{
    struct sparse_matrix matrix;
    struct error error;
    bool has_rhs;
    double got[SIDE][SIDE] = {{0}};
    if (!input_matrix(&test_pool, path, 1e6, &matrix, &has_rhs, &error))
        fail_msg("%s", error.message);
    assert_int_equal(has_rhs, with_rhs);
    for (int i = 0; i < SIDE; i++)
        for (int64_t j = matrix.csr.start[i]; j < matrix.csr.start[i + 1]; j++)
            got[i][matrix.csr.column[j]] = matrix.csr.value[j];
    for (int i = 0; i < SIDE * SIDE; i++)
        assert_near(got[i / SIDE][i % SIDE], expected[i / SIDE][i % SIDE], 0, "entry");
    pool_release(&test_pool);
}

TEST(any_dress_reads_as_the_same_matrix)
{
    uint64_t seed = 6;
    for (int round = 0; round < 1000; round++) {
        char text[4096], wide[2 * sizeof text] = {0};
        double expected[SIDE][SIDE] = {{0}};
        const size_t length = write_matrix(&seed, text, sizeof text, expected);
        wide[round % 2] = '\xff';
        wide[1 - round % 2] = '\xfe';
        for (size_t i = 0; i < length; i++)
            wide[2 + 2 * i + round % 2] = text[i];

        expect_matrix(round % 3 ? file_holding(text, length) : file_holding(wide, 2 + 2 * length),
                      expected, false);
    }
}

TEST(damaged_files_are_read_or_refused_with_a_line)
{
    uint64_t seed = 7;
    for (int round = 0; round < 3000; round++) {
        char text[4096];
        double unused[SIDE][SIDE] = {{0}};
        const size_t length = write_matrix(&seed, text, sizeof text, unused);
        for (size_t damage = random_below(&seed, 4); damage > 0; damage--)
            text[random_below(&seed, length)] = "09-+.,e% \n\0\xff"[random_below(&seed, 12)];
        assert_int_equal(LLVMFuzzerTestOneInput((const uint8_t *)text,
                                                round % 4 ? length : random_below(&seed, length)),
                         0);
    }
}

TEST(a_header_is_held_to_the_memory_limit)
{
    static const char text[] = "%%MatrixMarket matrix coordinate real general\n9000 9000 9000\n";
    struct error error;
    assert_false(input_matrix(&test_pool, file_holding(text, strlen(text)), 1e5,
                              &(struct sparse_matrix){0}, &(bool){0}, &error));
    assert_non_null(
        strstr(error.message,
               ":2: reading this needs 396000 bytes of memory, and the limit here is 100000"));
}

static void put_bits(unsigned char **at, uint64_t bits, size_t bytes)
{
    while (bytes-- > 0)
        *(*at)++ = (unsigned char)(bits >> 8 * bytes);
}

static void put_real(unsigned char **at, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put_bits(at, bits, 8);
}

/* A random matrix in PETSc's format, sparse or dense, and after it its first three values. */
static size_t write_petsc(uint64_t *seed, unsigned char *file, double expected[SIDE][SIDE])
{
    const size_t width = random_below(seed, 2) ? 4 : 8, dense = random_below(seed, 4) == 0;
    uint64_t counts[SIDE + 1] = {0};
    for (int i = 0; i < SIDE * SIDE; i++)
        if ((expected[i / SIDE][i % SIDE] = random_below(seed, 2) ? random_real(seed) : 0) != 0)
            counts[i / SIDE]++, counts[SIDE]++;
    unsigned char *at = file;
    const uint64_t header[] = {PETSC_MATRIX, SIDE, SIDE, dense ? UINT64_MAX : counts[SIDE]};
    for (size_t i = 0; i < (dense ? 4 : 4 + SIDE); i++)
        put_bits(&at, i < 4 ? header[i] : counts[i - 4], width);
    for (int i = 0; i < SIDE * SIDE; i++)
        if (!dense && expected[i / SIDE][i % SIDE] != 0)
            put_bits(&at, (uint64_t)i % SIDE, width);
    for (int i = 0; i < SIDE * SIDE; i++)
        if (dense || expected[i / SIDE][i % SIDE] != 0)
            put_real(&at, expected[i / SIDE][i % SIDE]);
    put_bits(&at, PETSC_VECTOR, width);
    put_bits(&at, 3, width);
    for (int i = 0; i < 3; i++)
        put_real(&at, expected[0][i]);
    return (size_t)(at - file);
}

static void expect_vector(const char *path, int64_t column, const double expected[3])
{
    struct error error;
    const double *got = input_vector(&test_pool, path, ROLE_RHS, 1e6,
                                     (struct wanted_vector){3, .column = column}, &error);
    if (!got)
        fail_msg("%s", error.message);
    assert_memory_equal(got, expected, 3 * sizeof *got);
    pool_release(&test_pool);
}

/* The reader may take a damaged file or refuse it; the fuzzer's checks say whether it did so well.
 */
static void damage_and_read(uint64_t *seed, unsigned char *file, size_t length)
{
    for (size_t damage = 1 + random_below(seed, 3); damage > 0; damage--)
        file[random_below(seed, length)] =
            (unsigned char)(random_below(seed, 2) ? random_bits(seed) : (uint64_t) ", \n0"[damage]);
    assert_int_equal(
        LLVMFuzzerTestOneInput(file, random_below(seed, 4) ? length : random_below(seed, length)),
        0);
}

TEST(petsc_files_read_as_written)
{
    uint64_t seed = 8;
    for (int round = 0; round < 1000; round++) {
        unsigned char file[1024];
        double expected[SIDE][SIDE];
        const size_t length = write_petsc(&seed, file, expected);
        expect_matrix(file_holding(file, length), expected, true);
        expect_vector(file_holding(file, length), 0, expected[0]);
        damage_and_read(&seed, file, length);
    }
}

TEST(bare_numbers_read_as_written)
{
    static const char *const gaps[] = {" ", "\t", ",", " , "}, *const ends[] = {"\n", "\r\n",
                                                                                " # note\n\n",
                                                                                "\n% note\n"};
    uint64_t seed = 9;
    for (int round = 0; round < 1000; round++) {
        const size_t columns = 1 + random_below(&seed, 4), column = random_below(&seed, columns);
        const char *gap = gaps[random_below(&seed, 4)], *end = ends[random_below(&seed, 4)];
        const bool one_row = columns == 1 && round % 2;
        char text[1024] = "";
        double expected[3];
        for (size_t i = 0; i < 3 * columns; i++) {
            const double value = ldexp(random_real(&seed), round % 99 - 50);
            expected[i / columns] = i % columns == column ? value
                                    : i % columns         ? expected[i / columns]
                                                          : 0;
            snprintf(text + strlen(text), 64, "%.18e%s", value,
                     (i + 1) % (one_row ? 3 : columns) ? gap : end);
        }
        expect_vector(file_holding(text, strlen(text)), columns > 1 ? (int64_t)column + 1 : 0,
                      expected);
        damage_and_read(&seed, (unsigned char *)text, strlen(text));
    }
}

static size_t add_to_tar(unsigned char *tar, const char *name, const char *content, size_t length)
{
    char *header = (char *)tar;
    snprintf(header, 100, "%s", name);
    snprintf(header + 124, 12, "%011o", (unsigned)length);
    memcpy(header + 148, "        0", 10);
    memcpy(header + 257, "ustar\00000", 9);
    unsigned sum = 0;
    for (int i = 0; i < 512; i++)
        sum += tar[i];
    snprintf(header + 148, 8, "%06o", sum);
    memcpy(tar + 512, content, length);
    return 512 + (length + 511) / 512 * 512;
}

TEST(archives_read_as_their_members_within_the_same_limits)
{
    static const char rhs[] = "1\n2\n3\n",
                      greedy[] = "%%MatrixMarket matrix coordinate real general\n9 9 60000\n";
    uint64_t seed = 10;
    for (int round = 0; round < 300; round++) {
        unsigned char tar[16384] = {0};
        char text[4096];
        double expected[SIDE][SIDE] = {{0}};
        size_t length = add_to_tar(tar, "T/T_coord.mtx", "other", 5);
        length += round % 2 ? add_to_tar(tar + length, "T/T_b.mtx", rhs, strlen(rhs)) : 0;
        const size_t written = write_matrix(&seed, text, sizeof text, expected);
        length += add_to_tar(tar + length, "T/T.mtx", round ? text : greedy,
                             round ? written : strlen(greedy)) +
                  1024;

        struct error error;
        if (round == 0) {
            assert_false(input_matrix(&test_pool, file_holding(tar, length), 1e6,
                                      &(struct sparse_matrix){0}, &(bool){0}, &error));
            if (strstr(error.message, "no libarchive"))
                skip();
            assert_non_null(strstr(error.message, "(T/T.mtx):2: reading this needs"));
            continue;
        }
        expect_matrix(file_holding(tar, length), expected, round % 2);
        if (round % 2)
            expect_vector(file_holding(tar, length), 0, (double[]){1, 2, 3});
        damage_and_read(&seed, tar, length);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_round_as_strtod_does),
        cmocka_unit_test(any_dress_reads_as_the_same_matrix),
        cmocka_unit_test(damaged_files_are_read_or_refused_with_a_line),
        cmocka_unit_test(petsc_files_read_as_written),
        cmocka_unit_test(bare_numbers_read_as_written),
        cmocka_unit_test(archives_read_as_their_members_within_the_same_limits),
        cmocka_unit_test(a_header_is_held_to_the_memory_limit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
