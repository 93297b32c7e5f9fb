#include "app/input/formats.h"

#include <string.h>

struct signature {
    size_t at, length;
    const char *bytes, *meaning;
};

static const char *look_up(const struct head *head, const struct signature *signature)
{
    for (; signature->bytes; signature++)
        if (head->count >= signature->at + signature->length &&
            memcmp(head->byte + signature->at, signature->bytes, signature->length) == 0)
            return signature->meaning;
    return NULL;
}

const char *compression_of(const struct head *head)
{
    static const struct signature packings[] = {{257, 6, "ustar", "tar"},
                                                {257, 8, "ustar  ", "tar"},
                                                {0, 3, "BZh", "bzip2"},
                                                {0, 6, "\3757zXZ", "xz"},
                                                {0, 4, "\x28\xb5\x2f\xfd", "zstd"},
                                                {0, 4, "PK\3\4", "zip"},
                                                {0}};
    return look_up(head, packings);
}

const char *utf16_encoding_of(const struct head *head)
{
    static const struct signature marks[] = {
        {0, 2, "\xff\xfe", "UTF-16LE"}, {0, 2, "\xfe\xff", "UTF-16BE"}, {0}};
    return look_up(head, marks);
}

/* Its third line starts with a type such as RUA: values, symmetry, and assembled or not. */
static bool is_harwell_boeing(const struct head *head)
{
    const unsigned char *at = head->byte, *end = at + head->count;
    for (int line = 0; at && line < 2; line++)
        if ((at = memchr(at, '\n', (size_t)(end - at))))
            at++;
    return at && end - at > 4 && head->byte[0] != '%' && at[0] && at[1] && at[2] &&
           strchr("RCPIQrcpiq", at[0]) && strchr("SUHZRsuhzr", at[1]) && strchr("AEae", at[2]) &&
           at[3] == ' ';
}

const char *unsupported_format_of(const struct head *head)
{
    static const struct signature formats[] = {
        {0, 10, "MATLAB 7.3", "a MATLAB 7.3 file, which is HDF5 and is not read"},
        {0, 7, "MATLAB ",
         "a MATLAB file; convert it with SciPy, if its matrix is named A: "
         "scipy.io.mmwrite('A.mtx', scipy.io.loadmat(FILE)['A'])"},
        {0, 4, "\x89HDF", "an HDF5 file, which is not read"},
        {0, 6, "\x93NUMPY",
         "a NumPy file; convert a vector with numpy.savetxt('b.txt', numpy.load(FILE)), and a "
         "matrix with scipy.io.mmwrite('A.mtx', numpy.load(FILE))"},
        {0, 11, "%Mat Object", "a matrix in PETSc's ascii_matlab format" BY_CONVERTER},
        {0, 11, "%Vec Object", "a vector in PETSc's ascii_matlab format" BY_CONVERTER},
        {0, 10, "Mat Object",
         "a matrix as PETSc prints it, with too few digits; PETSc's binary format is read"},
        {0, 6, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive; unpack it first"},
        {0, 2, "\x1f\x8b", "gzip data inside an archive; unpack the archive first"},
        {0}};
    return is_harwell_boeing(head) ? "a Harwell-Boeing or Rutherford-Boeing file" BY_CONVERTER
                                   : look_up(head, formats);
}

int petsc_width_of(const struct head *head)
{
    static const struct signature classes[] = {{0, 4, "\0\x12\x7b\x50", "4"},
                                               {0, 4, "\0\x12\x7b\x4e", "4"},
                                               {0, 8, "\0\0\0\0\0\x12\x7b\x50", "8"},
                                               {0, 8, "\0\0\0\0\0\x12\x7b\x4e", "8"},
                                               {0}};
    const char *width = look_up(head, classes);
    return width ? *width - '0' : 0;
}
