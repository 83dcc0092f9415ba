! The eigenvalues and eigenspaces of symmetric 3 by 3 matrices without trace, to round-off.
!
! The roots of the characteristic polynomial lose half their digits where two of them meet, as they
! do for parallel rods. But the root of largest size is always well apart from the others. So we
! find that one, remove it from the matrix, and read the gap between the others off what is left.
module eigenvalue
   use sparse, only: batch, dp, ip
   implicit none
   private
   public :: split, xx, yy, zz, xy, xz, yz

   integer, parameter :: xx = 1, yy = 2, zz = 3, xy = 4, xz = 5, yz = 6

contains

   ! The eigenvalues are `apart`, and -apart/2 +- half_gap. `axis` projects on the first one's
   ! eigenvector, and `across` is the difference of the projectors of the other two.
   ! No entry of `a` may be much larger than one.
   pure subroutine split(a, apart, half_gap, axis, across)
      real(dp), intent(in) :: a(batch, 6)
      real(dp), intent(out) :: apart(batch), half_gap(batch), axis(batch, 6), across(batch, 6)
      real(dp), parameter :: root3 = sqrt(3.0_dp), least = 1e-100_dp
      real(dp) :: b(batch, 6), unit(batch), inverse(batch), determinant(batch), root(batch)
      real(dp) :: factor
      integer(ip) :: l, p

      ! In this unit the polynomial is x^3 - 3x - determinant, and its roots lie within +-2.
      unit = sqrt(squared_norm(a)*(1.0_dp/6))
      inverse = 1/max(unit, least)
      do p = 1, 6
         b(:, p) = inverse*a(:, p)
      end do
      determinant = b(:, xx)*(b(:, yy)*b(:, zz) - b(:, yz)*b(:, yz)) &
                    - b(:, xy)*(b(:, xy)*b(:, zz) - b(:, yz)*b(:, xz)) &
                    + b(:, xz)*(b(:, xy)*b(:, yz) - b(:, yy)*b(:, xz))
      root = sign(root3 + (1 - root3/2)*abs(determinant), determinant)  ! within 1%
      root = newton(root, determinant)
      root = newton(root, determinant)
      root = newton(root, determinant)
      apart = unit*root

      ! The projector is the polynomial in b that vanishes at the other two roots.
      do l = 1, batch
         factor = 1/(3*root(l)**2 - 3)
         axis(l, xx) = factor*(b(l, xx)*(b(l, xx) + root(l)) + b(l, xy)**2 + b(l, xz)**2 &
                               + (root(l)**2 - 3))
         axis(l, yy) = factor*(b(l, yy)*(b(l, yy) + root(l)) + b(l, xy)**2 + b(l, yz)**2 &
                               + (root(l)**2 - 3))
         axis(l, zz) = 1 - axis(l, xx) - axis(l, yy)
         axis(l, xy) = factor*(b(l, xy)*(root(l) - b(l, zz)) + b(l, xz)*b(l, yz))
         axis(l, xz) = factor*(b(l, xz)*(root(l) - b(l, yy)) + b(l, xy)*b(l, yz))
         axis(l, yz) = factor*(b(l, yz)*(root(l) - b(l, xx)) + b(l, xy)*b(l, xz))
      end do
      do p = xx, yy
         across(:, p) = a(:, p) - 1.5_dp*apart*axis(:, p) + apart/2
      end do
      across(:, zz) = -across(:, xx) - across(:, yy)
      do p = xy, yz
         across(:, p) = a(:, p) - 1.5_dp*apart*axis(:, p)
      end do
      half_gap = sqrt(squared_norm(across)/2)
      inverse = 1/max(half_gap, least)
      do p = 1, 6
         across(:, p) = inverse*across(:, p)
      end do
   end subroutine split

   ! One step of Newton's method toward a root of x^3 - 3x - determinant.
   elemental real(dp) function newton(x, determinant)
      real(dp), intent(in) :: x, determinant

      newton = (2*x**3 + determinant)/(3*x**2 - 3)
   end function newton

   pure function squared_norm(a)
      real(dp), intent(in) :: a(batch, 6)
      real(dp) :: squared_norm(batch)

      squared_norm = a(:, xx)**2 + a(:, yy)**2 + a(:, zz)**2 &
                     + 2*(a(:, xy)**2 + a(:, xz)**2 + a(:, yz)**2)
   end function squared_norm

end module eigenvalue
