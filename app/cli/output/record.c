#include "app/cli/output/record.h"

#include "app/cli/request/process.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#define COMPILER "clang " __clang_version__
#else
#define COMPILER "gcc " __VERSION__
#endif

struct json *record_create(enum command command)
{
    return JSON_ADD(json_object(), {"schema", json_whole(RECORD_SCHEMA)},
                    {"command", json_text(command_names[command])});
}

static struct json *lines_record(const char *text)
{
    struct json *list = json_list();
    struct error lines;
    error_format(&lines, "%s", text);
    for (char *rest, *line = strtok_r(lines.message, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest))
        json_append(list, json_text(line));
    return list;
}

struct json *record_add_fields(struct json *object, struct fields fields)
{
    for (const struct field *field = fields.of; field->name; field++)
        JSON_ADD(object,
                 {field->name, field->is_null               ? json_null()
                               : field->kind == FIELD_WHOLE ? json_whole((long long)field->number)
                               : field->kind == FIELD_REAL  ? json_real(field->number)
                               : field->kind == FIELD_FLAG  ? json_flag(field->number != 0)
                               : field->kind == FIELD_TEXT  ? json_text(field->text)
                                                            : lines_record(field->text)});
    return object;
}

struct rank_summary {
    char host[64];
    int threads;
    enum comm_placement comm_placement;
    struct thread_location communication;
};

static struct json *location_record(const struct thread_location *location)
{
    return JSON_ADD(json_object(), {"cpus", json_text(location->cpus)},
                    {"socket", location->socket < 0 ? json_null() : json_whole(location->socket)});
}

static struct json *rank_record(int rank, const struct rank_summary *summary,
                                const struct thread_location *threads)
{
    struct json *compute = json_list();
    for (int t = 0; t < summary->threads; t++)
        json_append(compute, location_record(&threads[t]));
    struct json *communication =
        summary->comm_placement == COMM_THREAD_NONE
            ? json_null()
            : JSON_ADD(location_record(&summary->communication),
                       {"seat", json_text(comm_placement_names[summary->comm_placement])});
    return JSON_ADD(json_object(), {"rank", json_whole(rank)}, {"host", json_text(summary->host)},
                    {"compute_threads", compute}, {"communication_thread", communication});
}

static struct json *placement_record(const struct communicator *comm, const struct binding *binding)
{
    struct rank_summary own = {.threads = binding->plan.thread_count,
                               .comm_placement = binding->plan.comm_placement,
                               .communication = binding->communication};
    char host[MPI_MAX_PROCESSOR_NAME];
    MPI_Get_processor_name(host, &(int){0});
    snprintf(own.host, sizeof own.host, "%.63s", host);
    const size_t most = (size_t)comm_max(comm, own.threads);
    struct thread_location *padded = allocate(most, sizeof *padded);
    memcpy(padded, binding->threads, (size_t)own.threads * sizeof *padded);

    struct rank_summary *ranks = allocate((size_t)comm->size, sizeof own);
    struct thread_location *threads = allocate((size_t)comm->size, most * sizeof *padded);
    comm_allgather(comm, &own, sizeof own, ranks);
    comm_allgather(comm, padded, most * sizeof *padded, threads);
    struct json *list = json_list();
    for (int rank = 0; comm->rank == 0 && rank < comm->size; rank++)
        json_append(list, rank_record(rank, &ranks[rank], threads + (size_t)rank * most));
    free(padded);
    free(ranks);
    free(threads);
    return list;
}

static struct json *library_record(void)
{
    char library[MPI_MAX_LIBRARY_VERSION_STRING];
    MPI_Get_library_version(library, &(int){0});
    library[strcspn(library, ",\n")] = '\0';
    for (char *tab; (tab = strchr(library, '\t'));)
        *tab = ' ';
    return json_text(library);
}

void record_add_machine(struct json *record, const struct machine *machine)
{
    const struct communicator *comm = machine->comm;
    const struct binding *binding = machine->binding;
    const struct node_shape *node = &binding->node;
    JSON_ADD(
        record_add_fields(record, fields_of_machine(machine)), {"compiler", json_text(COMPILER)},
        {"mpi", library_record()}, {"cpu", json_text(node->processor)},
        {"node", JSON_ADD(json_object(), {"sockets", json_whole(node->sockets)},
                          {"domains", json_whole(node->domains)},
                          {"cores", json_whole(node->cores)}, {"cpus", json_whole(node->cpus)})});
    JSON_ADD(record, {"placement", placement_record(comm, binding)});
}

void record_add_ranks(struct json *record, const struct phases *by_rank)
{
    struct json *ranks = json_list();
    for (const struct json *rank = first_at(record, "placement"); rank; rank = rank->next) {
        struct json *entry = JSON_ADD(json_object(), {"host", json_text(text_at(rank, "host"))});
        json_append(ranks, record_add_fields(entry, fields_of_phases(*by_rank++)));
    }
    JSON_ADD(record, {"by_rank", ranks});
}

void record_add_problem(struct json *record, const struct options *options,
                        const struct problem *problem, const int decomposition[3])
{
    const struct problem_request *request = &options->problem;
    struct json *grid = request->matrix ? json_null() : json_list(), *process_grid = json_list();
    for (int axis = 0;
         axis < (request->matrix ? 1 : test_problem_defaults(request->test_problem).axes); axis++) {
        json_append(process_grid, json_whole(decomposition[axis]));
        if (!request->matrix)
            json_append(grid, json_whole(request->grid[axis]));
    }
    JSON_ADD(record,
             {"problem",
              json_text(request->matrix ? "matrix" : test_problem_names[request->test_problem])},
             {"grid", grid},
             {"shift", json_real(request->matrix || test_problem_varies(request->test_problem)
                                     ? NAN
                                     : request->shift)},
             {"matrix", json_text(request->matrix)}, {"rhs", json_text(request->rhs)},
             {"random_rhs", json_flag(request->random_rhs)}, {"guess", json_text(request->guess)},
             {"unknowns", json_whole(problem->system.matrix.unknowns)},
             {"process_grid", process_grid}, {"precond", json_text(options->config.precond->name)});
    JSON_ADD(record, {"read_seconds", json_real(request->matrix ? problem->read_seconds : NAN)});
}

void record_print(const struct communicator *comm, struct json *record, bool as_json,
                  void (*print_text)(const struct json *))
{
    if (comm->rank == 0 && as_json)
        json_print(record, stdout);
    else if (comm->rank == 0)
        print_text(record);
    json_free(record);
}

void print_problem_line(const struct json *record)
{
    const struct json *sides = first_at(record, "grid");
    printf("problem    %s", text_at(record, sides ? "problem" : "matrix"));
    for (const struct json *side = sides; side; side = side->next)
        printf("%s%s", side == sides ? ", " : " x ", side->text);
    printf(", %lld unknowns, preconditioner %s\n", whole_at(record, "unknowns"),
           text_at(record, "precond"));
}

void print_machine_lines(const struct json *record)
{
    const long long ranks = whole_at(record, "ranks"), threads = whole_at(record, "threads");
    const struct json *first = first_at(record, "placement");
    const struct json *communication = json_at(first, "communication_thread");
    printf("machine    %lld rank%s x %lld thread%s, %s", ranks, ranks == 1 ? "" : "s", threads,
           threads == 1 ? "" : "s", text_at(record, "isa"));
    if (communication->first)
        printf(", communication thread (%s)\n", text_at(communication, "seat"));
    else
        printf(", progress %s\n", text_at(record, "progress"));

    if (real_at(record, "latency_seconds") > 0)
        printf("note       emulated: %g us added to each reduction\n",
               1e6 * real_at(record, "latency_seconds"));
    if (real_at(record, "latency_p99_seconds") > 0)
        printf("note       emulated: that is the median, and the 99th percentile is %g us\n",
               1e6 * real_at(record, "latency_p99_seconds"));
    if (real_at(record, "halo_latency_seconds") > 0)
        printf("note       emulated: %g us added to each halo exchange\n",
               1e6 * real_at(record, "halo_latency_seconds"));
    if (flag_at(record, "simulated"))
        puts("note       simulated: the times are SimGrid's");
    if (flag_at(record, "oversubscribed"))
        puts("note       oversubscribed: more threads than CPUs");
    if (!isnan(real_at(record, "cpu_quota")))
        printf("note       CPU quota: the threads share the time of %g CPUs\n",
               real_at(record, "cpu_quota"));
    if (flag_at(record, "mixed_cores"))
        puts("note       mixed cores: the threads sit on cores of different kinds");
}

void record_add_probe(struct json *record, const struct probe *probe, const struct config *config)
{
    JSON_ADD(
        record, {"reduction_seconds", json_real(probe->reduction_seconds)},
        {"reduction_p50_seconds", json_real(probe->reduction_p50_seconds)},
        {"reduction_p99_seconds", json_real(probe->reduction_p99_seconds)},
        {"bytes_per_second", json_real(probe->bytes_per_second)},
        {"latency_seconds", json_real(config->latency)},
        {"latency_p99_seconds", json_real(config->latency_p99 > 0 ? config->latency_p99 : NAN)},
        {"emulated", json_flag(is_emulated(config))});
}

void print_reduction_line(const struct json *record)
{
    printf("reduction  %.3g us in the median, and %.3g us at the 99th percentile%s\n",
           1e6 * real_at(record, "reduction_p50_seconds"),
           1e6 * real_at(record, "reduction_p99_seconds"),
           flag_at(record, "emulated") ? " (emulated)" : "");
}
