#include "app/input/source.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BEST_GZIP_RATIO = 1032 };

static long read_below(struct source *it, void *buffer, size_t count, struct error *error)
{
    if (it->bundle)
        return bundle_read(it->bundle, buffer, count, error);
    const int got = gzread(it->file, buffer, (unsigned)count);
    int status;
    gzerror(it->file, &status);
    if (status == Z_ERRNO)
        return FAIL(error, "cannot read on: %s", strerror(errno)) - 1;
    if (got < 0 || status != Z_OK)
        return FAIL(error, "the gzip data is %s", status == Z_BUF_ERROR ? "truncated" : "corrupt") -
               1;
    return got;
}

long source_read(void *context, void *buffer, size_t count, struct error *error)
{
    struct source *it = context;
    const size_t left = it->head.count - it->head_read, ahead = left < count ? left : count;
    memcpy(buffer, it->head.byte + it->head_read, ahead);
    it->head_read += ahead;
    const long got = it->head.count < HEAD_BYTES
                         ? 0
                         : read_below(it, (char *)buffer + ahead, count - ahead, error);
    return got < 0 ? got : got + (long)ahead;
}

static bool read_head(struct source *it, struct error *cause)
{
    const long got = read_below(it, it->head.byte, HEAD_BYTES, cause);
    it->head.count = got < 0 ? 0 : (size_t)got;
    return got >= 0;
}

static bool open_file(struct source *it, const char *path, struct error *cause)
{
    struct stat status;
    const bool standard = strcmp(path, "-") == 0;
    if ((standard ? fstat(STDIN_FILENO, &status) : stat(path, &status)) == 0) {
        errno = EISDIR;
        if (!S_ISDIR(status.st_mode))
            it->file = standard ? gzdopen(dup(STDIN_FILENO), "rb") : gzopen(path, "rb");
    }
    if (!it->file)
        return FAIL(cause, "cannot read it: %s", strerror(errno));
    it->capacity = !S_ISREG(status.st_mode)
                       ? INFINITY
                       : (double)status.st_size * (gzdirect(it->file) ? 1 : BEST_GZIP_RATIO);
    return read_head(it, cause);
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
static bool plays(const char *name, enum role role)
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
static bool next_member(struct source *it, const char **name, double *size, struct error *cause)
{
    do
        if (!bundle_next(it->bundle, name, size, cause))
            return false;
    while (*name && *base_of(*name) == '.');
    it->has_rhs |= *name && **name && plays(*name, ROLE_RHS);
    return true;
}

/* With no member for the role, `passed` says how many there are. With `any`, takes the first. */
static bool open_member(struct source *it, enum role role, bool any, int *passed,
                        struct error *cause)
{
    const char *name;
    for (*passed = 0; next_member(it, &name, &it->capacity, cause); ++*passed) {
        static const char *const wanted[] = {"matrix, X.mtx", "right-hand side, X_b.mtx",
                                             "solution, X_x.mtx"};
        if (!name)
            return FAIL(cause, "this %s archive holds no %s", packing_of(&it->outer->head),
                        wanted[role]);
        if (!any && !plays(name, role))
            continue;
        if (*name)
            snprintf(it->name + strlen(it->name), sizeof it->name - strlen(it->name), "(%s)", name);
        *passed = 0;
        return read_head(it, cause);
    }
    return false;
}

static struct source *open_once(struct pool *pool, const char *path, enum role role, bool any,
                                int *passed, struct error *error)
{
    struct source *it; /* and a member of it */
    struct error cause;
    if (!TAKE(pool, it, 2))
        return pool_check(pool, error), NULL;
    snprintf(it->name, sizeof it->name, "%s", strcmp(path, "-") == 0 ? "standard input" : path);
    bool ok = open_file(it, path, &cause);
    if (ok && packing_of(&it->head)) {
        it[1].outer = it;
        memcpy(it[1].name, it->name, sizeof it->name);
        it[1].bundle = bundle_open(pool, source_read, it, packing_of(&it->head), &cause);
        ok = (++it)->bundle && open_member(it, role, any, passed, &cause);
    }
    if (ok && packing_of(&it->head))
        ok = FAIL(&cause, "this is %s data inside an archive, or damaged; unpack it first",
                  packing_of(&it->head));
    if (ok && foreign_format_of(&it->head))
        ok = FAIL(&cause, "this is %s", foreign_format_of(&it->head));
    if (ok)
        return it;
    error_format(error, "%s: %s", it->name, cause.message);
    source_close(it);
    return NULL;
}

struct source *source_open(struct pool *pool, const char *path, enum role role, struct error *error)
{
    int passed = 0;
    struct stat status;
    struct source *it = open_once(pool, path, role, false, &passed, error);
    const bool again = !it && passed == 1 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return again ? open_once(pool, path, role, true, &passed, error) : it;
}

void source_close(struct source *it)
{
    if (it && it->bundle)
        bundle_close(it->bundle);
    it = it && it->outer ? it->outer : it;
    if (it && it->file)
        gzclose(it->file);
}

bool source_finish(struct source *it, struct error *error)
{
    struct error cause;
    for (const char *name = ""; it->bundle && name;) {
        if (!next_member(it, &name, &(double){0}, &cause))
            return FAIL(error, "%s: %s", it->outer->name, cause.message);
        if (name && plays(name, ROLE_MATRIX))
            return FAIL(
                error,
                "%s: the archive also holds %s; unpack it, and name the matrix that is meant",
                it->name, name);
    }
    return true;
}
