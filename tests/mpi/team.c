/* The hand-off between compute threads and MPI. The threads are pthreads, which ThreadSanitizer
 * understands, and MPI's profiling interface shows who makes which call. */
#include "comm/progress/team.h"
#include "app/cli/request/process.h"
#include "tests/support.h"

#include <mpi.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MEMBERS = 6, ROUNDS = 60 };

static struct communicator all_ranks;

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

static struct team *start_team(int members, bool own_core, struct team_plan plan,
                               struct binding **binding)
{
    struct error error;
    *binding = binding_create(&all_ranks, &test_pool, members, plan.progress == PROGRESS_THREAD,
                              false, &error);
    (*binding)->plan.comm_placement = own_core ? COMM_THREAD_OWN_CORE : COMM_THREAD_SHARED;
    (*binding)->oversubscribed &= !own_core;
    struct team *team = team_create(&all_ranks, &test_pool, *binding, plan, &error);
    assert_non_null(team);
    team_set_active(team, true);
    return team;
}

/* The latency gives even a single rank something to drive. */
static bool completes_unattended(enum progress progress, bool own_core, int naps)
{
    const struct halo_plan no_halo = {0};
    struct binding *binding;
    struct team *team =
        start_team(1, own_core, (struct team_plan){progress, 2e-3, .halo = &no_halo}, &binding);
    struct member *member = team_join(team, &test_pool, 0, NULL, 0);
    is_compute_thread = true;
    calls_by_compute_threads = calls_by_others = 0;

    team_post_sums(member, CHANNEL_SUMS, REDUCE_OVERLAPPED, &(double){all_ranks.rank + 1}, 1);
    team_start(member);
    usleep(own_core ? 0 : 500000); /* long enough for a thread that only steps in */
    bool complete = false;
    for (int nap = 0; nap < naps && !complete; nap++) {
        usleep(10000);
        complete = team_test(member, CHANNEL_SUMS);
    }
    double total;
    team_wait(member, CHANNEL_SUMS);
    team_totals(member, CHANNEL_SUMS, &total, 1);
    assert_near(total, all_ranks.size * (all_ranks.size + 1) / 2.0, 0, "total");
    team_destroy(team);
    binding_destroy(binding);
    return complete;
}

TEST(a_reduction_completes_with_no_mpi_call_by_compute_threads)
{
    assert_true(completes_unattended(PROGRESS_THREAD, true, 3000));
    assert_int_equal(calls_by_compute_threads, 0);
    assert_true(all_ranks.size == 1 || calls_by_others > 0);
}

TEST(on_a_shared_core_the_thread_steps_in)
{
    assert_true(completes_unattended(PROGRESS_THREAD, false, 3000));
    assert_true(all_ranks.size == 1 || comm_sum(&all_ranks, calls_by_others) > 0);
}

TEST(without_progress_it_does_not)
{
    assert_false(completes_unattended(PROGRESS_NONE, true, 10));
    assert_int_equal(calls_by_others, 0);
}

/* Member m owns element m. Each rank sends its elements to the next, where they land behind its
 * own. */
struct job {
    double (*vectors)[2 * MEMBERS];
    struct member *member;
    int index, mistakes;
};

static void *work(void *argument)
{
    struct job *job = argument;
    const size_t own = (size_t)job->index;
    struct member *member = job->member;

    const int sender = (all_ranks.rank + all_ranks.size - 1) % all_ranks.size;

    for (int round = 1; round <= ROUNDS; round++) {
        double *vector = job->vectors[round % 2], total;
        vector[own] = 1000 * round + 10 * all_ranks.rank + job->index;
        team_post_sums(member, CHANNEL_SUMS, REDUCE_OVERLAPPED, &(double){round}, 1);
        team_post_halo(member, vector);
        team_arrive(member);
        team_start(member);
        team_wait(member, CHANNEL_BARRIER);
        for (int m = 0; m < MEMBERS; m++)
            job->mistakes += vector[m] != 1000 * round + 10 * all_ranks.rank + m;
        team_test(member, CHANNEL_SUMS);
        team_wait(member, CHANNEL_HALO);
        for (int m = 0; m < MEMBERS; m++) {
            job->mistakes += vector[m] != 1000 * round + 10 * all_ranks.rank + m;
            job->mistakes +=
                all_ranks.size > 1 && vector[MEMBERS + m] != 1000 * round + 10 * sender + m;
        }
        team_wait(member, CHANNEL_SUMS);
        team_totals(member, CHANNEL_SUMS, &total, 1);
        job->mistakes += total != round * MEMBERS * all_ranks.size;
    }
    return NULL;
}

static void hand_off(enum progress progress, double latency, bool own_core)
{
    const int next = (all_ranks.rank + 1) % all_ranks.size,
              previous = (all_ranks.rank + all_ranks.size - 1) % all_ranks.size;
    struct halo_plan plan = {.pool = &test_pool};
    if (all_ranks.size > 1) {
        halo_plan_add_neighbour(&plan, previous, MEMBERS, MEMBERS);
        halo_plan_add_neighbour(&plan, next, 0, 0);
        halo_plan_add_send(&plan, 0, MEMBERS);
    }
    struct binding *binding;
    struct team *team = start_team(MEMBERS, own_core,
                                   (struct team_plan){progress, latency, .halo = &plan}, &binding);

    double vectors[2][2 * MEMBERS];
    struct job jobs[MEMBERS];
    pthread_t threads[MEMBERS];
    for (int m = MEMBERS - 1; m >= 0; m--) {
        jobs[m] = (struct job){
            vectors, team_join(team, &test_pool, m, &(struct span){(size_t)m, (size_t)m + 1}, 1), m,
            0};
    }
    for (int m = 1; m < MEMBERS; m++)
        pthread_create(&threads[m], NULL, work, &jobs[m]);
    work(&jobs[0]);
    for (int m = 0; m < MEMBERS; m++) {
        if (m > 0)
            pthread_join(threads[m], NULL);
        assert_int_equal(jobs[m].mistakes, 0);
    }
    team_destroy(team);
    binding_destroy(binding);
    pool_release(&test_pool);
}

TEST(every_engine_delivers_sums_halos_and_barriers)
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
        cmocka_unit_test(on_a_shared_core_the_thread_steps_in),
        cmocka_unit_test(without_progress_it_does_not),
        cmocka_unit_test(every_engine_delivers_sums_halos_and_barriers)};
    process_start(&all_ranks);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    process_stop(&all_ranks);
    return failures;
}
