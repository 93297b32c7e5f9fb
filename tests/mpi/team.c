/* The hand-off between compute threads and MPI. The threads are pthreads, which ThreadSanitizer
 * understands, and MPI's profiling interface shows who makes which call. */
#include "comm/team.h"
#include "comm/world.h"
#include "tests/support.h"

#include <mpi.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MEMBERS = 3, ROUNDS = 100 };

static _Thread_local bool is_compute_thread;
static atomic_int calls_by_compute_threads, calls_by_others;

static void note_call(void)
{
    ++*(is_compute_thread ? &calls_by_compute_threads : &calls_by_others);
}

int MPI_Iallreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request)
{
    note_call();
    return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}

int MPI_Testall(int count, MPI_Request array_of_requests[], int *flag,
                MPI_Status array_of_statuses[])
{
    note_call();
    return PMPI_Testall(count, array_of_requests, flag, array_of_statuses);
}

int MPI_Waitall(int count, MPI_Request array_of_requests[], MPI_Status *array_of_statuses)
{
    note_call();
    return PMPI_Waitall(count, array_of_requests, array_of_statuses);
}

/* The latency gives even a single rank something to drive. */
static bool completes_unattended(enum progress progress, int naps)
{
    struct binding *binding = binding_create(1, progress == PROGRESS_THREAD, false);
    const struct halo_plan no_halo = {0};
    struct team *team = team_create(binding, progress, 2e-3, &no_halo);
    struct member *member = team_join(team, 0, 0, 0);
    is_compute_thread = true;
    calls_by_compute_threads = calls_by_others = 0;

    team_post_sums(member, REDUCE_OVERLAPPED, &(double){world_rank() + 1}, 1);
    team_start(member);
    bool complete = false;
    for (int nap = 0; nap < naps && !complete; nap++) {
        usleep(10000);
        complete = team_test(member, CHANNEL_SUMS);
    }
    double total;
    team_wait(member, CHANNEL_SUMS);
    team_totals(member, &total);
    assert_near(total, world_size() * (world_size() + 1) / 2.0, 0, "total");
    team_destroy(team);
    binding_destroy(binding);
    return complete;
}

TEST(a_reduction_completes_with_no_mpi_call_by_compute_threads)
{
    assert_true(completes_unattended(PROGRESS_THREAD, 3000));
    assert_int_equal(calls_by_compute_threads, 0);
    assert_true(world_size() == 1 || calls_by_others > 0);
}

TEST(without_progress_it_does_not)
{
    assert_false(completes_unattended(PROGRESS_NONE, 10));
    assert_int_equal(calls_by_others, 0);
}

/* Member m owns place m. Each rank sends its places to the next, where they land behind its own. */
struct job {
    struct team *team;
    double (*vectors)[2 * MEMBERS];
    int index, mistakes;
};

static void *work(void *argument)
{
    struct job *job = argument;
    const size_t own = (size_t)job->index;
    struct member *member = team_join(job->team, job->index, own, own + 1);
    const int sender = (world_rank() + world_size() - 1) % world_size();

    for (int round = 1; round <= ROUNDS; round++) {
        double *vector = job->vectors[round % 2], total;
        vector[own] = 1000 * round + 10 * world_rank() + job->index;
        team_post_sums(member, REDUCE_OVERLAPPED, &(double){round}, 1);
        team_post_halo(member, vector);
        team_start(member);
        team_test(member, CHANNEL_SUMS);
        team_wait(member, CHANNEL_HALO);
        for (int m = 0; m < MEMBERS; m++) {
            job->mistakes += vector[m] != 1000 * round + 10 * world_rank() + m;
            job->mistakes +=
                world_size() > 1 && vector[MEMBERS + m] != 1000 * round + 10 * sender + m;
        }
        team_wait(member, CHANNEL_SUMS);
        team_totals(member, &total);
        job->mistakes += total != round * MEMBERS * world_size();
    }
    return NULL;
}

static void hand_off(enum progress progress, double latency, bool own_core)
{
    const int next = (world_rank() + 1) % world_size(),
              previous = (world_rank() + world_size() - 1) % world_size();
    struct halo_plan plan = {0};
    if (world_size() > 1) {
        halo_plan_add_neighbour(&plan, previous, MEMBERS, MEMBERS);
        halo_plan_add_neighbour(&plan, next, 0, 0);
        halo_plan_add_send(&plan, 0, MEMBERS);
    }
    struct binding *binding = binding_create(MEMBERS, progress == PROGRESS_THREAD, false);
    if (progress == PROGRESS_THREAD) {
        binding->plan.seat = own_core ? SEAT_OWN_CORE : SEAT_SHARED;
        binding->oversubscribed &= !own_core;
    }
    struct team *team = team_create(binding, progress, latency, &plan);

    double vectors[2][2 * MEMBERS];
    struct job jobs[MEMBERS];
    pthread_t threads[MEMBERS];
    for (int m = MEMBERS - 1; m >= 0; m--) {
        jobs[m] = (struct job){team, vectors, m, 0};
        if (m > 0)
            pthread_create(&threads[m], NULL, work, &jobs[m]);
    }
    work(&jobs[0]);
    for (int m = 0; m < MEMBERS; m++) {
        if (m > 0)
            pthread_join(threads[m], NULL);
        assert_int_equal(jobs[m].mistakes, 0);
    }
    team_destroy(team);
    binding_destroy(binding);
    halo_plan_free(&plan);
}

TEST(every_engine_delivers_sums_and_halos)
{
    for (int slow = 0; slow < 2; slow++) {
        hand_off(PROGRESS_THREAD, slow * 3e-4, false);
        hand_off(PROGRESS_THREAD, slow * 1e-5, true);
        hand_off(PROGRESS_POLL, slow * 1e-5, false);
        hand_off(PROGRESS_NONE, slow * 1e-5, false);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reduction_completes_with_no_mpi_call_by_compute_threads),
        cmocka_unit_test(without_progress_it_does_not),
        cmocka_unit_test(every_engine_delivers_sums_and_halos)};
    world_start();
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    world_stop();
    return failures;
}
