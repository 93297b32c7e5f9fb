#include "app/input/input.h"

#include "app/input/market_reader.h"
#include "app/input/petsc_reader.h"
#include "app/input/plain_reader.h"

#include <string.h>
#include <strings.h>

static bool finish(struct read_request job, struct source *source, bool ok)
{
    ok = pool_check(job.pool, job.error) && pool_check(job.scratch, job.error) && ok;
    source_close(source);
    pool_release(job.scratch);
    return ok;
}

bool input_matrix(struct pool *pool, const char *path, double memory, struct sparse_matrix *matrix,
                  bool *has_rhs, struct error *error)
{
    const struct read_request job = {pool, &(struct pool){0}, memory, error};
    struct source *source = source_open(job.scratch, path, ROLE_MATRIX, error);
    struct text_reader *reader = source ? text_reader_open(job.scratch, source) : NULL;
    const bool ok = reader &&
                    (petsc_width_of(&source->head) ? petsc_read_matrix(job, source, matrix)
                                                   : market_read_matrix(job, reader, matrix)) &&
                    source_finish(source, error);
    *has_rhs = ok && source->has_rhs;
    return finish(job, source, ok);
}

static bool read_text_vector(struct read_request job, struct text_reader *reader,
                             struct wanted_vector wanted, double **values)
{
    const char *text;
    if (!text_reader_peek(reader, &text, job.error))
        return false;
    text += strspn(text, " \t\r\n");
    const bool has_banner = !*text || strncmp(text, "%%", 2) == 0 ||
                            strncasecmp(text + strspn(text, "% \t"), "MatrixMarket", 12) == 0;
    return (has_banner ? market_read_vector : plain_read_vector)(job, reader, wanted, values);
}

double *input_vector(struct pool *pool, const char *path, enum role role, double memory,
                     struct wanted_vector wanted, struct error *error)
{
    const struct read_request job = {pool, &(struct pool){0}, memory, error};
    struct source *source = source_open(job.scratch, path, role, error);
    struct text_reader *reader = source ? text_reader_open(job.scratch, source) : NULL;
    double *values = NULL;
    const bool ok =
        reader && (petsc_width_of(&source->head) ? petsc_read_vector(job, source, wanted, &values)
                                                 : read_text_vector(job, reader, wanted, &values));
    return finish(job, source, ok) ? values : NULL;
}
