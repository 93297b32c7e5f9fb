#include "app/setup/trace_file.h"

#include <locale.h>
#include <math.h>

/* A lane takes its part of the events of all lanes, within these limits. The first rank, which
 * works on all of a multigrid's levels and which reports draw, gets more than the others. */
enum { ALL_EVENTS = 1 << 19, FEWEST_EVENTS = 1 << 10, MOST_EVENTS = 1 << 16 };

static const char *const NAMES[TRACE_KINDS] = {
    "sweep",     "product",   "preconditioner", "smooth",        "reduction wait",
    "halo wait", "reduction", "reduction",      "halo exchange", "exchange"};

/* An event on its way to rank 0. Its times count from the trace's origin. */
struct sent_event {
    struct trace_event event;
    int thread;
};

bool trace_begin(struct trace *trace, struct pool *pool, const struct machine *machine,
                 struct error *error)
{
    const struct communicator *comm = machine->comm;
    const double lanes = machine->all_threads + comm->size;
    const double each = ALL_EVENTS / (comm->rank == 0 ? lanes / sqrt(comm->size) : lanes);
    const size_t capacity = (size_t)fmin(MOST_EVENTS, fmax(FEWEST_EVENTS, each));
    trace->threads = machine->binding->plan.thread_count;
    POOL_ALLOC(pool, trace->lanes, trace->threads + 1);
    for (int t = 0; trace->lanes && t <= trace->threads; t++)
        trace->lanes[t] = (struct trace_lane){
            pool_alloc(pool, capacity, sizeof(struct trace_event)), .capacity = capacity};
    const bool ok = comm_agree_on_memory(comm, pool, error);
    trace->origin = clock_seconds();
    return ok;
}

/* Operations in flight overlap one another, so each kind has a row of its own after the threads. */
static int list_events(const struct trace *trace, struct sent_event *list)
{
    int count = 0;
    for (int t = 0; t <= trace->threads; t++)
        for (size_t i = 0; i < trace->lanes[t].count; i++, count++) {
            struct trace_event event = trace->lanes[t].events[i];
            event.start -= trace->origin;
            event.end -= trace->origin;
            list[count] = (struct sent_event){
                event, t + (t == trace->threads ? (int)(event.kind - TRACE_REDUCTION) : 0)};
        }
    return count;
}

/* Perfetto takes a thread's number to be unique in the whole trace, and unlike any process's. So
 * the rank's rows are numbered from `first_row`. Returns the number after its last. */
static int write_rank(FILE *file, int rank, int first_row, const struct sent_event *events,
                      int count)
{
    fprintf(file,
            "%s{\"name\":\"process_name\",\"ph\":\"M\",\"pid\":%d,\"tid\":%d,\"args\":{\"name\":"
            "\"rank %d\"}}",
            rank ? ",\n" : "", rank, first_row, rank);
    bool is_named[MAX_THREADS + TRACE_KINDS] = {false};
    int rows = 1;
    for (const struct sent_event *sent = events; sent < events + count; sent++) {
        const struct trace_event event = sent->event;
        const bool in_flight = event.kind >= TRACE_REDUCTION;
        if (!is_named[sent->thread]) {
            fprintf(file,
                    ",\n{\"name\":\"thread_name\",\"ph\":\"M\",\"pid\":%d,\"tid\":%d,\"args\":{"
                    "\"name\":",
                    rank, first_row + sent->thread);
            if (in_flight)
                fprintf(file, "\"%s in flight\"}}", NAMES[event.kind]);
            else
                fprintf(file, "\"thread %d\"}}", sent->thread);
        }
        is_named[sent->thread] = true;
        rows = sent->thread < rows ? rows : sent->thread + 1;
        fprintf(file,
                ",\n{\"name\":\"%s\",\"cat\":\"%s\",\"ph\":\"X\",\"pid\":%d,\"tid\":%d,\"ts\":%.3f,"
                "\"dur\":%.3f",
                NAMES[event.kind], in_flight ? "message" : "thread", rank, first_row + sent->thread,
                1e6 * event.start, 1e6 * (event.end - event.start));
        if (event.kind == TRACE_SMOOTHING)
            fprintf(file, ",\"args\":{\"level\":%d}", event.level);
        fputc('}', file);
    }
    return first_row + rows;
}

bool trace_write(const struct trace *trace, struct pool *pool, const struct communicator *comm,
                 FILE *file, struct error *error)
{
    size_t recorded = 0, dropped = 0;
    for (int t = 0; t <= trace->threads; t++) {
        recorded += trace->lanes[t].count;
        dropped += trace->lanes[t].dropped;
    }
    struct sent_event *own = pool_alloc(pool, recorded, sizeof *own);
    int *counts = pool_alloc(pool, 2 * (size_t)comm->size, sizeof *counts);
    if (!comm_agree_on_memory(comm, pool, error))
        return false;
    counts[0] = list_events(trace, own);
    const int *arrived = counts + comm->size;
    const struct sent_event *events =
        comm_alltoallv(comm, pool, own, sizeof *own, counts, counts + comm->size, error);
    const double all_dropped = comm_sum(comm, (double)dropped);
    if (!events || comm->rank != 0)
        return events != NULL;

    fprintf(file, "{\"otherData\":{\"dropped_events\":%.0f,\"simulated\":%s},\n\"traceEvents\":[\n",
            all_dropped, comm->simulated ? "true" : "false");
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL),
             hosts = uselocale(plain); /* for decimal points */
    for (int rank = 0, row = comm->size; rank < comm->size; events += arrived[rank++])
        row = write_rank(file, rank, row, events, arrived[rank]);
    freelocale(uselocale(hosts));
    fputs("\n]}\n", file);
    return true;
}
