#include "app/cli/watch.h"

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

static void write_row(void *context, const struct sample *it)
{
    const struct watch *watch = context;
    fprintf(watch->history, "%" PRId64 ",%.9f,%.17g,%.17g,%.17g,%.17g,%d", it->iteration,
            it->seconds, fabs(it->recursive_residual), fabs(it->true_residual),
            fabs(it->residual_gap), it->gap_bound, it->replaced);
    if (watch->diagnostics) {
        write_values(watch->history, it->gaps, GAP_COUNT);
        write_values(watch->history, it->propagation.matrix, PROPAGATION_MATRICES);
        write_values(watch->history, it->propagation.product, PROPAGATION_PRODUCTS);
    }
    fputc('\n', watch->history);
}

static void show_line(void *context, int64_t iteration, double residual)
{
    struct watch *watch = context;
    const double now = clock_seconds();
    if (now < watch->next_line)
        return;
    watch->next_line = now + SECONDS_PER_LINE;
    watch->line_shown = true;
    fprintf(stderr, "\riteration %" PRId64 ", residual %.2e\033[K", iteration, residual);
}

struct observer watch_begin(struct watch *watch, FILE *history, bool diagnostics)
{
    *watch = (struct watch){history, diagnostics, false, 0};
    if (history)
        write_header(history, diagnostics);
    return (struct observer){history ? write_row : NULL, isatty(STDERR_FILENO) ? show_line : NULL,
                             .context = watch};
}

void watch_end(const struct watch *watch)
{
    if (watch->line_shown)
        fputs("\r\033[K", stderr);
}
