#include "app/cli/commands.h"
#include "app/cli/record.h"
#include "comm/threads.h"

#include <stdio.h>

static void print_rank(const json_t *rank)
{
    const json_t *compute = json_object_get(rank, "compute_threads");
    const json_t *communication = json_object_get(rank, "communication_thread");
    const json_t *socket = json_object_get(json_array_get(compute, 0), "socket");
    bool one_socket = json_is_integer(socket);
    for (size_t t = 0; t < json_array_size(compute); t++)
        one_socket &= json_equal(socket, json_object_get(json_array_get(compute, t), "socket"));

    printf("rank %-4lld  %s", record_integer(rank, "rank"), record_string(rank, "host"));
    if (one_socket)
        printf(", socket %lld", json_integer_value(socket));
    printf(", compute threads on CPU");
    for (size_t t = 0; t < json_array_size(compute); t++)
        printf(" [%s]", record_string(json_array_get(compute, t), "cpus"));
    if (json_is_object(communication))
        printf(", communication thread on [%s] (%s)", record_string(communication, "cpus"),
               record_string(communication, "seat"));
    putchar('\n');
}

static void print_topology(const json_t *record)
{
    const json_t *node = json_object_get(record, "node"),
                 *ranks = json_object_get(record, "placement");
    printf("node       %s: sockets %lld, domains %lld, cores %lld, CPUs %lld\n",
           record_string(record, "cpu"), record_integer(node, "sockets"),
           record_integer(node, "domains"), record_integer(node, "cores"),
           record_integer(node, "cpus"));
    print_machine_lines(record);
    for (size_t i = 0; i < json_array_size(ranks); i++)
        print_rank(json_array_get(ranks, i));
}

static void do_nothing(int index, void *context)
{
    (void)index;
    (void)context;
}

enum exit_status command_topology(const struct options *options, const struct machine *machine,
                                  struct error *error)
{
    /* Start the very threads that a solve would, and let each report where it finds itself. */
    const struct halo_plan no_halo = {0};
    struct pool pool = {0};
    const struct team_plan plan = {machine->progress, options->settings.latency, .halo = &no_halo};
    struct team *team = team_create(machine->world, &pool, machine->binding, plan, error);
    const bool ok = team && threads_run(machine->binding, NULL, do_nothing, NULL, error);
    team_destroy(team);
    pool_release(&pool);
    if (!world_agree(machine->world, ok, error))
        return EXIT_BAD_INPUT;
    machine_warn(machine);

    json_t *record = record_create(COMMAND_TOPOLOGY);
    record_add_machine(record, machine);
    record_print(machine->world, record, options->json, print_topology);
    return EXIT_DONE;
}
