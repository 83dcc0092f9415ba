! Into the falling frame, and back. frame.py has the method and the readable twin.
module frame
   use fields, only: layout_t, row_count, row_start
   use sparse, only: dp, ip
   implicit none
   private

   integer(ip), parameter :: chunk = 128  ! cells of a row that are handled at once

contains

   ! moved = added + (1 - share) start + share (midway, half a cell toward `direction` along axis 3)
   subroutine sample_ahead(grid, direction, added, share, start, midway, moved) &
      bind(c, name="rm_sample_ahead")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: direction
      real(dp), value :: added, share
      real(dp), intent(in) :: start(0:grid%volume - 1), midway(0:grid%volume - 1)
      real(dp), intent(inout) :: moved(0:grid%volume - 1)
      integer(ip) :: i

      !$omp parallel do simd num_threads(grid%threads)
      do i = 2, grid%volume - 3
         moved(i) = added + (1 - share)*start(i) &
                    + share*0.0625_dp*(9*(midway(i) + midway(i + direction)) &
                                       - (midway(i - direction) + midway(i + 2*direction)))
      end do
   end subroutine sample_ahead

   ! new(one cell toward `direction`) = old - the difference of the covariance fluxes.
   ! nu is dt/dx for each axis, and `components` counts the axes of the box.
   subroutine land(grid, direction, components, nu, moments, level, orders, velocity, old, new) &
      bind(c, name="rm_land")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: direction, components, moments
      real(dp), intent(in) :: nu(components), level(moments), orders(0:*)
      real(dp), intent(in) :: velocity(0:grid%volume - 1, components)
      real(dp), intent(in) :: old(0:grid%volume - 1, moments)
      real(dp), intent(inout) :: new(0:grid%volume - 1, moments)
      integer(ip) :: row, start

      !$omp parallel do collapse(2) num_threads(grid%threads) schedule(dynamic, 32)
      do row = 0, row_count(grid) - 1
         do start = 0, grid%cells(3) - 1, chunk
            call land_cells(grid, row_start(grid, row) + start, min(chunk, grid%cells(3) - start), &
                            direction, components, nu, moments, level, orders, velocity, old, new)
         end do
      end do
   end subroutine land

   ! Fills the n cells of `new` from `first` on.
   subroutine land_cells(grid, first, n, direction, components, nu, moments, level, orders, &
                         velocity, old, new)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, &
                                               ieee_support_underflow_control
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: first, n, direction, components, moments
      real(dp), intent(in) :: nu(components), level(moments), orders(0:*)
      real(dp), intent(in) :: velocity(0:grid%volume - 1, components)
      real(dp), intent(in) :: old(0:grid%volume - 1, moments)
      real(dp), intent(inout) :: new(0:grid%volume - 1, moments)
      real(dp) :: shear(chunk, 0:1, 3, 3), total(chunk), highest
      integer(ip) :: at, a, b, side, p, l, i, normal, across

      if (ieee_support_underflow_control(1.0_dp)) call ieee_set_underflow_mode(.false.)
      at = first - direction
      do a = 1, components
         do b = 1, components
            if (a == b) cycle
            across = grid%stride(3 - components + b)
            do side = 0, 1
               i = at + side*grid%stride(3 - components + a)
               shear(:n, side, b, a) = nu(a)*(1.0_dp/24) &
                  *(velocity(i + across:i + across + n - 1, a) &
                    - velocity(i - across:i - across + n - 1, a))
            end do
         end do
      end do

      highest = 0
      do l = first, first + n - 1
         highest = max(highest, orders(l))
      end do
      do p = 1, count(level <= highest)
         total(:n) = old(at:at + n - 1, p)
         do a = 1, components
            do b = 1, components
               if (a == b) cycle
               normal = grid%stride(3 - components + a)
               across = grid%stride(3 - components + b)
               call add_fluxes(n, at, normal, across, shear(:, :, b, a), old(:, p), total)
            end do
         end do
         new(first:first + n - 1, p) = merge(total(:n), 0.0_dp, &
                                             orders(first:first + n - 1) >= level(p))
      end do
   end subroutine land_cells

   pure subroutine add_fluxes(n, at, normal, across, shear, q, total)
      integer(ip), intent(in) :: n, at, normal, across
      real(dp), intent(in) :: shear(chunk, 0:1), q(0:*)
      real(dp), intent(inout) :: total(chunk)
      real(dp) :: below, here, above, slopes(0:chunk + 1)
      integer(ip) :: l, i

      if (normal == 1) then  ! neighbours in the row share their slopes
         slopes(:n + 1) = slope(q(at - 1 - across:at + n - across), q(at - 1:at + n), &
                                q(at - 1 + across:at + n + across))
         total(:n) = total(:n) + shear(:n, 0)*minmod(slopes(:n - 1), slopes(1:n)) &
                     - shear(:n, 1)*minmod(slopes(1:n), slopes(2:n + 1))
         return
      end if
      do l = 1, n
         i = at + l - 1
         below = slope(q(i - normal - across), q(i - normal), q(i - normal + across))
         here = slope(q(i - across), q(i), q(i + across))
         above = slope(q(i + normal - across), q(i + normal), q(i + normal + across))
         total(l) = total(l) + shear(l, 0)*minmod(below, here) - shear(l, 1)*minmod(here, above)
      end do
   end subroutine add_fluxes

   ! Limited by MC.
   elemental real(dp) function slope(left, middle, right)
      real(dp), value :: left, middle, right

      slope = minmod(0.5_dp*(right - left), 2*minmod(middle - left, right - middle))
   end function slope

   ! As in limiters.f90, from where the compiler would not inline it.
   elemental real(dp) function minmod(a, b)
      real(dp), value :: a, b

      minmod = max(min(a, b), min(max(a, b), 0.0_dp))
   end function minmod

end module frame
