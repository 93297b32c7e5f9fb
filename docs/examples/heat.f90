! Implicit steps of the heat equation on the unit square, matrix-free, with a strip for each rank.
!
!     mpifort $(pkg-config --variable=fortran_module pipestab) heat.f90 $(pkg-config --libs pipestab)
!     mpirun -np 3 ./a.out
program heat
   use, intrinsic :: iso_c_binding
   use mpi
   use pipestab
   implicit none
   integer(c_int64_t), parameter :: side = 100, one = 1
   real(c_double), parameter :: h = 1d0/(side + 1), dt = 1d-3, c = dt/h**2, pi = acos(-1d0)
   real(c_double), allocatable :: u(:, :), last(:, :)
   real(c_double) :: weights(-1:1, -1:1, -1:1), total
   integer(c_int64_t) :: first, rows, x, y
   integer :: rank, ranks, level, step, ierror
   type(c_ptr) :: solver

   call MPI_Init_thread(MPI_THREAD_SERIALIZED, level, ierror)
   call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
   call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)

   ! (I - dt Laplacian) u = the last u, starting from two modes.
   first = side*rank/ranks
   rows = side*(rank + 1)/ranks - first
   allocate (u(side, rows))
   do concurrent(x=1:side, y=1:rows)
      u(x, y) = (sin(pi*h*x) + sin(7*pi*h*x))*sin(pi*h*(first + y))
   end do
   weights = 0
   weights(:, 0, 0) = -c
   weights(0, :, 0) = -c
   weights(0, 0, 0) = 1 + 4*c

   call check(pipestab_create(MPI_COMM_WORLD, solver))
   call check(pipestab_set(solver, "method", "auto"))
   call check(pipestab_set(solver, "tol", "1e-10"))
   call check(pipestab_set_stencil(solver, [side, side, one], [0*one, first, 0*one], [side, rows, one], weights))
   do step = 1, 20
      last = u
      call check(pipestab_solve(solver, last, u))
   end do

   call MPI_Allreduce(h**2*sum(u), total, 1, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD, ierror)
   if (rank == 0) print "(a, f12.10)", "heat left: ", total
   call pipestab_destroy(solver)
   call MPI_Finalize(ierror)

contains

   subroutine check(status)
      integer, intent(in) :: status
      if (status == 0) return
      if (rank == 0) print "(a)", pipestab_message(solver)
      call MPI_Finalize(ierror)
      error stop
   end subroutine
end program
