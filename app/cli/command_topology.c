#include "app/cli/commands.h"
#include "app/cli/output/record.h"

#include <stdio.h>

static void print_rank(const struct json *rank)
{
    const struct json *compute = first_at(rank, "compute_threads");
    const struct json *communication = json_at(rank, "communication_thread");
    bool one_socket = true;
    for (const struct json *node = compute; node; node = node->next)
        one_socket &= real_at(node, "socket") == real_at(compute, "socket");

    printf("rank %-4lld  %s", whole_at(rank, "rank"), text_at(rank, "host"));
    if (one_socket)
        printf(", socket %lld", whole_at(compute, "socket"));
    printf(", compute threads on CPU");
    for (const struct json *node = compute; node; node = node->next)
        printf(" [%s]", text_at(node, "cpus"));
    if (communication->first)
        printf(", communication thread on [%s] (%s)", text_at(communication, "cpus"),
               text_at(communication, "seat"));
    putchar('\n');
}

static void print_topology(const struct json *record)
{
    const struct json *node = json_at(record, "node");
    printf("node       %s: sockets %lld, domains %lld, cores %lld, CPUs %lld\n",
           text_at(record, "cpu"), whole_at(node, "sockets"), whole_at(node, "domains"),
           whole_at(node, "cores"), whole_at(node, "cpus"));
    print_machine_lines(record);
    for (const struct json *rank = first_at(record, "placement"); rank; rank = rank->next)
        print_rank(rank);
}

enum exit_status command_topology(const struct options *options, const struct machine *machine,
                                  struct error *error)
{
    /* The machine has started the compute threads. A team adds the communication thread. */
    const struct halo_plan no_halo = {0};
    struct pool pool = {0};
    const struct team_plan plan = {machine->progress, options->config.latency, .halo = &no_halo};
    struct team *team = team_create(machine->comm, &pool, machine->binding, plan, error);
    const bool ok = team != NULL;
    team_destroy(team);
    pool_release(&pool);
    if (!comm_agree(machine->comm, ok, error))
        return EXIT_BAD_INPUT;
    machine_warn(machine);

    struct json *record = record_create(COMMAND_TOPOLOGY);
    record_add_machine(record, machine);
    record_print(machine->comm, record, options->json, print_topology);
    return EXIT_DONE;
}
