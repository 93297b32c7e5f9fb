#include "app/cli/output/history.h"

#include "comm/clock.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

static const double SECONDS_PER_LINE = 0.2;

static void write_names(FILE *file, const char *prefix, const char *const *names, int count,
                        const char *suffix)
{
    for (int i = 0; i < count; i++)
        fprintf(file, ",%s%s%s", prefix, names[i], suffix);
}

static void write_header(FILE *file, bool diagnostics)
{
    fputs("iteration,seconds,recursive_residual,true_residual,residual_gap,gap_bound,replaced",
          file);
    if (diagnostics) {
        write_names(file, "", gap_names, GAP_COUNT, "_gap");
        write_names(file, "log10_matrix_", propagation_matrix_names, PROPAGATION_MATRICES, "");
        write_names(file, "log10_product_", propagation_product_names, PROPAGATION_PRODUCTS, "");
    }
    fputc('\n', file);
}

static void write_values(FILE *file, const double *values, int count)
{
    for (int i = 0; i < count; i++)
        if (isnan(values[i]))
            fputc(',', file);
        else
            fprintf(file, ",%.17g", values[i]);
}

static void write_row(void *context, const struct sample *sample)
{
    const struct history *history = context;
    fprintf(history->file, "%" PRId64 ",%.9f,%.17g,%.17g,%.17g,%.17g,%d", sample->iteration,
            sample->seconds, fabs(sample->recursive_residual), fabs(sample->true_residual),
            fabs(sample->residual_gap), sample->gap_bound, sample->replaced);
    if (history->diagnostics) {
        write_values(history->file, sample->gaps, GAP_COUNT);
        write_values(history->file, sample->propagation.matrix, PROPAGATION_MATRICES);
        write_values(history->file, sample->propagation.product, PROPAGATION_PRODUCTS);
    }
    fputc('\n', history->file);
}

static void show_line(void *context, int64_t iteration, double residual)
{
    struct history *history = context;
    const double now = clock_seconds();
    if (now < history->next_line)
        return;
    history->next_line = now + SECONDS_PER_LINE;
    history->line_shown = true;
    fprintf(stderr, "\riteration %" PRId64 ", residual %.2e\033[K", iteration, residual);
}

struct observer history_begin(struct history *history, FILE *file, bool diagnostics)
{
    *history = (struct history){file, diagnostics, false, 0};
    if (file)
        write_header(file, diagnostics);
    return (struct observer){file ? write_row : NULL, isatty(STDERR_FILENO) ? show_line : NULL,
                             .context = history};
}

void history_end(const struct history *history)
{
    if (history->line_shown)
        fputs("\r\033[K", stderr);
}
