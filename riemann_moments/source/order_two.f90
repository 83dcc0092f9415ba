! Turning at order 2 on the sphere, with the aligned closure.
!
! The harmonics of one level pair up as complex numbers z(m), with cos m phi as the real part and
! sin m phi as the imaginary one, and z(-m) as the conjugate. A strain, a rotation and an alignment
! pair up likewise, as w(k). Since no direction around z is special, each term has the form
!
!    result(m) = sum over k of w(k) c(k, m) z(m - k)
!
! with real numbers c, which order_two.py reads off the matrices. The compiler unrolls these sums,
! and drops each part that is zero. What is left takes half the time that the matrices do.
module order_two
   use eigenvalue, only: xx, xy, xz, yy, yz, zz
   use order_one, only: felt_size, spin_xy, spin_xz, spin_yz
   use sparse, only: batch, dp, ip
   implicit none
   private
   public :: couplings_t, order_two_rate

   ! The last index is a level of the result. `strain` acts from the level below, itself and above.
   type, bind(c) :: couplings_t
      real(dp) :: lift(-2:2, 0:6, 2:3), strain(-1:1, -2:2, 0:4, 2), spin(-1:1, 0:4, 2), relaxation
   end type couplings_t

   ! Where m = 0 lies among the extended moments: for each level, and for the lift of each.
   integer, parameter :: middle(0:3) = [1, 4, 11, 22], middle_of_lift(2:3) = [33, 22]
   integer, parameter :: moments = 15, extended = 37
   real(dp), parameter :: nothing = -0.0_dp  ! unlike +0, a sum that starts with it can drop it

contains

   pure subroutine order_two_rate(c, felt, felt_rate, alignment, q, change)
      type(couplings_t), intent(in) :: c
      real(dp), intent(in) :: felt(batch, felt_size), felt_rate(batch), alignment(batch, -2:2)
      real(dp), intent(inout) :: q(batch, extended), change(batch, moments)
      integer :: m

      call lift(c, alignment, q)
      call turn(c, felt, q, change)
      do m = -4, 4
         change(:, middle(2) + m) = change(:, middle(2) + m) + c%relaxation*felt_rate &
                                    *(q(:, middle_of_lift(2) + m) - q(:, middle(2) + m))
      end do
   end subroutine order_two_rate

   pure subroutine lift(c, alignment, q)
      type(couplings_t), intent(in) :: c
      real(dp), intent(in) :: alignment(batch, -2:2)
      real(dp), intent(inout) :: q(batch, extended)
      real(dp) :: re, im, z_re, z_im
      integer(ip) :: l
      integer :: level, m, k, j

      do l = 1, batch
         !GCC$ unroll 2
         do level = 2, 3
            !GCC$ unroll 7
            do m = 0, 6
               if (m > 2*level) cycle
               re = nothing
               im = nothing
               !GCC$ unroll 5
               do k = -2, 2
                  j = m - k
                  if (abs(j) > 2*(level - 1)) cycle
                  z_re = c%lift(k, m, level)*q(l, middle(level - 1) + abs(j))
                  z_im = c%lift(k, m, level)*q(l, middle(level - 1) - abs(j))
                  call add_product(k, alignment(l, abs(k)), alignment(l, -abs(k)), j, z_re, z_im, &
                                   re, im)
               end do
               q(l, middle_of_lift(level) + m) = re
               if (m > 0) q(l, middle_of_lift(level) - m) = im
            end do
         end do
      end do
   end subroutine lift

   pure subroutine turn(c, felt, q, change)
      type(couplings_t), intent(in) :: c
      real(dp), intent(in) :: felt(batch, felt_size), q(batch, extended)
      real(dp), intent(inout) :: change(batch, moments)
      real(dp) :: strain(-2:2), re, im, z_re, z_im
      integer(ip) :: l
      integer :: level, m, k, j, from

      do l = 1, batch
         strain = [felt(l, xy), felt(l, yz), felt(l, zz), felt(l, xz), &
                   (felt(l, xx) - felt(l, yy))/2]
         !GCC$ unroll 2
         do level = 1, 2
            !GCC$ unroll 5
            do m = 0, 4
               if (m > 2*level) cycle
               ! A rotation about z has an imaginary w.
               re = nothing
               im = nothing
               if (m > 0) then
                  re = -c%spin(0, m, level)*felt(l, spin_xy)*q(l, middle(level) - m)
                  im = c%spin(0, m, level)*felt(l, spin_xy)*q(l, middle(level) + m)
               end if
               !GCC$ unroll 5
               do k = -2, 2
                  j = m - k
                  z_re = nothing
                  z_im = nothing
                  !GCC$ unroll 3
                  do from = -1, 1
                     if (abs(j) > 2*(level + from)) cycle
                     z_re = z_re + c%strain(from, k, m, level)*q(l, middle(level + from) + abs(j))
                     z_im = z_im + c%strain(from, k, m, level)*q(l, middle(level + from) - abs(j))
                  end do
                  call add_product(k, strain(abs(k)), strain(-abs(k)), j, z_re, z_im, re, im)
                  if (abs(k) /= 1 .or. abs(j) > 2*level) cycle
                  z_re = c%spin(k, m, level)*q(l, middle(level) + abs(j))
                  z_im = c%spin(k, m, level)*q(l, middle(level) - abs(j))
                  call add_product(k, felt(l, spin_xz), felt(l, spin_yz), j, z_re, z_im, re, im)
               end do
               change(l, middle(level) + m) = re
               if (m > 0) change(l, middle(level) - m) = im
            end do
         end do
      end do
   end subroutine turn

   ! Adds w(k) z(j), given the parts of w(|k|) and z(|j|). At zero, either is real.
   pure subroutine add_product(k, w_re, w_im, j, z_re, z_im, re, im)
      integer, value :: k, j
      real(dp), value :: w_re, w_im, z_re, z_im
      real(dp), intent(inout) :: re, im

      if (k < 0) w_im = -w_im
      if (j < 0) z_im = -z_im
      re = re + w_re*z_re
      if (j /= 0) im = im + w_re*z_im
      if (k /= 0) im = im + w_im*z_re
      if (j /= 0 .and. k /= 0) re = re - w_im*z_im
   end subroutine add_product

end module order_two
