! The memory layout of fields with ghost cells, and passes over one field.
module fields
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr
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

   ! What the walls at the ends of one axis do to its lines: see `as_table` in ghost_cells.py.
   type, bind(c) :: table_t
      integer(ip) :: components, length
      type(c_ptr) :: layers, weights
   end type table_t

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

   ! For each layer across the last axis, the sum of (field - about)**power. The power is 1 or 2.
   subroutine sum_layers(grid, field, about, power, sums) bind(c, name="rm_sum_layers")
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: field(0:*), about(grid%cells(3))
      integer(ip), value :: power
      real(dp), intent(out) :: sums(grid%cells(3))
      integer(ip) :: row, at

      sums = 0
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         associate (values => field(at:at + grid%cells(3) - 1))
            sums = sums + (values - about)*merge(values - about, 1.0_dp, power == 2)
         end associate
      end do
   end subroutine sum_layers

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

   ! Periodic ghost cells along the axis whose cells lie `inner` apart.
   subroutine wrap(grid, inner, cells, components, field) bind(c, name="rm_wrap")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: inner, cells, components
      real(dp), intent(inout) :: field(inner, -ghost:cells + ghost - 1, *)
      integer(ip) :: j, g, i

      !$omp parallel do num_threads(grid%threads) if (row_count(grid) > 1) private(g, i)
      do j = 1, components*grid%volume/(inner*(cells + 2*ghost))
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

   ! Ghost cells beyond the walls of the axis whose cells lie `inner` apart.
   subroutine fill_ends(table, grid, inner, field) bind(c, name="rm_fill_ends")
      type(table_t), intent(in) :: table
      type(layout_t), intent(in) :: grid
      integer(ip), value :: inner
      real(dp), intent(inout) :: field(inner, 0:table%length - 1, &
                                       grid%volume/(inner*table%length), table%components)
      integer(ip), parameter :: block = 64  ! lines that stay in the cache for all their layers
      integer(ip), pointer, contiguous :: layers(:, :, :)
      real(dp), pointer, contiguous :: weights(:, :, :)
      integer(ip) :: outer, c, first, last, row, i, j, at(0:3)
      real(dp) :: w(3)

      call c_f_pointer(table%layers, layers, [4_ip, 2*(ghost + 1), table%components])
      call c_f_pointer(table%weights, weights, [3_ip, 2*(ghost + 1), table%components])
      outer = size(field, 3)
      !$omp parallel do collapse(2) num_threads(grid%threads) if (row_count(grid) > 1) &
      !$omp private(last, row, i, j, at, w)
      do c = 1, table%components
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
