! Shrinks moments that no rods could have. `bound` of physics/closure.py is its twin.
module physical_bound
   use eigenvalue, only: split, xx, xy, xz, yy, yz, zz
   use sparse, only: batch, dp, ip, matrix_t, multiply
   implicit none
   private
   public :: bound_t, bound

   type, bind(c) :: bound_t
      type(matrix_t) :: deviator  ! from level 1 to the entries xx to yz
      real(dp) :: dimension
      real(dp) :: density_per_norm  ! the least density, over the norm of all other moments
   end type bound_t

contains

   ! The m moments x may not be much larger than one.
   subroutine bound(rule, m, x)
      type(bound_t), intent(in) :: rule
      integer(ip), intent(in) :: m
      real(dp), intent(inout) :: x(batch, m)
      real(dp), dimension(batch) :: square, apart, half_gap, lowest, density, least, factor
      real(dp), dimension(batch, 6) :: d, axis, across
      integer(ip) :: p

      call multiply(rule%deviator, x(1, 2), batch, d, batch)
      square = 0
      do p = 2, m
         square = square + x(:, p)**2
      end do
      if (is_well_inside(rule, x(:, 1), d, square)) return

      if (rule%dimension == 2) then
         lowest = -sqrt(d(:, xx)**2 + d(:, xz)**2)
      else
         call split(d, apart, half_gap, axis, across)
         lowest = min(apart, -apart/2 - half_gap)
      end if
      least = max(rule%density_per_norm*sqrt(square), -rule%dimension*lowest)
      density = max(x(:, 1), 0.0_dp)
      factor = density/max(least, density, 1e-300_dp)
      do p = 2, m
         x(:, p) = factor*x(:, p)
      end do
   end subroutine bound

   ! Whether no cell needs the bound. Sylvester's criterion tells that without any eigenvalue.
   pure logical function is_well_inside(rule, density, d, square)
      type(bound_t), intent(in) :: rule
      real(dp), intent(in) :: density(batch), d(batch, 6), square(batch)
      real(dp), parameter :: round_off = 1e-13_dp
      real(dp) :: share, a, b, c, minor, determinant, room
      integer(ip) :: l, inside

      share = 1/rule%dimension
      inside = 0
      do l = 1, batch
         a = d(l, xx) + share*density(l)
         b = d(l, yy) + share*density(l)
         c = d(l, zz) + share*density(l)
         minor = a*b - d(l, xy)**2
         determinant = c*minor + d(l, xz)*(2*d(l, xy)*d(l, yz) - b*d(l, xz)) - a*d(l, yz)**2
         room = density(l)**2 - rule%density_per_norm**2*square(l)
         if (min(a, minor, determinant, room) > round_off) inside = inside + 1
      end do
      is_well_inside = inside == batch
   end function is_well_inside

end module physical_bound
