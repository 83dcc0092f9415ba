! The passes over the walls' entries in one iteration of conjugate gradients; see no_slip.py.
module wall_iteration
   use sparse, only: dp, ip
   implicit none
   private

   type, bind(c) :: iteration_t
      integer(ip) :: entries
      real(dp) :: factor  ! given to a pass
      real(dp) :: dot     ! found by a pass: this rank's share
   end type iteration_t

contains

   ! Turns the direction's slip into its product with the matrix, and finds direction . product.
   subroutine finish_product(it, share, half_square, direction, product) &
      bind(c, name="rm_finish_product")
      type(iteration_t), intent(inout) :: it
      real(dp), intent(in) :: share(it%entries), half_square(it%entries), direction(it%entries, 2)
      real(dp), intent(inout) :: product(it%entries, 2)
      real(dp) :: dot
      integer(ip) :: e

      dot = 0
      !$omp simd reduction(+: dot)
      do e = 1, it%entries
         product(e, 1) = half_square(e)*direction(e, 1) - product(e, 1)
         product(e, 2) = half_square(e)*direction(e, 2) - product(e, 2)
         dot = dot + share(e)*(direction(e, 1)*product(e, 1) + direction(e, 2)*product(e, 2))
      end do
      it%dot = dot
   end subroutine finish_product

   ! Moves `factor` along the direction. Replaces the product by the preconditioned residual, and
   ! finds the dot product of that with the residual.
   subroutine descend(it, share, inverse, direction, product, forces, residual) &
      bind(c, name="rm_descend")
      type(iteration_t), intent(inout) :: it
      real(dp), intent(in) :: share(it%entries), inverse(it%entries, 3), direction(it%entries, 2)
      real(dp), dimension(it%entries, 2), intent(inout) :: product, forces, residual
      real(dp) :: dot, step, r1, r2
      integer(ip) :: e

      dot = 0
      step = it%factor
      !$omp simd reduction(+: dot)
      do e = 1, it%entries
         forces(e, 1) = forces(e, 1) + step*direction(e, 1)
         forces(e, 2) = forces(e, 2) + step*direction(e, 2)
         r1 = residual(e, 1) - step*product(e, 1)
         r2 = residual(e, 2) - step*product(e, 2)
         residual(e, 1) = r1
         residual(e, 2) = r2
         product(e, 1) = inverse(e, 1)*r1 + inverse(e, 3)*r2
         product(e, 2) = inverse(e, 2)*r2 + inverse(e, 3)*r1
         dot = dot + share(e)*(r1*product(e, 1) + r2*product(e, 2))
      end do
      it%dot = dot
   end subroutine descend

   ! The next direction keeps `factor` of the last.
   subroutine redirect(it, improved, direction) bind(c, name="rm_redirect")
      type(iteration_t), intent(in) :: it
      real(dp), intent(in) :: improved(2*it%entries)
      real(dp), intent(inout) :: direction(2*it%entries)

      direction = improved + it%factor*direction
   end subroutine redirect

end module wall_iteration
