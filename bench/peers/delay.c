/* A check on the emulated latency that shares no code with it. Preloaded, this holds back the end
 * of every sum of doubles for PIPESTAB_DELAY seconds, through MPI's profiling interface. The delay
 * starts when MPI first finds the sum complete, so it too needs somebody to be making calls. */
#include <mpi.h>
#include <stdbool.h>
#include <stdlib.h>

static MPI_Request *held; /* the solver has one reduction in flight at a time */
static double release;    /* 0 until its delay starts */

static double end_of_delay(void)
{
    const char *text = getenv("PIPESTAB_DELAY");
    return PMPI_Wtime() + (text ? strtod(text, NULL) : 0);
}

static bool is_released(MPI_Request *requests)
{
    if (requests != held)
        return true;
    release = release > 0 ? release : end_of_delay();
    held = PMPI_Wtime() < release ? held : NULL;
    return !held;
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm)
{
    const int status = PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
    for (const double end = datatype == MPI_DOUBLE ? end_of_delay() : 0; PMPI_Wtime() < end;)
        continue;
    return status;
}

int MPI_Iallreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request)
{
    held = request;
    release = 0;
    return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}

int MPI_Testall(int count, MPI_Request array_of_requests[], int *flag,
                MPI_Status array_of_statuses[])
{
    const int status = PMPI_Testall(count, array_of_requests, flag, array_of_statuses);
    *flag = *flag && is_released(array_of_requests);
    return status;
}

int MPI_Waitall(int count, MPI_Request array_of_requests[], MPI_Status *array_of_statuses)
{
    const int status = PMPI_Waitall(count, array_of_requests, array_of_statuses);
    while (!is_released(array_of_requests))
        continue;
    return status;
}
