! Runs serial FFTW plans over the lines of an array, on our own threads.
!
! Every line goes through the same plan, contiguous and aligned to a complex number, so the bits do
! not depend on the number of threads or ranks. Complex numbers are declared as pairs of reals,
! which the compiler copies in one move.
module fourier
   use, intrinsic :: iso_c_binding, only: c_f_procpointer, c_funptr, c_loc, c_ptr
   use omp_lib, only: omp_get_thread_num
   use fields, only: layout_t, row_count, row_start
   use sparse, only: dp, ip
   implicit none
   private
   public :: plan_t, group, run, gather_columns, scatter_columns

   integer(ip), parameter :: group = 8  ! columns gathered at once: two cache lines of each row

   type, bind(c) :: plan_t
      type(c_funptr) :: execute
      type(c_ptr) :: plan
      integer(ip) :: pitch  ! complex numbers between lines in the buffer
   end type plan_t

   abstract interface
      subroutine execute_plan(plan, input, output) bind(c)
         import :: c_ptr
         implicit none
         type(c_ptr), value :: plan, input, output
      end subroutine execute_plan
   end interface

contains

   subroutine run(plan, input, output)
      type(plan_t), intent(in) :: plan
      type(c_ptr), intent(in) :: input, output
      procedure(execute_plan), pointer :: execute

      call c_f_procpointer(plan%execute, execute)
      call execute(plan%plan, input, output)
   end subroutine run

   subroutine rows_forward(plan, grid, field, spectrum, buffer) bind(c, name="rm_rows_forward")
      type(plan_t), intent(in) :: plan
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: field(0:*)
      real(dp), intent(out), target :: spectrum(2*(grid%cells(3)/2 + 1), 0:*)
      real(dp), intent(inout), target :: buffer(2*plan%pitch, 0:*)
      integer(ip) :: row, at, n, thread

      n = grid%cells(3)
      !$omp parallel do num_threads(grid%threads) private(at, thread)
      do row = 0, row_count(grid) - 1
         thread = omp_get_thread_num()
         at = row_start(grid, row)
         buffer(:n, thread) = field(at:at + n - 1)
         call run(plan, c_loc(buffer(1, thread)), c_loc(spectrum(1, row)))
      end do
   end subroutine rows_forward

   ! FFTW overwrites the spectrum.
   subroutine rows_inverse(plan, grid, spectrum, field, scale, buffer) &
      bind(c, name="rm_rows_inverse")
      type(plan_t), intent(in) :: plan
      type(layout_t), intent(in) :: grid
      real(dp), intent(inout), target :: spectrum(2*(grid%cells(3)/2 + 1), 0:*)
      real(dp), intent(inout) :: field(0:*)
      real(dp), value :: scale
      real(dp), intent(inout), target :: buffer(2*plan%pitch, 0:*)
      integer(ip) :: row, at, n, thread

      n = grid%cells(3)
      !$omp parallel do num_threads(grid%threads) private(at, thread)
      do row = 0, row_count(grid) - 1
         thread = omp_get_thread_num()
         at = row_start(grid, row)
         call run(plan, c_loc(spectrum(1, row)), c_loc(buffer(1, thread)))
         field(at:at + n - 1) = scale*buffer(:n, thread)
      end do
   end subroutine rows_inverse

   ! Transforms along the middle axis. Input and output may be one array.
   subroutine columns(plan, input, output, inner, length, outer, threads, buffer) &
      bind(c, name="rm_columns")
      type(plan_t), intent(in) :: plan
      integer(ip), value :: inner, length, outer, threads
      real(dp), intent(in), target :: input(2, inner, length, outer)
      real(dp), intent(inout), target :: output(2, inner, length, outer)
      real(dp), intent(inout), target :: buffer(2*plan%pitch, group, 2, 0:*)
      integer(ip) :: slab, start, width, thread, column

      !$omp parallel do collapse(2) num_threads(threads) private(width, thread, column)
      do slab = 1, outer
         do start = 1, inner, group
            thread = omp_get_thread_num()
            width = min(group, inner - start + 1)
            call gather_columns(input(1, start, 1, slab), 2*inner, width, length, &
                                buffer(1, 1, 1, thread), plan%pitch)
            do column = 1, width
               call run(plan, c_loc(buffer(1, column, 1, thread)), &
                        c_loc(buffer(1, column, 2, thread)))
            end do
            call scatter_columns(buffer(1, 1, 2, thread), plan%pitch, width, length, &
                                 output(1, start, 1, slab), 2*inner)
         end do
      end do
   end subroutine columns

   ! Copies `width` neighbouring columns of pairs into lines. The rows are `stride` reals apart.
   pure subroutine gather_columns(array, stride, width, length, lines, pitch)
      integer(ip), value :: stride, width, length, pitch
      real(dp), intent(in) :: array(stride, *)
      real(dp), intent(inout) :: lines(2, pitch, group)
      integer(ip) :: i, column

      do i = 1, length
         do column = 1, group  ! a fixed count, so that the loop is unrolled
            if (column <= width) lines(:, i, column) = array(2*column - 1:2*column, i)
         end do
      end do
   end subroutine gather_columns

   pure subroutine scatter_columns(lines, pitch, width, length, array, stride)
      integer(ip), value :: pitch, width, length, stride
      real(dp), intent(in) :: lines(2, pitch, group)
      real(dp), intent(inout) :: array(stride, *)
      integer(ip) :: i, column

      do i = 1, length
         do column = 1, group
            if (column <= width) array(2*column - 1:2*column, i) = lines(:, i, column)
         end do
      end do
   end subroutine scatter_columns

end module fourier
