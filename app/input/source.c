#include "app/input/source.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BEST_GZIP_RATIO = 1032 };

static long read_below(struct source *source, void *buffer, size_t count, struct error *error)
{
    if (source->archive)
        return archive_reader_read(source->archive, buffer, count, error);
    const int got = gzread(source->file, buffer, (unsigned)count);
    int status;
    gzerror(source->file, &status);
    if (status == Z_ERRNO)
        return FAIL(error, "cannot read on: %s", strerror(errno)) - 1;
    if (got < 0 || status != Z_OK)
        return FAIL(error, "the gzip data is %s", status == Z_BUF_ERROR ? "truncated" : "corrupt") -
               1;
    return got;
}

long source_read(void *context, void *buffer, size_t count, struct error *error)
{
    struct source *source = context;
    const size_t left = source->head.count - source->head_read, ahead = left < count ? left : count;
    memcpy(buffer, source->head.byte + source->head_read, ahead);
    source->head_read += ahead;
    const long got = source->head.count < HEAD_BYTES
                         ? 0
                         : read_below(source, (char *)buffer + ahead, count - ahead, error);
    return got < 0 ? got : got + (long)ahead;
}

static bool read_head(struct source *source, struct error *cause)
{
    const long got = read_below(source, source->head.byte, HEAD_BYTES, cause);
    source->head.count = got < 0 ? 0 : (size_t)got;
    return got >= 0;
}

static bool open_file(struct source *source, const char *path, struct error *cause)
{
    struct stat status;
    const bool standard = strcmp(path, "-") == 0;
    if ((standard ? fstat(STDIN_FILENO, &status) : stat(path, &status)) == 0) {
        errno = EISDIR;
        if (!S_ISDIR(status.st_mode))
            source->file = standard ? gzdopen(dup(STDIN_FILENO), "rb") : gzopen(path, "rb");
    }
    if (!source->file)
        return FAIL(cause, "cannot read it: %s", strerror(errno));
    source->capacity =
        !S_ISREG(status.st_mode)
            ? INFINITY
            : (double)status.st_size * (gzdirect(source->file) ? 1 : BEST_GZIP_RATIO);
    return read_head(source, cause);
}

static bool ends_in(const char *name, const char *end)
{
    return strlen(name) >= strlen(end) && strcasecmp(name + strlen(name) - strlen(end), end) == 0;
}

static const char *base_of(const char *name)
{
    return strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
}

/* A matrix's other companions, such as X/X_coord.mtx, are named after its folder too. */
static bool is_member_for(const char *name, enum role role)
{
    const char *base = base_of(name), *folder = base > name ? base - 1 : name;
    while (folder > name && folder[-1] != '/')
        folder--;
    const size_t length = base > name ? (size_t)(base - 1 - folder) : 0;
    const bool in_own_folder = length > 0 && strncmp(base, folder, length) == 0;
    if (!*name || (in_own_folder && strcasecmp(base + length, ".mtx") == 0))
        return !*name || role == ROLE_MATRIX;
    if (role != ROLE_MATRIX)
        return ends_in(name, role == ROLE_RHS ? "_b.mtx" : "_x.mtx");
    return ends_in(name, ".mtx") && !ends_in(name, "_b.mtx") && !ends_in(name, "_x.mtx") &&
           !(in_own_folder && base[length] == '_');
}

/* Passes over what macOS adds, and notes a right-hand side. */
static bool next_member(struct source *source, const char **name, double *size, struct error *cause)
{
    do
        if (!archive_reader_next(source->archive, name, size, cause))
            return false;
    while (*name && *base_of(*name) == '.');
    source->has_rhs |= *name && **name && is_member_for(*name, ROLE_RHS);
    return true;
}

/* With no member for the role, `passed` says how many there are. With `any`, takes the first. */
static bool open_member(struct source *source, enum role role, bool any, int *passed,
                        struct error *cause)
{
    const char *name;
    for (*passed = 0; next_member(source, &name, &source->capacity, cause); ++*passed) {
        static const char *const wanted[] = {"matrix, X.mtx", "right-hand side, X_b.mtx",
                                             "solution, X_x.mtx"};
        if (!name)
            return FAIL(cause, "this %s archive holds no %s", compression_of(&source->outer->head),
                        wanted[role]);
        if (!any && !is_member_for(name, role))
            continue;
        if (*name)
            snprintf(source->name + strlen(source->name),
                     sizeof source->name - strlen(source->name), "(%s)", name);
        *passed = 0;
        return read_head(source, cause);
    }
    return false;
}

static struct source *open_once(struct pool *pool, const char *path, enum role role, bool any,
                                int *passed, struct error *error)
{
    struct source *source; /* and a member of it */
    struct error cause;
    if (!POOL_ALLOC(pool, source, 2))
        return pool_check(pool, error), NULL;
    snprintf(source->name, sizeof source->name, "%s",
             strcmp(path, "-") == 0 ? "standard input" : path);
    bool ok = open_file(source, path, &cause);
    if (ok && compression_of(&source->head)) {
        source[1].outer = source;
        memcpy(source[1].name, source->name, sizeof source->name);
        source[1].archive =
            archive_reader_open(pool, source_read, source, compression_of(&source->head), &cause);
        ok = (++source)->archive && open_member(source, role, any, passed, &cause);
    }
    if (ok && compression_of(&source->head))
        ok = FAIL(&cause, "this is %s data inside an archive, or damaged; unpack it first",
                  compression_of(&source->head));
    if (ok && unsupported_format_of(&source->head))
        ok = FAIL(&cause, "this is %s", unsupported_format_of(&source->head));
    if (ok)
        return source;
    error_format(error, "%s: %s", source->name, cause.message);
    source_close(source);
    return NULL;
}

struct source *source_open(struct pool *pool, const char *path, enum role role, struct error *error)
{
    int passed = 0;
    struct stat status;
    struct source *source = open_once(pool, path, role, false, &passed, error);
    const bool again =
        !source && passed == 1 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return again ? open_once(pool, path, role, true, &passed, error) : source;
}

void source_close(struct source *source)
{
    if (source && source->archive)
        archive_reader_close(source->archive);
    source = source && source->outer ? source->outer : source;
    if (source && source->file)
        gzclose(source->file);
}

bool source_finish(struct source *source, struct error *error)
{
    struct error cause;
    for (const char *name = ""; source->archive && name;) {
        if (!next_member(source, &name, &(double){0}, &cause))
            return FAIL(error, "%s: %s", source->outer->name, cause.message);
        if (name && is_member_for(name, ROLE_MATRIX))
            return FAIL(
                error,
                "%s: the archive also holds %s; unpack it, and name the matrix that is meant",
                source->name, name);
    }
    return true;
}
