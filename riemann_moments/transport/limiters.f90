! The correction flux of each wave at a row of faces. limiters.py is the readable twin.
module limiters
   use sparse, only: batch, dp, ip, wide_batch
   implicit none
   private
   public :: lanes, nearby, correct, use_mc, use_mp5

   ! Room for 64 cells and margins of two, so that the usual grids leave no narrow last strip.
   integer(ip), parameter :: lanes = batch + wide_batch
   integer(ip), parameter :: nearby(-3:2) = [-3, -2, -1, 0, 1, 2]  ! the cells about a face

   ! Clawpack's numbers, and two of ours.
   integer(ip), parameter :: first_order = -1, unlimited = 0, use_minmod = 1, use_superbee = 2, &
                             use_van_leer = 3, use_mc = 4, use_mp5 = 5

contains

   ! flux = |s| (1 - |s| nu) (limited jump), twice the correction flux. The face lies between
   ! the cells at w(at(-1)) and w(at(0)). `active` switches faces off: column 1 for waves with a
   ! negative rest speed, column 2 for the others.
   subroutine correct(limiter, waves, rest_speed, u, active, nu, w, at, flux)
      integer(ip), intent(in) :: limiter, waves, at(-3:2)
      real(dp), intent(in) :: rest_speed(waves), u(lanes), active(lanes, 2), nu(lanes), w(0:*)
      real(dp), intent(out) :: flux(lanes, waves)
      real(dp) :: scale(lanes, 2)
      integer(ip) :: p, i(-3:2), side

      if (limiter == use_mp5) then
         scale(:, 1) = active(:, 1)/nu
         scale(:, 2) = active(:, 2)/nu
      end if
      do p = 1, waves
         i = at + (p - 1)*lanes
         side = merge(1, 2, rest_speed(p) < 0)
         select case (limiter)
         case (first_order)
            flux(:, p) = 0
         case (use_mp5)
            call fifth_order(rest_speed(p), u, scale(:, side), nu, w(i(-3)), w(i(-2)), w(i(-1)), &
                             w(i(0)), w(i(1)), w(i(2)), flux(:, p))
         case default
            call second_order(limiter, rest_speed(p), u, active(:, side), nu, w(i(-2)), w(i(-1)), &
                              w(i(0)), w(i(1)), flux(:, p))
         end select
      end do
   end subroutine correct

   pure subroutine second_order(limiter, rest_speed, u, active, nu, w1, w2, w3, w4, flux)
      integer(ip), intent(in) :: limiter
      real(dp), intent(in) :: rest_speed
      real(dp), dimension(lanes), intent(in) :: u, active, nu, w1, w2, w3, w4
      real(dp), intent(out) :: flux(lanes)

      select case (limiter)
      case (use_mc)
         flux = weight(u + rest_speed, active, nu) &
                *mc(upwind(u + rest_speed, w2 - w1, w4 - w3), w3 - w2)
      case (use_minmod)
         flux = weight(u + rest_speed, active, nu) &
                *minmod(upwind(u + rest_speed, w2 - w1, w4 - w3), w3 - w2)
      case (use_superbee)
         flux = weight(u + rest_speed, active, nu) &
                *superbee(upwind(u + rest_speed, w2 - w1, w4 - w3), w3 - w2)
      case (use_van_leer)
         flux = weight(u + rest_speed, active, nu) &
                *van_leer(upwind(u + rest_speed, w2 - w1, w4 - w3), w3 - w2)
      case default
         flux = weight(u + rest_speed, active, nu)*(w3 - w2)
      end select
   end subroutine second_order

   pure subroutine fifth_order(rest_speed, u, scale, nu, w1, w2, w3, w4, w5, w6, flux)
      real(dp), intent(in) :: rest_speed
      real(dp), dimension(lanes), intent(in) :: u, scale, nu, w1, w2, w3, w4, w5, w6
      real(dp), intent(out) :: flux(lanes)
      real(dp) :: s, c, far, behind, jump, ahead, curve_behind, curve, curve_ahead
      real(dp) :: accurate, downwind, middle, extrapolated, curved, low, high
      integer(ip) :: l

      do l = 1, lanes
         s = u(l) + rest_speed
         c = abs(s)*nu(l)
         far = upwind(s, w2(l) - w1(l), w6(l) - w5(l))
         behind = upwind(s, w3(l) - w2(l), w5(l) - w4(l))
         jump = w4(l) - w3(l)
         ahead = upwind(s, w5(l) - w4(l), w3(l) - w2(l))
         curve_behind = behind - far
         curve = jump - behind
         curve_ahead = ahead - jump
         accurate = jump - (1 + c)*(1.0_dp/3)*(curve + (2 - c)*0.25_dp*( &
                    curve_ahead - curve - (2 + c)*0.2_dp*(curve_ahead - 2*curve + curve_behind)))
         ! The bounds, all multiplied by c (1 - c) so that none divides by zero.
         downwind = 2*c*jump
         middle = c*(jump - face_curvature(curve, curve_ahead))
         extrapolated = 2*(1 - c)*behind
         curved = (1 - c)*(behind + face_curvature(curve, curve_behind))
         low = min(0.0_dp, max(min(downwind, middle), min(extrapolated, curved)))
         high = max(0.0_dp, min(max(downwind, middle), max(extrapolated, curved)))
         flux(l) = max(low, min(high, c*(1 - c)*accurate))*scale(l)
      end do
   end subroutine fifth_order

   elemental real(dp) function weight(s, active, nu)
      real(dp), intent(in) :: s, active, nu

      weight = active*abs(s)*(1 - abs(s)*nu)
   end function weight

   elemental real(dp) function upwind(s, from_below, from_above)
      real(dp), value :: s, from_below, from_above

      upwind = merge(from_below, from_above, s > 0)
   end function upwind

   elemental real(dp) function minmod(a, b)
      real(dp), value :: a, b

      minmod = max(min(a, b), min(max(a, b), 0.0_dp))
   end function minmod

   elemental real(dp) function mc(a, b)
      real(dp), value :: a, b

      mc = 2*max(min(0.25_dp*(a + b), max(min(a, b), 0.0_dp)), min(max(a, b), 0.0_dp))
   end function mc

   elemental real(dp) function superbee(a, b)
      real(dp), value :: a, b

      superbee = sign(max(abs(minmod(2*a, b)), abs(minmod(a, 2*b))), b)
   end function superbee

   elemental real(dp) function van_leer(a, b)
      real(dp), value :: a, b

      van_leer = (abs(a)*b + a*abs(b))/(abs(a) + abs(b) + tiny(a))
   end function van_leer

   ! minmod(4a - b, 4b - a, a, b)
   elemental real(dp) function face_curvature(a, b)
      real(dp), value :: a, b
      real(dp) :: low, high

      low = min(a, b)
      high = max(a, b)
      face_curvature = max(min(low, 4*low - high), min(max(high, 4*high - low), 0.0_dp))
   end function face_curvature

end module limiters
