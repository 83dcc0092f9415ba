! Advection of momentum on the staggered grid.
module advection
   use fields, only: layout_t, row_count, row_start
   use sparse, only: dp, ip
   implicit none
   private

contains

   ! -factor div(u u_c) on the faces of component c, third-order upwind along each axis.
   ! It replaces the tendency, or with `adds` is added to it.
   subroutine advect(grid, components, c, fourth_order, adds, factor_over_spacing, velocity, &
                     tendency) bind(c, name="rm_advect")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: components, c, fourth_order, adds
      real(dp), intent(in) :: factor_over_spacing(components)
      real(dp), intent(in) :: velocity(0:grid%volume - 1, components)
      real(dp), intent(inout) :: tendency(0:*)
      real(dp), allocatable :: along(:), across(:, :), planes(:, :)
      real(dp) :: scale(3)
      integer(ip) :: row, at, n, lower, side, next_at

      n = grid%cells(3)
      scale(4 - components:) = factor_over_spacing/12
      !$omp parallel num_threads(grid%threads) &
      !$omp private(along, across, planes, at, lower, side, next_at)
      allocate (along(0:n), across(n, 0:1), planes(n, 0:1))
      next_at = -1
      !$omp do
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         call find_fluxes(3_ip, at, n + 1, along)
         ! A row's upper fluxes are the lower ones of the row that follows it.
         lower = modulo(row, 2_ip)
         do side = merge(1, 0, at == next_at), 1
            call find_fluxes(2_ip, at + side*grid%stride(2), n, across(:, ieor(lower, side)))
         end do
         next_at = at + grid%stride(2)
         tendency(at:at + n - 1) = merge(tendency(at:at + n - 1), 0.0_dp, adds == 1) &
                                   + scale(3)*(along(:n - 1) - along(1:)) &
                                   + scale(2)*(across(:, lower) - across(:, 1 - lower))
         if (components < 3) cycle
         call find_fluxes(1_ip, at, n, planes(:, 0))
         call find_fluxes(1_ip, at + grid%stride(1), n, planes(:, 1))
         tendency(at:at + n - 1) = tendency(at:at + n - 1) + scale(1)*(planes(:, 0) - planes(:, 1))
      end do
      !$omp end parallel

   contains

      subroutine find_fluxes(axis, first, count, fluxes)
         integer(ip), intent(in) :: axis, first, count
         real(dp), intent(out) :: fluxes(count)

         if (fourth_order == 1) then
            call fine_fluxes(grid%stride(4 - components:), grid%volume, velocity, c, &
                             axis - 3 + components, first, first + count - 1, fluxes)
         else
            call plain_fluxes(grid%stride(4 - components:), grid%volume, velocity, c, &
                              axis - 3 + components, first, first + count - 1, fluxes)
         end if
      end subroutine find_fluxes

   end subroutine advect

   ! Twelve times the flux of component c by component j, on the lower side of a range of faces.
   pure subroutine plain_fluxes(stride, volume, velocity, c, j, first, last, fluxes)
      integer(ip), intent(in) :: stride(:)
      integer(ip), value :: volume, c, j, first, last
      real(dp), intent(in) :: velocity(0:volume - 1, *)
      real(dp), intent(out) :: fluxes(first:last)
      integer(ip) :: i, s

      s = stride(j)
      do i = first, last
         fluxes(i) = flux(0.5_dp*(velocity(i, j) + velocity(i - stride(c), j)), &
                          velocity(i - 2*s, c), velocity(i - s, c), velocity(i, c), &
                          velocity(i + s, c))
      end do
   end subroutine plain_fluxes

   ! The same, with the centred part of each flux fourth order also for a varying carrier.
   ! A value on a face is a mean over that face, so a product's mean has a covariance too.
   pure subroutine fine_fluxes(stride, volume, velocity, c, j, first, last, fluxes)
      integer(ip), intent(in) :: stride(:)
      integer(ip), value :: volume, c, j, first, last
      real(dp), intent(in) :: velocity(0:volume - 1, *)
      real(dp), intent(out) :: fluxes(first:last)
      integer(ip) :: i, k

      if (j == c) then
         do i = first, last
            fluxes(i) = own_flux(velocity(:, c), i, stride(c))
         end do
      else
         do i = first, last
            fluxes(i) = cross_flux(velocity(:, j), velocity(:, c), i, stride(c), stride(j))
         end do
      end if
      do k = 1, size(stride)
         if (k == c .or. k == j) cycle
         do i = first, last
            fluxes(i) = fluxes(i) + slope(velocity(:, j), i, stride(c), stride(k)) &
                                    *slope(velocity(:, c), i, stride(j), stride(k))
         end do
      end do
   end subroutine fine_fluxes

   ! Twelve times the flux of u u, halfway between u(i - s) and u(i).
   pure real(dp) function own_flux(u, i, s)
      real(dp), intent(in) :: u(0:*)
      integer(ip), value :: i, s

      own_flux = 7*(u(i - s)**2 + u(i)**2) - (u(i - 2*s)**2 + u(i + s)**2) &
                 + 0.5_dp*abs(u(i - s) + u(i))*((u(i + s) - u(i - 2*s)) - 3*(u(i) - u(i - s)))
   end function own_flux

   ! Twelve times the flux of u by the carrier v, on the edge that their faces i share.
   pure real(dp) function cross_flux(v, u, i, own, s)
      real(dp), intent(in) :: v(0:*), u(0:*)
      integer(ip), value :: i, own, s

      cross_flux = flux((7*(v(i - own) + v(i)) - (v(i - 2*own) + v(i + own)))*(1.0_dp/12), &
                        u(i - 2*s), u(i - s), u(i), u(i + s))
   end function cross_flux

   ! The change of u over one cell along t, halfway between u(i - s) and u(i).
   pure real(dp) function slope(u, i, s, t)
      real(dp), intent(in) :: u(0:*)
      integer(ip), value :: i, s, t

      slope = 0.25_dp*((u(i + t) + u(i - s + t)) - (u(i - t) + u(i - s - t)))
   end function slope

   ! Twelve times the flux between a2 and a3.
   elemental real(dp) function flux(carrier, a1, a2, a3, a4)
      real(dp), value :: carrier, a1, a2, a3, a4

      flux = carrier*(7*(a2 + a3) - (a1 + a4)) + abs(carrier)*((a4 - a1) - 3*(a3 - a2))
   end function flux

end module advection
