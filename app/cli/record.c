#include "app/cli/record.h"

#include "app/cli/process.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#define COMPILER "clang " __clang_version__
#else
#define COMPILER "gcc " __VERSION__
#endif

json_t *record_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *record_text(const char *text)
{
    json_t *string = text ? json_string(text) : json_null();
    if (string || !text)
        return string;
    char plain[4096];
    snprintf(plain, sizeof plain, "%s", text);
    for (char *c = plain; *c; c++)
        if ((unsigned char)*c > 127)
            *c = '?';
    return json_string(plain);
}

json_t *record_create(enum command command)
{
    return json_pack("{si ss}", "schema", RECORD_SCHEMA, "command", command_names[command]);
}

struct rank_summary {
    char host[64];
    int threads;
    enum seat seat;
    struct whereabouts communication;
};

static json_t *whereabouts_record(const struct whereabouts *it)
{
    return json_pack("{ss so}", "cpus", it->cpus, "socket",
                     it->socket < 0 ? json_null() : json_integer(it->socket));
}

static json_t *rank_record(int rank, const struct rank_summary *it,
                           const struct whereabouts *threads)
{
    json_t *compute = json_array(), *communication = json_null();
    for (int t = 0; t < it->threads; t++)
        json_array_append_new(compute, whereabouts_record(&threads[t]));
    if (it->seat != SEAT_NONE) {
        communication = whereabouts_record(&it->communication);
        json_object_set_new(communication, "seat", json_string(seat_names[it->seat]));
    }
    return json_pack("{si so so so}", "rank", rank, "host", record_text(it->host),
                     "compute_threads", compute, "communication_thread", communication);
}

static json_t *placement_record(const struct world *world, const struct binding *binding)
{
    struct rank_summary own = {.threads = binding->plan.thread_count,
                               .seat = binding->plan.seat,
                               .communication = binding->communication};
    char host[MPI_MAX_PROCESSOR_NAME];
    MPI_Get_processor_name(host, &(int){0});
    snprintf(own.host, sizeof own.host, "%.63s", host);
    const size_t most = (size_t)world_max(world, own.threads);
    struct whereabouts *padded = allocate(most, sizeof *padded);
    memcpy(padded, binding->threads, (size_t)own.threads * sizeof *padded);

    struct rank_summary *ranks = allocate((size_t)world->size, sizeof own);
    struct whereabouts *threads = allocate((size_t)world->size, most * sizeof *padded);
    world_gather(world, &own, sizeof own, ranks);
    world_gather(world, padded, most * sizeof *padded, threads);
    json_t *list = json_array();
    for (int rank = 0; world->rank == 0 && rank < world->size; rank++)
        json_array_append_new(list, rank_record(rank, &ranks[rank], threads + (size_t)rank * most));
    free(padded);
    free(ranks);
    free(threads);
    return list;
}

static json_t *library_record(void)
{
    char library[MPI_MAX_LIBRARY_VERSION_STRING];
    MPI_Get_library_version(library, &(int){0});
    library[strcspn(library, ",\n")] = '\0';
    for (char *tab; (tab = strchr(library, '\t'));)
        *tab = ' ';
    return record_text(library);
}

void record_add_machine(json_t *record, const struct machine *machine)
{
    const struct world *world = machine->world;
    const struct binding *binding = machine->binding;
    const struct node_shape *node = &binding->node;
    json_object_update_new(
        record,
        json_pack("{si si si si ss ss sb sb sb ss ss so so s{si si si si}}", "nodes",
                  world->node_count, "ranks", machine->all_ranks, "compute_ranks", world->size,
                  "threads", binding->plan.thread_count, "isa", isa_name(machine->kernels.isa),
                  "progress", progress_names[machine->progress], "pinned", binding->pin,
                  "oversubscribed", machine->oversubscribed, "simulated", world->simulated,
                  "version", PIPESTAB_VERSION, "compiler", COMPILER, "mpi", library_record(), "cpu",
                  record_text(node->processor), "node", "sockets", node->sockets, "domains",
                  node->domains, "cores", node->cores, "cpus", node->cpus));
    json_object_set_new(record, "placement", placement_record(world, binding));
}

void record_add_problem(json_t *record, const struct options *options,
                        const struct problem *problem)
{
    const struct problem_request *it = &options->problem;
    json_t *grid = it->matrix ? json_null() : json_array(), *process_grid = json_array();
    for (int axis = 0; axis < (it->matrix ? 1 : test_problem_facts(it->test_problem).axes);
         axis++) {
        json_array_append_new(process_grid, json_integer(problem->process_grid[axis]));
        if (!it->matrix)
            json_array_append_new(grid, json_integer(it->grid[axis]));
    }
    json_object_update_new(
        record,
        json_pack("{ss so so so so so sI so ss}", "problem",
                  it->matrix ? "matrix" : test_problem_names[it->test_problem], "grid", grid,
                  "shift", record_number(it->matrix ? NAN : it->shift), "matrix",
                  record_text(it->matrix), "rhs", record_text(it->rhs), "guess",
                  record_text(it->guess), "unknowns", (json_int_t)problem->a->unknowns,
                  "process_grid", process_grid, "precond", options->settings.precond->name));
    json_object_set_new(record, "read_seconds",
                        record_number(it->matrix ? problem->read_seconds : NAN));
}

void record_print(const struct world *world, json_t *record, bool as_json,
                  void (*print_text)(const json_t *))
{
    if (world->rank == 0 && as_json) {
        json_dumpf(record, stdout, JSON_INDENT(2));
        putchar('\n');
    } else if (world->rank == 0) {
        print_text(record);
    }
    json_decref(record);
}

const char *record_string(const json_t *record, const char *key)
{
    const char *text = json_string_value(json_object_get(record, key));
    return text ? text : "";
}

long long record_integer(const json_t *record, const char *key)
{
    return json_integer_value(json_object_get(record, key));
}

double record_real(const json_t *record, const char *key)
{
    const json_t *value = json_object_get(record, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

void print_problem_line(const json_t *record)
{
    const json_t *grid = json_object_get(record, "grid");
    printf("problem    %s", record_string(record, json_is_array(grid) ? "problem" : "matrix"));
    for (size_t axis = 0; axis < json_array_size(grid); axis++)
        printf("%s%lld", axis ? " x " : ", ", json_integer_value(json_array_get(grid, axis)));
    printf(", %lld unknowns, preconditioner %s\n", record_integer(record, "unknowns"),
           record_string(record, "precond"));
}

void print_machine_lines(const json_t *record)
{
    const long long ranks = record_integer(record, "ranks"),
                    threads = record_integer(record, "threads");
    const json_t *first = json_array_get(json_object_get(record, "placement"), 0);
    const json_t *communication = json_object_get(first, "communication_thread");
    printf("machine    %lld rank%s x %lld thread%s, %s", ranks, ranks == 1 ? "" : "s", threads,
           threads == 1 ? "" : "s", record_string(record, "isa"));
    if (json_is_object(communication))
        printf(", communication thread (%s)\n", record_string(communication, "seat"));
    else
        printf(", progress %s\n", record_string(record, "progress"));

    if (record_real(record, "latency_seconds") > 0)
        printf("note       emulated: %g us added to each reduction\n",
               1e6 * record_real(record, "latency_seconds"));
    if (json_is_true(json_object_get(record, "simulated")))
        puts("note       simulated: the times are SimGrid's");
    if (json_is_true(json_object_get(record, "oversubscribed")))
        puts("note       oversubscribed: more threads than CPUs");
}
