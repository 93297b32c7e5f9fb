#include "app/solver/sweep/vectors.h"

#include <string.h>

/* Counts so many words of traffic for each of the thread's elements. */
static void traverse(struct worker *worker, double words)
{
    stopwatch_count(&worker->stopwatch, words, worker->range.length);
}

void vector_dots(struct worker *worker, const struct dot *dots, size_t count)
{
    traverse(worker, (double)count);
    for (int b = 0; b < worker->range.count; b++) {
        const struct block *block = &worker->range.blocks[b];
        for (const struct dot *dot = dots; dot < dots + count; dot++)
            worker->kernels->dot(block->end - block->begin, dot->a + block->begin,
                                 dot->b + block->begin, &worker->sums.running[dot->sum]);
        sums_close_block(&worker->sums);
    }
}

void vector_clear(struct worker *worker, double *out)
{
    traverse(worker, 1);
    FOR_EACH_SPAN (span, worker->range)
        memset(out + span->begin, 0, (span->end - span->begin) * sizeof *out);
}

void vector_copy(struct worker *worker, const double *in, double *out)
{
    if (in == out)
        return;
    traverse(worker, 2);
    FOR_EACH_SPAN (span, worker->range)
        memcpy(out + span->begin, in + span->begin, (span->end - span->begin) * sizeof *out);
}

void vector_random(struct worker *worker, uint64_t seed, double *out)
{
    FOR_EACH_SPAN (span, worker->range)
        for (size_t i = span->begin; i < span->end; i++) {
            const int64_t unknown = worker->a->unknown_at(worker->a, i);
            out[i] = unknown < 0 ? 0 : random_at(seed, unknown);
        }
}

void vector_add(struct worker *worker, const double *a, double factor, const double *b, double *out)
{
    traverse(worker, 3);
    FOR_EACH_SPAN (span, worker->range)
        worker->kernels->add_scaled(span->end - span->begin, a + span->begin, factor,
                                    b + span->begin, out + span->begin);
}

static void apply_preconditioner(struct worker *worker, preconditioner_apply *apply,
                                 const double *in, double *out)
{
    struct preconditioner *m = worker->preconditioner;
    const double start = trace_clock(team_lane(worker->member));
    const double words = m->words * (double)worker->range.length;
    worker->stopwatch.words += words;
    clock_charge(m->level_costs ? 0 : words); /* Levels are charged where they are smoothed. */
    apply(m, worker->member, in, out);
    worker->stopwatch.seconds.halo_wait += m->seconds_waiting;
    trace_add(team_lane(worker->member), TRACE_PRECONDITIONER, 0, start);
}

void precondition(struct worker *worker, const double *in, double *out)
{
    if (worker->operands.preconditioned)
        apply_preconditioner(worker, worker->preconditioner->apply, in, out);
}

void precondition_block(struct worker *worker, size_t at, size_t length, const double *in,
                        double *out)
{
    if (!worker->operands.preconditioned || worker->preconditions_apart)
        return;
    worker->kernels->multiply(
        length, worker->preconditioner->inverse_diagonal + (at - worker->range.spans->begin),
        in + at, out + at);
    stopwatch_count(&worker->stopwatch, 2, length);
}

void send_halo(struct worker *worker, double *in)
{
    await_halo(worker); /* A product that was started and never swept leaves its halo in flight. */
    team_post_halo(worker->member, in);
    start_messages(&worker->sums);
    if (worker->a->matrix_bytes > 0 && worker->range.count > 0)
        traverse(worker, worker->a->matrix_bytes / sizeof(double) / (double)worker->a->length);
}

void await_halo(struct worker *worker)
{
    worker->stopwatch.seconds.halo_wait += team_wait(worker->member, CHANNEL_HALO);
}

double *apply_block(const struct linear_operator *a, const struct block *block, const double *in,
                    double *out)
{
    a->apply_interior(a, block, in, out);
    if (block->reads_ghosts)
        a->apply_boundary(a, block, in, out);
    return out;
}

void multiply_transposed(struct worker *worker, double *in, double *between, double *out)
{
    struct preconditioner *m = worker->preconditioner;
    send_halo(worker, in);
    await_halo(worker);
    for (const struct block *block = worker->range.blocks;
         block < worker->range.blocks + worker->range.count; block++)
        apply_block(worker->a->transposed, block, in, (m ? between : out) + block->begin);
    traverse(worker, 2);
    if (m)
        apply_preconditioner(worker, m->apply_transposed, between, out);
}

double *product_block(struct worker *worker, const double *in, int b)
{
    return apply_block(worker->a, &worker->range.blocks[b], in, worker->range.buffers);
}
