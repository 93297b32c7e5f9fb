! pipestab for Fortran: the functions of pipestab.h, with Fortran's strings. Compile this file with
! your program, since a compiled module suits only the compiler that made it. Indices start at 0.
! With mpi_f08, pass comm%MPI_VAL.
module pipestab
   use, intrinsic :: iso_c_binding
   implicit none
   private
   public :: pipestab_create, pipestab_destroy, pipestab_set, pipestab_set_csr, pipestab_set_stencil
   public :: pipestab_update_values, pipestab_set_preconditioner, pipestab_solve
   public :: pipestab_get, pipestab_text, pipestab_message

   interface
      integer(c_int) function pipestab_create(comm, solver) bind(c, name="pipestab_create_fortran")
         import
         integer(c_int), value :: comm
         type(c_ptr), intent(out) :: solver
      end function

      subroutine pipestab_destroy(solver) bind(c)
         import
         type(c_ptr), value :: solver
      end subroutine

      integer(c_int) function pipestab_set_csr(solver, local_rows, row_start, columns, values) bind(c)
         import
         type(c_ptr), value :: solver
         integer(c_int64_t), value :: local_rows
         integer(c_int64_t), intent(in) :: row_start(*), columns(*)
         real(c_double), intent(in) :: values(*)
      end function

      ! weights may be declared (-1:1, -1:1, -1:1), and indexed by dx, dy and dz.
      integer(c_int) function pipestab_set_stencil(solver, grid, first, points, weights) bind(c)
         import
         type(c_ptr), value :: solver
         integer(c_int64_t), intent(in) :: grid(3), first(3), points(3)
         real(c_double), intent(in) :: weights(27)
      end function

      integer(c_int) function pipestab_set_coefficients(solver, grid, first, extent, periodic, points, coefficients) bind(c)
         import
         type(c_ptr), value :: solver
         integer(c_int64_t), intent(in) :: grid(3), first(3), extent(3)
         integer(c_int), intent(in) :: periodic(3)
         integer(c_int), value :: points
         real(c_double), intent(in) :: coefficients(*)
      end function

      integer(c_int) function pipestab_update_values(solver, values) bind(c)
         import
         type(c_ptr), value :: solver
         real(c_double), intent(in) :: values(*)
      end function

      ! Pass c_funloc of a bind(c) function, and c_null_funptr for none.
      integer(c_int) function pipestab_set_preconditioner(solver, apply, transposed, context) bind(c)
         import
         type(c_ptr), value :: solver, context
         type(c_funptr), value :: apply, transposed
      end function

      integer(c_int) function pipestab_solve(solver, b, x) bind(c)
         import
         type(c_ptr), value :: solver
         real(c_double), intent(in) :: b(*)
         real(c_double), intent(inout) :: x(*)
      end function

      integer(c_int) function c_set(solver, option, text) bind(c, name="pipestab_set")
         import
         type(c_ptr), value :: solver
         character(kind=c_char), intent(in) :: option(*), text(*)
      end function

      integer(c_int) function c_get(solver, field, number) bind(c, name="pipestab_get")
         import
         type(c_ptr), value :: solver
         character(kind=c_char), intent(in) :: field(*)
         real(c_double), intent(out) :: number
      end function

      type(c_ptr) function c_text(solver, field) bind(c, name="pipestab_text")
         import
         type(c_ptr), value :: solver
         character(kind=c_char), intent(in) :: field(*)
      end function

      type(c_ptr) function c_message(solver) bind(c, name="pipestab_message")
         import
         type(c_ptr), value :: solver
      end function

      integer(c_size_t) function c_length(text) bind(c, name="strlen")
         import
         type(c_ptr), value :: text
      end function
   end interface

contains

   integer function pipestab_set(solver, option, text)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: option, text
      pipestab_set = c_set(solver, trim(option)//c_null_char, trim(text)//c_null_char)
   end function

   integer function pipestab_get(solver, field, number)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: field
      real(c_double), intent(out) :: number
      pipestab_get = c_get(solver, trim(field)//c_null_char, number)
   end function

   function pipestab_text(solver, field) result(text)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: field
      character(:), allocatable :: text
      text = from_c(c_text(solver, trim(field)//c_null_char))
   end function

   function pipestab_message(solver) result(text)
      type(c_ptr), intent(in) :: solver
      character(:), allocatable :: text
      text = from_c(c_message(solver))
   end function

   function from_c(pointer) result(text)
      type(c_ptr), intent(in) :: pointer
      character(:), allocatable :: text
      character(kind=c_char), pointer :: letters(:)
      text = ""
      if (.not. c_associated(pointer)) return
      call c_f_pointer(pointer, letters, [c_length(pointer)])
      text = transfer(letters, repeat(" ", size(letters)))
   end function
end module
