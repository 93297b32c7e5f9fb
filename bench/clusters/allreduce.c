/* Times one small MPI_Allreduce, to set a simulated network beside the measurements behind it.
 * It has no state outside main, so that SimGrid can run thousands of ranks in one image. */
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    double term = 1, total, slowest;
    MPI_Allreduce(&term, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    const double seconds = MPI_Wtime(); /* all simulated ranks start at time 0 */
    MPI_Allreduce(&seconds, &slowest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    if (rank == 0)
        printf("{\n  \"schema\": 1,\n  \"ranks\": %d,\n  \"simulated\": true,\n  "
               "\"reduction_seconds\": %.6e\n}\n",
               ranks, slowest);
    MPI_Finalize();
    return total == ranks ? 0 : 1;
}
