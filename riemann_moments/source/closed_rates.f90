! How fast the moments turn under the aligned or the exact closure, by the quickest method at hand.
module closed_rates
   use fields, only: is_clear, layout_t
   use order_one, only: aligned_rate, exact_rate, powers_of_u, powers_of_w
   use order_two, only: couplings_t, order_two_rate
   use physical_bound, only: bound_t
   use planar, only: aligned_planar_rate, exact_planar_rate, first_even
   use sparse, only: batch, dp, ip, matrix_t, multiply_weighted
   use weights_of_terms, only: felt_rate, gradient_t, last_weight, rates_t
   implicit none
   private
   public :: source_t, by_matrices, tiny_density, method_for, first_changing, rate

   integer(ip), parameter :: by_matrices = 0, aligned_tensor = 1, exact_tensor = 2
   integer(ip), parameter :: complex_pairs = 3, aligned_planar = 4, exact_planar = 5
   real(dp), parameter :: tiny_density = 1e-300_dp

   type, bind(c) :: source_t
      type(gradient_t) :: gradient
      integer(ip) :: method
      type(matrix_t) :: rate   ! all terms but diffusion, on the extended moments
      type(matrix_t) :: lifts  ! the rows that extend the moments, weighted by the alignment
      type(matrix_t) :: felt   ! from the weights to the felt gradient of order_one.f90
      real(dp) :: exact_coefficients(3*powers_of_w*powers_of_u)
      type(couplings_t) :: couplings
      type(bound_t) :: bound
      integer(ip) :: order
      real(dp) :: moment_scale, Dr, interaction
      type(rates_t) :: rates
      real(dp) :: stable_radius, longest
   end type source_t

contains

   ! In a box without y, moments that are odd in y stay zero once they are.
   pure integer(ip) function method_for(source, grid, q, at, width)
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: q(0:grid%volume - 1, *)
      integer(ip), intent(in) :: at, width

      method_for = source%method
      if (grid%stride(1) > 0 .or. all(source%method /= [aligned_tensor, exact_tensor])) return
      if (is_clear(grid, q(:, 2:first_even - 1), first_even - 2, at, width, 0.0_dp)) then
         method_for = merge(aligned_planar, exact_planar, source%method == aligned_tensor)
      end if
   end function method_for

   ! The first moment that can change, in the level that follows so many moments.
   pure integer(ip) function first_changing(method, before)
      integer(ip), intent(in) :: method, before

      first_changing = merge(first_even, before + 1, any(method == [aligned_planar, exact_planar]))
   end function first_changing

   ! The rate of change of the moments x without diffusion. Level 1 ends with the moment `last`.
   subroutine rate(source, method, last, weights, felt, x, change)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: method, last
      real(dp), intent(in) :: weights(batch, 0:last_weight), felt(*)
      real(dp), intent(inout) :: x(batch, *), change(batch, *)
      real(dp) :: alignment(batch, 2:6), square(batch), inverse(batch)
      integer(ip) :: p

      select case (method)
      case (aligned_planar)
         call aligned_planar_rate(felt, x, change)
      case (exact_planar)
         call exact_planar_rate(source%exact_coefficients, felt, x, change)
      case (aligned_tensor)
         call aligned_rate(felt, x, change)
      case (exact_tensor)
         call exact_rate(source%exact_coefficients, felt, x, change)
      case default
         square = 0
         do p = 2, last
            square = square + x(:, p)**2
         end do
         square = square*(1/(source%moment_scale**2*(last - 1)))
         inverse = 1/sqrt(max(square, x(:, 1)**2, tiny_density))
         do p = 2, last
            alignment(:, p) = inverse*x(:, p)
         end do
         if (method == complex_pairs) then
            call order_two_rate(source%couplings, felt, weights(:, felt_rate), alignment, x, change)
         else
            call multiply_weighted(source%lifts, 1_ip, alignment, x, x(1, source%rate%rows + 1))
            call multiply_weighted(source%rate, 2_ip, weights, x, change)
         end if
      end select
   end subroutine rate

end module closed_rates
