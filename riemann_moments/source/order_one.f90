! Turning at order 1 on the sphere, written out for the tensor A = integral of n n f. This takes
! far fewer operations than the matrices do. With the felt gradient S + W, strain and rotation,
!
!    dA/dt = W A - A W + S A + A S - 2 (integral of n n n n f) : S
!
! Either closure makes this W A - A W + S X + X S + Y, for tensors X and Y with the axes of A.
! physics/closure.py and physics/exact_closure.py define the closures.
module order_one
   use eigenvalue, only: split, xx, xy, xz, yy, yz, zz
   use sparse, only: batch, dp, ip
   implicit none
   private
   public :: aligned_rate, exact_rate, invert_density, pair_moments, felt_size
   public :: powers_of_u, powers_of_w, root5, root15, spin_xy, spin_xz, spin_yz

   ! The felt gradient has the six entries of S, and then these of W.
   integer, parameter :: spin_xy = 7, spin_xz = 8, spin_yz = 9, felt_size = 9
   integer, parameter :: powers_of_u = 5, powers_of_w = 6
   real(dp), parameter :: root5 = sqrt(5.0_dp), root15 = sqrt(15.0_dp), least = 1e-300_dp

contains

   ! The moments q may not be much larger than one, here and below.
   pure subroutine aligned_rate(felt, q, change)
      real(dp), intent(in) :: felt(batch, felt_size), q(batch, 6)
      real(dp), intent(inout) :: change(batch, 6)
      real(dp) :: d(batch, 6), x(batch, 6), y(batch, 6)
      real(dp), dimension(batch) :: inverse, square, stretching
      real(dp) :: of_square, of_identity, of_d
      integer(ip) :: l

      call deviator(q, d)
      square = (q(:, 2)**2 + q(:, 3)**2 + q(:, 4)**2 + q(:, 5)**2 + q(:, 6)**2)*(2.0_dp/15)  ! D:D
      call invert_density(q(:, 1), square, inverse)
      stretching = contracted(d, felt)
      ! Level 2 is the traceless symmetric part of D D/rho, and Cayley-Hamilton removes D S D.
      do l = 1, batch
         of_square = (12.0_dp/7)*inverse(l)
         of_identity = q(l, 1)*0.2_dp - (13.0_dp/35)*inverse(l)*square(l)
         of_d = -2*inverse(l)*stretching(l)
         x(l, xx) = (3.0_dp/7)*d(l, xx) + of_identity &
                    + of_square*(d(l, xx)**2 + d(l, xy)**2 + d(l, xz)**2)
         x(l, yy) = (3.0_dp/7)*d(l, yy) + of_identity &
                    + of_square*(d(l, yy)**2 + d(l, xy)**2 + d(l, yz)**2)
         x(l, zz) = (3.0_dp/7)*d(l, zz) + of_identity &
                    + of_square*(d(l, zz)**2 + d(l, xz)**2 + d(l, yz)**2)
         x(l, xy) = (3.0_dp/7)*d(l, xy) + of_square*(d(l, xz)*d(l, yz) - d(l, xy)*d(l, zz))
         x(l, xz) = (3.0_dp/7)*d(l, xz) + of_square*(d(l, xy)*d(l, yz) - d(l, xz)*d(l, yy))
         x(l, yz) = (3.0_dp/7)*d(l, yz) + of_square*(d(l, xy)*d(l, xz) - d(l, yz)*d(l, xx))
         y(l, :) = of_d*d(l, :)
      end do
      call jeffery(felt, d, x, y, change)
   end subroutine aligned_rate

   ! One over the density, or over that of parallel rods with this D:D, if that is more.
   pure subroutine invert_density(density, square, inverse)
      real(dp), intent(in) :: density(batch), square(batch)
      real(dp), intent(out) :: inverse(batch)

      inverse = max(density**2, 1.5_dp*square, least)
      if (count(inverse > density**2) == 0) then  ! as in most batches, which spares the roots
         inverse = 1/abs(density)
      else
         inverse = 1/sqrt(inverse)
      end if
   end subroutine invert_density

   ! The eigenvalues of A are named `lone`, which lies apart from the others, `mid` and `far`.
   pure subroutine exact_rate(coefficients, felt, q, change)
      real(dp), intent(in) :: coefficients(3, powers_of_w, powers_of_u)
      real(dp), intent(in) :: felt(batch, felt_size), q(batch, 6)
      real(dp), intent(inout) :: change(batch, 6)
      real(dp), dimension(batch, 6) :: d, axis, across, x, y
      real(dp), dimension(batch) :: apart, half_gap, first, mid, third, added, s_axis, s_across
      real(dp) :: pairs(batch, 3)
      real(dp) :: lone, far, lone_mid, lone_far, mid_far, side
      real(dp) :: s_lone, s_mid, s_far, x_lone, x_mid, x_far, y_lone, y_mid, y_far
      logical :: lone_is_first
      integer(ip) :: l

      call deviator(q, d)
      call split(d, apart, half_gap, axis, across)
      third = q(:, 1)*(1.0_dp/3) + min(apart, -apart/2 - half_gap)
      added = max(-third, 0.0_dp)  ! to each eigenvalue, so that none is negative
      third = third + added
      mid = max(third, q(:, 1)*(1.0_dp/3) + added - apart/2 + sign(half_gap, apart))
      first = max(mid, q(:, 1) + 3*added - mid - third)
      call pair_moments(coefficients, first, mid, third, pairs)
      s_axis = contracted(axis, felt)
      s_across = contracted(across, felt)

      do l = 1, batch
         side = sign(1.0_dp, apart(l))
         lone_is_first = side > 0
         lone = merge(first(l), third(l), lone_is_first)
         far = merge(third(l), first(l), lone_is_first)
         lone_mid = merge(pairs(l, 1), pairs(l, 3), lone_is_first)
         mid_far = merge(pairs(l, 3), pairs(l, 1), lone_is_first)
         lone_far = pairs(l, 2)

         ! S, X and Y along the three axes. X gets the entries off the diagonal right, Y the rest.
         s_lone = s_axis(l)
         s_mid = (side*s_across(l) - s_lone)/2
         s_far = -s_lone - s_mid
         x_lone = lone - 2*(lone_mid + lone_far - mid_far)
         x_mid = mid(l) - 2*(lone_mid + mid_far - lone_far)
         x_far = far - 2*(lone_far + mid_far - lone_mid)
         y_lone = 2*(lone_mid*(s_lone - s_mid) + lone_far*(s_lone - s_far) - x_lone*s_lone)
         y_mid = 2*(lone_mid*(s_mid - s_lone) + mid_far*(s_mid - s_far) - x_mid*s_mid)
         y_far = 2*(lone_far*(s_far - s_lone) + mid_far*(s_far - s_mid) - x_far*s_far)

         x(l, :) = (x_lone - (x_mid + x_far)/2)*axis(l, :) + side*(x_mid - x_far)/2*across(l, :)
         y(l, :) = (y_lone - (y_mid + y_far)/2)*axis(l, :) + side*(y_mid - y_far)/2*across(l, :)
         ! The rods that were added must not turn.
         x(l, xx:zz) = x(l, xx:zz) + ((x_mid + x_far)/2 - 0.6_dp*added(l))
      end do
      call jeffery(felt, d, x, y, change)
   end subroutine exact_rate

   ! The integrals of n1^2 n2^2 f, n1^2 n3^2 f and n2^2 n3^2 f, from the eigenvalues of A.
   pure subroutine pair_moments(coefficients, first, second, third, pairs)
      real(dp), intent(in) :: coefficients(3, powers_of_w, powers_of_u)
      real(dp), dimension(batch), intent(in) :: first, second, third
      real(dp), intent(out) :: pairs(batch, 3)
      real(dp) :: inverse(batch), u(batch), w(batch), in_w, total
      integer(ip) :: pair, l, i, j

      inverse = 1/max(first + second, least)
      u = (first - second)*inverse
      w = sqrt(sqrt(third/max(second, least)))
      do pair = 1, 3
         do l = 1, batch
            total = 0
            !GCC$ unroll 8
            do i = powers_of_u, 1, -1
               in_w = coefficients(pair, powers_of_w, i)
               do j = powers_of_w - 1, 1, -1
                  in_w = in_w*w(l) + coefficients(pair, j, i)
               end do
               total = total*u(l) + in_w
            end do
            pairs(l, pair) = third(l)*total
         end do
      end do
      pairs(:, 1) = pairs(:, 1) + first*inverse*second/2
   end subroutine pair_moments

   ! D = A - rho I/3, from the harmonics of physics/harmonics.py.
   pure subroutine deviator(q, d)
      real(dp), intent(in) :: q(batch, 6)
      real(dp), intent(out) :: d(batch, 6)

      d(:, xy) = q(:, 2)*(1/root15)
      d(:, yz) = q(:, 3)*(1/root15)
      d(:, zz) = q(:, 4)*(2/(3*root5))
      d(:, xz) = q(:, 5)*(1/root15)
      d(:, xx) = q(:, 6)*(1/root15) - d(:, zz)/2
      d(:, yy) = -d(:, xx) - d(:, zz)
   end subroutine deviator

   ! The harmonics of W D - D W + S X + X S + Y, where f holds S and W. They ignore the trace.
   pure subroutine jeffery(f, d, x, y, change)
      real(dp), intent(in) :: f(batch, felt_size), d(batch, 6), x(batch, 6), y(batch, 6)
      real(dp), intent(inout) :: change(batch, 6)
      real(dp) :: r(6)
      integer(ip) :: l

      do l = 1, batch
         r(xx) = y(l, xx) + 2*(f(l, xx)*x(l, xx) + f(l, xy)*x(l, xy) + f(l, xz)*x(l, xz) &
                               + f(l, spin_xy)*d(l, xy) + f(l, spin_xz)*d(l, xz))
         r(yy) = y(l, yy) + 2*(f(l, yy)*x(l, yy) + f(l, xy)*x(l, xy) + f(l, yz)*x(l, yz) &
                               - f(l, spin_xy)*d(l, xy) + f(l, spin_yz)*d(l, yz))
         r(zz) = y(l, zz) + 2*(f(l, zz)*x(l, zz) + f(l, xz)*x(l, xz) + f(l, yz)*x(l, yz) &
                               - f(l, spin_xz)*d(l, xz) - f(l, spin_yz)*d(l, yz))
         r(xy) = y(l, xy) + f(l, xy)*(x(l, xx) + x(l, yy)) - f(l, zz)*x(l, xy) &
                 + f(l, xz)*x(l, yz) + f(l, yz)*x(l, xz) + f(l, spin_xy)*(d(l, yy) - d(l, xx)) &
                 + f(l, spin_xz)*d(l, yz) + f(l, spin_yz)*d(l, xz)
         r(xz) = y(l, xz) + f(l, xz)*(x(l, xx) + x(l, zz)) - f(l, yy)*x(l, xz) &
                 + f(l, xy)*x(l, yz) + f(l, yz)*x(l, xy) + f(l, spin_xz)*(d(l, zz) - d(l, xx)) &
                 + f(l, spin_xy)*d(l, yz) - f(l, spin_yz)*d(l, xy)
         r(yz) = y(l, yz) + f(l, yz)*(x(l, yy) + x(l, zz)) - f(l, xx)*x(l, yz) &
                 + f(l, xy)*x(l, xz) + f(l, xz)*x(l, xy) + f(l, spin_yz)*(d(l, zz) - d(l, yy)) &
                 - f(l, spin_xy)*d(l, xz) - f(l, spin_xz)*d(l, xy)
         change(l, 2) = root15*r(xy)
         change(l, 3) = root15*r(yz)
         change(l, 4) = root5*(r(zz) - (r(xx) + r(yy))/2)
         change(l, 5) = root15*r(xz)
         change(l, 6) = (root15/2)*(r(xx) - r(yy))
      end do
   end subroutine jeffery

   ! a : b
   pure function contracted(a, b)
      real(dp), intent(in) :: a(batch, 6), b(batch, 6)
      real(dp) :: contracted(batch)

      contracted = a(:, xx)*b(:, xx) + a(:, yy)*b(:, yy) + a(:, zz)*b(:, zz) &
                   + 2*(a(:, xy)*b(:, xy) + a(:, xz)*b(:, xz) + a(:, yz)*b(:, yz))
   end function contracted

end module order_one
