! The memory layout of fields with ghost cells, and passes over one field.
module fields
   use sparse, only: dp, ip
   implicit none
   private
   public :: layout_t, row_start, row_count, is_clear, ghost

   integer(ip), parameter :: ghost = 3

   ! Axis 3 is contiguous. A box with fewer axes has one cell, and stride 0, along the first ones.
   type, bind(c) :: layout_t
      integer(ip) :: cells(3), stride(3)
      integer(ip) :: origin  ! index of the first interior cell
      integer(ip) :: volume  ! distance between components
      integer(ip) :: threads
      real(dp) :: clear      ! moments no larger than this count as clear fluid
   end type layout_t

contains

   pure integer(ip) function row_count(grid)
      type(layout_t), intent(in) :: grid

      row_count = grid%cells(1)*grid%cells(2)
   end function row_count

   ! Index of the first interior cell of a row along axis 3. Rows count from zero.
   pure integer(ip) function row_start(grid, row)
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: row

      row_start = grid%origin + (row/grid%cells(2))*grid%stride(1) &
                  + mod(row, grid%cells(2))*grid%stride(2)
   end function row_start

   ! Whether none of the first m moments exceeds `limit`, in `width` cells from `at` on.
   pure logical function is_clear(grid, q, m, at, width, limit)
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: m, at, width
      real(dp), intent(in) :: q(0:grid%volume - 1, m), limit
      integer(ip) :: p

      is_clear = .false.
      if (.not. abs(q(at, 1)) <= limit) return
      do p = 1, m
         if (count(abs(q(at:at + width - 1, p)) <= limit) < width) return
      end do
      is_clear = .true.
   end function is_clear

   ! Smallest value, largest value, largest jump to the cell `step` ahead, and 1 if any value is
   ! not finite.
   subroutine extrema(grid, field, step, found) bind(c, name="rm_extrema")
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: field(0:*)
      integer(ip), value :: step
      real(dp), intent(out) :: found(4)
      real(dp) :: low, high, jump, broken
      integer(ip) :: row, at, i

      low = huge(low)
      high = -huge(high)
      jump = 0
      broken = 0
      !$omp parallel do num_threads(grid%threads) private(at, i) &
      !$omp reduction(min: low) reduction(max: high, jump, broken)
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         do i = at, at + grid%cells(3) - 1
            low = min(low, field(i))
            high = max(high, field(i))
            jump = max(jump, abs(field(i + step) - field(i)))
            broken = max(broken, merge(0.0_dp, 1.0_dp, abs(field(i)) <= huge(low)))
         end do
      end do
      found = [low, high, jump, broken]
   end subroutine extrema

   ! total = a x + b y. The total may be one of the two.
   subroutine combine(size, total, a, x, b, y, threads) bind(c, name="rm_combine")
      integer(ip), value :: size, threads
      real(dp), intent(inout), target :: total(size)
      real(dp), intent(in), target :: x(size), y(size)
      real(dp), value :: a, b
      integer(ip) :: i

      !$omp parallel do simd num_threads(threads)
      do i = 1, size
         total(i) = a*x(i) + b*y(i)
      end do
   end subroutine combine

   ! Periodic ghost cells of an array seen as (inner, cells along the axis, outer).
   subroutine wrap(field, inner, cells, outer, threads) bind(c, name="rm_wrap")
      integer(ip), value :: inner, cells, outer, threads
      real(dp), intent(inout) :: field(inner, -ghost:cells + ghost - 1, outer)
      integer(ip) :: j, g, i

      !$omp parallel do num_threads(threads) private(g, i)
      do j = 1, outer
         ! Outward, so that an axis shorter than the ghost layer wraps more than once.
         do g = 1, ghost
            if (inner == 1) then
               field(1, -g, j) = field(1, cells - g, j)
               field(1, cells - 1 + g, j) = field(1, g - 1, j)
            else
               do concurrent(i=1:inner)
                  field(i, -g, j) = field(i, cells - g, j)
                  field(i, cells - 1 + g, j) = field(i, g - 1, j)
               end do
            end if
         end do
      end do
   end subroutine wrap

   ! Ghost cells beyond walls, by a table of ghost_cells.py.
   subroutine fill_ends(field, inner, length, outer, components, layers, weights, threads) &
      bind(c, name="rm_fill_ends")
      integer(ip), value :: inner, length, outer, components, threads
      real(dp), intent(inout) :: field(inner, 0:length - 1, outer, components)
      integer(ip), intent(in) :: layers(0:3, 2*(ghost + 1), components)
      real(dp), intent(in) :: weights(3, 2*(ghost + 1), components)
      integer(ip), parameter :: block = 64  ! lines that stay in the cache for all their layers
      integer(ip) :: c, first, last, row, i, j, at(0:3)
      real(dp) :: w(3)

      !$omp parallel do collapse(2) num_threads(threads) private(last, row, i, j, at, w)
      do c = 1, components
         do first = 1, outer, block
            last = min(first + block - 1, outer)
            do row = 1, size(layers, 2)
               at = layers(:, row, c)
               w = weights(:, row, c)
               if (at(0) < 0) cycle
               if (inner == 1) then
                  do j = first, last
                     field(1, at(0), j, c) = w(1)*field(1, at(1), j, c) &
                                             + w(2)*field(1, at(2), j, c) &
                                             + w(3)*field(1, at(3), j, c)
                  end do
                  cycle
               end if
               do j = first, last
                  do concurrent(i=1:inner)
                     field(i, at(0), j, c) = w(1)*field(i, at(1), j, c) &
                                             + w(2)*field(i, at(2), j, c) &
                                             + w(3)*field(i, at(3), j, c)
                  end do
               end do
            end do
         end do
      end do
   end subroutine fill_ends

end module fields
