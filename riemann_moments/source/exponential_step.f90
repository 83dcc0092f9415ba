! The stages of Cox and Matthews' exponential Runge-Kutta method, for a batch of cells.
! nonlinear.py is the readable twin.
module exponential_step
   use sparse, only: batch, dp, ip
   implicit none
   private
   public :: stage_factors_t, result_factors_t, find_stage_factors, find_result_factors
   public :: next_stage, find_result

   ! What the moments of one level, and their rates, are multiplied by.
   type :: stage_factors_t
      real(dp), dimension(batch) :: half_decayed, half_step
   end type stage_factors_t

   type :: result_factors_t
      real(dp), dimension(batch) :: decayed, of_first, of_middle, of_fourth
   end type result_factors_t

contains

   ! For substeps h, in which diffusion alone would damp the level by exp(-exponent).
   pure subroutine find_stage_factors(h, exponent, f)
      real(dp), intent(in) :: h(batch), exponent(batch)
      type(stage_factors_t), intent(out) :: f
      real(dp), dimension(batch) :: phi1, phi2, phi3

      call phi_functions(exponent/2, f%half_decayed, phi1, phi2, phi3)
      f%half_step = h/2*phi1
   end subroutine find_stage_factors

   ! The same for the moments after a share of the substep.
   pure subroutine find_result_factors(h, exponent, share, f)
      real(dp), intent(in) :: h(batch), exponent(batch), share(batch)
      type(result_factors_t), intent(out) :: f
      real(dp), dimension(batch) :: phi1, phi2, phi3

      call phi_functions(share*exponent, f%decayed, phi1, phi2, phi3)
      phi2 = share*phi2
      phi3 = share**2*phi3
      f%of_first = share*h*(phi1 - 3*phi2 + 4*phi3)
      f%of_middle = share*h*(2*phi2 - 4*phi3)
      f%of_fourth = share*h*(4*phi3 - phi2)
   end subroutine find_result_factors

   pure subroutine phi_functions(x, decayed, phi1, phi2, phi3)
      real(dp), intent(in) :: x(batch)
      real(dp), dimension(batch), intent(out) :: decayed, phi1, phi2, phi3
      integer :: k
      real(dp), parameter :: over_factorial(3:16) = [(1/gamma(k + 1.0_dp), k=3, 16)]
      real(dp) :: tail(batch)

      tail = over_factorial(16)
      do k = 15, 3, -1
         tail = tail*x + over_factorial(k)
      end do
      decayed = 1/(1 + x*(1 + x*(0.5_dp + x*tail)))
      phi1 = decayed*(1 + x*(0.5_dp + x*tail))
      phi2 = decayed*(0.5_dp + x*(0.5_dp + (x - 1)*tail))
      phi3 = decayed*(x/4 + (1 + x*(x/2 - 1))*tail)
   end subroutine phi_functions

   ! The stage that follows the first n rates, for the moments `first` to `last` of one level.
   pure subroutine next_stage(n, f, m, first, last, x, rates, stage)
      integer(ip), intent(in) :: n, m, first, last
      type(stage_factors_t), intent(in) :: f
      real(dp), intent(in) :: x(batch, m), rates(batch, m, 4)
      real(dp), intent(inout) :: stage(batch, m)
      integer(ip) :: p

      do p = first, last
         if (n < 3) then
            stage(:, p) = f%half_decayed*x(:, p) + f%half_step*rates(:, p, n)
         else
            stage(:, p) = f%half_decayed*(f%half_decayed*x(:, p) + f%half_step*rates(:, p, 1)) &
                          + f%half_step*(2*rates(:, p, 3) - rates(:, p, 1))
         end if
      end do
   end subroutine next_stage

   pure subroutine find_result(f, m, first, last, x, rates, found)
      integer(ip), intent(in) :: m, first, last
      type(result_factors_t), intent(in) :: f
      real(dp), intent(in) :: x(batch, m), rates(batch, m, 4)
      real(dp), intent(inout) :: found(batch, m)
      integer(ip) :: p

      do p = first, last
         found(:, p) = f%decayed*x(:, p) + f%of_first*rates(:, p, 1) &
                       + f%of_middle*(rates(:, p, 2) + rates(:, p, 3)) + f%of_fourth*rates(:, p, 4)
      end do
   end subroutine find_result

end module exponential_step
