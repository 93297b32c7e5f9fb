#include "app/base/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool resolve(const char *path, char target[PATH_MAX])
{
    if (realpath(path, target))
        return true;
    char for_folder[PATH_MAX], for_name[PATH_MAX], folder[PATH_MAX];
    if (errno != ENOENT || path[strlen(path) - 1] == '/')
        return false;
    snprintf(for_folder, sizeof for_folder, "%s", path);
    snprintf(for_name, sizeof for_name, "%s", path);
    if (!realpath(dirname(for_folder), folder))
        return false;
    errno = ENAMETOOLONG;
    return snprintf(target, PATH_MAX, "%s/%s", folder, basename(for_name)) < PATH_MAX;
}

static FILE *open_temporary(struct output_file *file, const struct stat *existing)
{
    if (!resolve(file->path, file->target) || (existing && access(file->target, W_OK) != 0))
        return NULL;
    int descriptor = -1;
    errno = EEXIST;
    for (int attempt = 0; descriptor < 0 && errno == EEXIST; attempt++) {
        snprintf(file->temporary, sizeof file->temporary, "%s.part-%d-%d", file->target,
                 (int)getpid(), attempt);
        descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
    }
    if (descriptor < 0) {
        file->temporary[0] = '\0';
        return NULL;
    }
    if (file->watch)
        file->watch(NULL, file->temporary);
    if (existing)
        fchmod(descriptor, existing->st_mode & 0777);
    return fdopen(descriptor, "w");
}

static bool write_error(const struct output_file *file, struct error *error)
{
    return FAIL(error, "cannot write %s: %s", file->path, strerror(errno));
}

bool output_open(struct output_file *file, const char *path, struct error *error)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    file->path = path;
    if (exists && (!S_ISREG(status.st_mode) || strncmp(path, "/dev/std", 8) == 0))
        file->stream = fopen(path, "a");
    else
        file->stream = open_temporary(file, exists ? &status : NULL);
    return file->stream || write_error(file, error);
}

bool output_replaces(const struct output_file *file, const char *path)
{
    char target[PATH_MAX];
    return file->temporary[0] && path && resolve(path, target) && strcmp(target, file->target) == 0;
}

bool output_finish(struct output_file *file, struct error *error)
{
    if (!file->stream)
        return true;
    /* If an earlier write failed its cause is gone, but one more attempt meets it again. */
    if (ferror(file->stream))
        fputc('\n', file->stream);
    errno = EIO;
    bool ok = (fflush(file->stream) == 0 && !ferror(file->stream) &&
               (!file->temporary[0] || fsync(fileno(file->stream)) == 0)) ||
              write_error(file, error);
    if (fclose(file->stream) != 0 && ok)
        ok = write_error(file, error);
    file->stream = NULL;
    return ok;
}

static void forget_temporary(struct output_file *file)
{
    if (file->watch)
        file->watch(file->temporary, NULL);
    file->temporary[0] = '\0';
}

bool output_commit(struct output_file *file, struct error *error)
{
    if (file->temporary[0] && rename(file->temporary, file->target) != 0)
        return write_error(file, error);
    forget_temporary(file);
    return true;
}

void output_discard(struct output_file *file)
{
    if (file->stream)
        fclose(file->stream);
    file->stream = NULL;
    if (file->temporary[0])
        unlink(file->temporary);
    forget_temporary(file);
}
