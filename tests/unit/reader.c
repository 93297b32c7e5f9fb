/* Seeded property tests of the Matrix Market reader. */
#include "tests/fuzz/reader.h"
#include "app/input/market_reader.h"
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

TEST(any_dress_reads_as_the_same_matrix)
{
    uint64_t seed = 6;
    for (int round = 0; round < 1000; round++) {
        char text[4096], wide[2 * sizeof text] = {0};
        double expected[SIDE][SIDE] = {{0}}, got[SIDE][SIDE] = {{0}};
        const size_t length = write_matrix(&seed, text, sizeof text, expected);
        for (size_t i = 0; i < length; i++)
            wide[2 * i + round % 2] = text[i];

        struct sparse_matrix matrix;
        struct error error;
        const char *path = round % 3 ? file_holding(text, length) : file_holding(wide, 2 * length);
        if (!market_read_matrix(&test_pool, path, 1e6, &matrix, &error))
            fail_msg("round %d: %s", round, error.message);
        for (int i = 0; i < SIDE; i++)
            for (int64_t j = matrix.csr.start[i]; j < matrix.csr.start[i + 1]; j++)
                got[i][matrix.csr.column[j]] = matrix.csr.value[j];
        for (int i = 0; i < SIDE * SIDE; i++)
            assert_near(got[i / SIDE][i % SIDE], expected[i / SIDE][i % SIDE], 0, "entry");
        pool_release(&test_pool);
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
    assert_false(market_read_matrix(&test_pool, file_holding(text, strlen(text)), 1e5,
                                    &(struct sparse_matrix){0}, &error));
    assert_non_null(
        strstr(error.message,
               ":2: reading this needs 396000 bytes of memory, and the limit here is 100000"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_round_as_strtod_does),
        cmocka_unit_test(any_dress_reads_as_the_same_matrix),
        cmocka_unit_test(damaged_files_are_read_or_refused_with_a_line),
        cmocka_unit_test(a_header_is_held_to_the_memory_limit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
