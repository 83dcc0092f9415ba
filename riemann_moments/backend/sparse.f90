! Sparse matrices applied to a batch of cells at once.
!
! A batch is stored cell-fastest, so each non-zero costs one broadcast and a few vector
! operations, and a row's sum stays in registers.
module sparse
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr, dp => c_double, ip => c_int64_t
   implicit none
   private
   public :: dp, ip, batch, wide_batch, matrix_t
   public :: multiply, multiply_wide, multiply_weighted, add_weighted, runge_kutta

   integer(ip), parameter :: batch = 32
   integer(ip), parameter :: wide_batch = 36  ! for rows that need a margin of neighbours too

   ! Compressed rows, counted from zero. Entry e may be scaled cell by cell with weight term(e).
   type, bind(c) :: matrix_t
      integer(ip) :: rows
      type(c_ptr) :: first, column, term, value
   end type matrix_t

contains

   ! y = A x. Successive components lie x_stride and y_stride apart.
   subroutine multiply(a, x, x_stride, y, y_stride)
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: x_stride, y_stride
      real(dp), intent(in) :: x(*)
      real(dp), intent(inout) :: y(y_stride, *)

      call multiply_cells(batch, a, x, x_stride, y, y_stride)
   end subroutine multiply

   subroutine multiply_wide(a, x, x_stride, y, y_stride)
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: x_stride, y_stride
      real(dp), intent(in) :: x(*)
      real(dp), intent(inout) :: y(y_stride, *)

      call multiply_cells(wide_batch, a, x, x_stride, y, y_stride)
   end subroutine multiply_wide

   ! The compiler makes a copy of this for each constant number of cells.
   subroutine multiply_cells(cells, a, x, x_stride, y, y_stride)
      integer(ip), value :: cells
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: x_stride, y_stride
      real(dp), intent(in) :: x(*)
      real(dp), intent(inout) :: y(y_stride, *)
      integer(ip), pointer, contiguous :: first(:), column(:)
      real(dp), pointer, contiguous :: value(:)
      real(dp) :: total(wide_batch)
      integer(ip) :: row, e, at, l

      call c_f_pointer(a%first, first, [a%rows + 1])
      call c_f_pointer(a%column, column, [first(a%rows + 1)])
      call c_f_pointer(a%value, value, [first(a%rows + 1)])
      do row = 1, a%rows
         ! No row is empty, so the first entry can start the sum.
         e = first(row) + 1
         at = column(e)*x_stride
         !$omp simd
         do l = 1, cells
            total(l) = value(e)*x(at + l)
         end do
         do e = first(row) + 2, first(row + 1)
            at = column(e)*x_stride
            !$omp simd
            do l = 1, cells
               total(l) = total(l) + value(e)*x(at + l)
            end do
         end do
         !$omp simd
         do l = 1, cells
            y(l, row) = total(l)
         end do
      end do
   end subroutine multiply_cells

   ! y = A(weights) x from row `top` on, where x is a batch.
   subroutine multiply_weighted(a, top, weights, x, y)
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: top
      real(dp), intent(in) :: weights(batch, 0:*), x(batch, 0:*)
      real(dp), intent(inout) :: y(batch, *)
      integer(ip), pointer, contiguous :: first(:), column(:), term(:)
      real(dp), pointer, contiguous :: value(:)
      real(dp) :: total(batch)
      integer(ip) :: row, e, l

      call c_f_pointer(a%first, first, [a%rows + 1])
      call c_f_pointer(a%column, column, [first(a%rows + 1)])
      call c_f_pointer(a%term, term, [first(a%rows + 1)])
      call c_f_pointer(a%value, value, [first(a%rows + 1)])
      do row = top, a%rows
         e = first(row) + 1
         !$omp simd
         do l = 1, batch
            total(l) = (value(e)*weights(l, term(e)))*x(l, column(e))
         end do
         do e = first(row) + 2, first(row + 1)
            !$omp simd
            do l = 1, batch
               total(l) = total(l) + (value(e)*weights(l, term(e)))*x(l, column(e))
            end do
         end do
         !$omp simd
         do l = 1, batch
            y(l, row) = total(l)
         end do
      end do
   end subroutine multiply_weighted

   ! y = base + h A(weights) x in rows top to bottom, for cells whose order reaches the row's level.
   subroutine add_weighted(a, top, bottom, weights, x, x_stride, base, h, order, level, y)
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: top, bottom, x_stride
      real(dp), intent(in) :: weights(batch, 0:*), x(*), base(batch, *)
      real(dp), intent(in) :: h(batch), order(batch), level(*)
      real(dp), intent(inout) :: y(batch, *)
      integer(ip), pointer, contiguous :: first(:), column(:), term(:)
      real(dp), pointer, contiguous :: value(:)
      real(dp) :: total(batch)
      integer(ip) :: row, e, at, k, l

      call c_f_pointer(a%first, first, [a%rows + 1])
      call c_f_pointer(a%column, column, [first(a%rows + 1)])
      call c_f_pointer(a%term, term, [first(a%rows + 1)])
      call c_f_pointer(a%value, value, [first(a%rows + 1)])
      do row = top, bottom
         e = first(row) + 1
         at = column(e)*x_stride
         k = term(e)
         !$omp simd
         do l = 1, batch
            total(l) = (value(e)*weights(l, k))*x(at + l)
         end do
         do e = first(row) + 2, first(row + 1)
            at = column(e)*x_stride
            k = term(e)
            !$omp simd
            do l = 1, batch
               total(l) = total(l) + (value(e)*weights(l, k))*x(at + l)
            end do
         end do
         !$omp simd
         do l = 1, batch
            y(l, row) = base(l, row) + merge(h(l), 0.0_dp, order(l) >= level(row))*total(l)
         end do
      end do
   end subroutine add_weighted

   ! One classical Runge-Kutta step of x' = A(weights) x, which for a linear system is the
   ! Taylor polynomial of degree four. Rows outside top to bottom must be the same in all arrays.
   subroutine runge_kutta(a, top, bottom, weights, h, order, level, x, scratch, y)
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: top, bottom
      real(dp), intent(in) :: weights(*), h(batch), order(batch), level(*), x(*)
      real(dp), intent(inout) :: scratch(*), y(*)

      call add_weighted(a, top, bottom, weights, x, batch, x, h*0.25_dp, order, level, scratch)
      call add_weighted(a, top, bottom, weights, scratch, batch, x, h*(1.0_dp/3), order, level, y)
      call add_weighted(a, top, bottom, weights, y, batch, x, h*0.5_dp, order, level, scratch)
      call add_weighted(a, top, bottom, weights, scratch, batch, x, h, order, level, y)
   end subroutine runge_kutta

end module sparse
