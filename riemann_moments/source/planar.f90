! The rates of order_one.f90 where flow and rods are their own mirror image in y, as in a 2D tank.
! A tensor without trace then has three parts: its entry yy, `half` of xx - zz, and its entry xz.
module planar
   use eigenvalue, only: xx, xz, yy, zz
   use order_one, only: felt_size, invert_density, pair_moments, powers_of_u, powers_of_w, &
                        root5, root15, spin_xz
   use sparse, only: batch, dp, ip
   implicit none
   private
   public :: first_even, aligned_planar_rate, exact_planar_rate

   integer(ip), parameter :: first_even = 4  ! the moments 2 and 3 are odd in y
   real(dp), parameter :: least = 1e-100_dp

   type :: parts_t
      real(dp) :: yy, half, xz
   end type parts_t

contains

   pure subroutine aligned_planar_rate(felt, q, change)
      real(dp), intent(in) :: felt(batch, felt_size), q(batch, 6)
      real(dp), intent(inout) :: change(batch, 6)
      real(dp), dimension(batch) :: square, inverse
      real(dp) :: in_plane, of_square, of_identity, of_d, x_yy, x_mean, x_over_d
      type(parts_t) :: d, s, r
      integer(ip) :: l

      square = (q(:, 4)**2 + q(:, 5)**2 + q(:, 6)**2)*(2.0_dp/15)  ! D:D
      call invert_density(q(:, 1), square, inverse)
      do l = 1, batch
         d = deviator(q, l)
         s = strain(felt, l)
         in_plane = d%half*s%half + d%xz*s%xz
         of_square = (12.0_dp/7)*inverse(l)
         of_identity = q(l, 1)*0.2_dp - (13.0_dp/35)*inverse(l)*square(l)
         of_d = -inverse(l)*(3*d%yy*s%yy + 4*in_plane)

         ! In the plane, X is a mean plus a multiple of D.
         x_yy = of_identity + (3.0_dp/7 + of_square*d%yy)*d%yy
         x_mean = (3*of_identity + of_square*square(l) - x_yy)/2
         x_over_d = 3.0_dp/7 - of_square*d%yy
         r%yy = of_d*d%yy + (2.0_dp/3)*(s%yy*(2*x_yy + x_mean) - 2*x_over_d*in_plane)
         r%half = (of_d - s%yy*x_over_d)*d%half + 2*x_mean*s%half
         r%xz = (of_d - s%yy*x_over_d)*d%xz + 2*x_mean*s%xz
         call store_with_spin(r, felt(l, spin_xz), d, change, l)
      end do
   end subroutine aligned_planar_rate

   ! One axis of A is y. The `long` and the `short` one lie in the plane, and `across` is the
   ! difference of their projectors.
   pure subroutine exact_planar_rate(coefficients, felt, q, change)
      real(dp), intent(in) :: coefficients(3, powers_of_w, powers_of_u)
      real(dp), intent(in) :: felt(batch, felt_size), q(batch, 6)
      real(dp), intent(inout) :: change(batch, 6)
      real(dp), dimension(batch) :: half_gap, inverse, along_y, long, short, added
      real(dp) :: pairs(batch, 3), long_y, short_y, long_short
      real(dp) :: s_across, from_long, from_short, of_strain, of_across
      type(parts_t) :: d, s, r
      integer(ip) :: l

      do l = 1, batch
         d = deviator(q, l)
         half_gap(l) = sqrt(d%half**2 + d%xz**2)
         along_y(l) = q(l, 1)*(1.0_dp/3) + d%yy
         short(l) = q(l, 1)*(1.0_dp/3) - d%yy/2 - half_gap(l)
      end do
      inverse = 1/max(half_gap, least)
      added = max(-along_y, -short, 0.0_dp)  ! to each eigenvalue, so that none is negative
      along_y = along_y + added
      short = short + added
      long = short + 2*half_gap
      call pair_moments(coefficients, max(long, along_y), max(short, min(long, along_y)), &
                        min(short, along_y), pairs)

      do l = 1, batch
         long_y = choose(along_y(l) >= short(l), pairs(l, 1), pairs(l, 2))
         short_y = choose(along_y(l) >= long(l), pairs(l, 2), pairs(l, 3))
         long_short = (pairs(l, 1) + pairs(l, 2) + pairs(l, 3)) - long_y - short_y
         d = deviator(q, l)
         s = strain(felt, l)
         s_across = inverse(l)*(d%half*s%half + d%xz*s%xz)

         ! Rods turn from one axis to another by the difference of the strains along the two.
         from_long = long_y*(1.5_dp*s%yy - s_across)
         from_short = short_y*(1.5_dp*s%yy + s_across)
         of_strain = long(l) + short(l) - 4*long_short
         of_across = (4*long_short - of_strain)*s_across + from_short - from_long
         ! The rods that were added must not turn.
         r%yy = 2*(from_long + from_short) - 1.2_dp*added(l)*s%yy
         r%half = (of_strain - 1.2_dp*added(l))*s%half + of_across*inverse(l)*d%half
         r%xz = (of_strain - 1.2_dp*added(l))*s%xz + of_across*inverse(l)*d%xz
         call store_with_spin(r, felt(l, spin_xz), d, change, l)
      end do
   end subroutine exact_planar_rate

   ! A `merge` that has read both values, and so needs no branch.
   pure real(dp) function choose(is_first, first, second)
      logical, value :: is_first
      real(dp), value :: first, second

      choose = merge(first, second, is_first)
   end function choose

   ! D = A - rho I/3 in the cell l.
   pure type(parts_t) function deviator(q, l)
      real(dp), intent(in) :: q(batch, 6)
      integer(ip), intent(in) :: l

      deviator%yy = -q(l, 6)*(1/root15) - q(l, 4)*(1/(3*root5))
      deviator%half = q(l, 6)*(0.5_dp/root15) - q(l, 4)*(0.5_dp/root5)
      deviator%xz = q(l, 5)*(1/root15)
   end function deviator

   pure type(parts_t) function strain(felt, l)
      real(dp), intent(in) :: felt(batch, felt_size)
      integer(ip), intent(in) :: l

      strain = parts_t(felt(l, yy), (felt(l, xx) - felt(l, zz))/2, felt(l, xz))
   end function strain

   ! The harmonics of r + W D - D W.
   pure subroutine store_with_spin(r, spin, d, change, l)
      type(parts_t), intent(in) :: r, d
      real(dp), intent(in) :: spin
      real(dp), intent(inout) :: change(batch, 6)
      integer(ip), intent(in) :: l
      real(dp) :: half

      half = r%half + 2*spin*d%xz
      change(l, 4) = -(0.75_dp*root5)*r%yy - (1.5_dp*root5)*half
      change(l, 5) = root15*(r%xz - 2*spin*d%half)
      change(l, 6) = (0.5_dp*root15)*half - (0.75_dp*root15)*r%yy
   end subroutine store_with_spin

end module planar
