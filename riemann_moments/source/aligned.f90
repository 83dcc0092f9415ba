! The source step with the aligned closure. aligned.py and physics/closure.py are its twins.
module aligned
   use omp_lib, only: omp_get_thread_num
   use eigenvalue, only: lowest_eigenvalue
   use fields, only: is_clear, layout_t
   use sparse, only: batch, dp, ip, matrix_t, multiply, multiply_weighted
   use weights_of_terms, only: batch_count, batches_per_task, cell_weights, gradient_t, largest, &
                    last_weight, locate_batch, rates_t, shear_rate, whole_above
   implicit none
   private

   type, bind(c) :: source_t
      type(gradient_t) :: gradient
      type(matrix_t) :: rate      ! all terms but diffusion, on the extended moments
      type(matrix_t) :: lifts     ! the rows that extend the moments, weighted by the alignment
      type(matrix_t) :: deviator  ! from level 1 to xx, yy, zz, xy, xz and yz
      integer(ip) :: order, dimension
      real(dp) :: moment_scale, most_rms, Dr, interaction
      type(rates_t) :: rates
      real(dp) :: stable_radius, longest
   end type source_t

   integer(ip), parameter :: work_arrays = 7
   real(dp), parameter :: tiny_density = 1e-300_dp

contains

   ! Advances q in place, and returns the largest norm of gradient and torque.
   ! Level l has the moments sizes(l - 1) + 1 to sizes(l).
   subroutine advance(source, grid, sizes, decay, velocity, q, dt, work, strongest) &
      bind(c, name="rm_advance_aligned")
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: sizes(0:source%order)
      real(dp), intent(in) :: decay(*), velocity(*)
      real(dp), intent(inout) :: q(*)
      real(dp), value :: dt
      real(dp), intent(inout) :: work(batch*(source%rate%rows + source%lifts%rows)*work_arrays, 0:*)
      real(dp), intent(out) :: strongest
      integer(ip) :: first, total

      total = batch_count(grid)
      strongest = 0
      !$omp parallel do num_threads(grid%threads) schedule(dynamic) reduction(max: strongest)
      do first = 0, total - 1, batches_per_task
         call step_batches(source, grid, sizes, decay, velocity, q, dt, first, &
                           min(first + batches_per_task, total) - 1, &
                           work(:, omp_get_thread_num()), strongest)
      end do
   end subroutine advance

   subroutine step_batches(source, grid, sizes, decay, velocity, q, dt, first, last, x, strongest)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, &
                                               ieee_support_underflow_control
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: sizes(0:source%order), first, last
      real(dp), intent(in) :: decay(*), velocity(0:*), dt
      real(dp), intent(inout) :: q(0:grid%volume - 1, *), strongest
      real(dp), intent(inout) :: x(batch, source%rate%rows + source%lifts%rows, work_arrays)
      real(dp) :: weights(batch, 0:last_weight)
      real(dp), dimension(batch) :: norm, diffusivity, span, substeps, factor
      integer(ip) :: task, at, width, m, p, n

      if (ieee_support_underflow_control(1.0_dp)) call ieee_set_underflow_mode(.false.)
      m = source%rate%rows
      do task = first, last
         call locate_batch(grid, task, at, width)
         if (is_clear(grid, q, m, at, width, grid%clear)) cycle
         call cell_weights(source%gradient, velocity(at), width, weights, norm)
         strongest = max(strongest, largest(norm))

         diffusivity = source%Dr + source%interaction*weights(:, shear_rate)
         span = dt/max(1.0_dp, max(norm, diffusivity)*(dt/source%longest))
         substeps = source%rates%at_rest + source%rates%per_shear*weights(:, shear_rate) &
                    + source%rates%per_norm*norm
         substeps = span*substeps*(1/source%stable_radius)
         substeps = merge(whole_above(substeps), 1.0_dp, substeps > 1)  ! one for a NaN too

         do p = 1, m
            x(:, p, 1) = q(at:at + batch - 1, p)
         end do
         do n = 1, int(largest(substeps), ip)
            call substep(source, sizes, decay, weights, diffusivity, &
                         merge(span/substeps, 0.0_dp, substeps >= n), x(:, :, 1), x(:, :, 2), &
                         x(:, :, 3), x(:, :, 4), x(:, :, 5), x(:, :, 6), x(:, :, 7))
            call bound(source, sizes(1), x(:, :, 1), factor)
            factor = merge(factor, 1.0_dp, substeps >= n)
            do p = 2, m
               x(:, p, 1) = factor*x(:, p, 1)
            end do
         end do

         if (width == batch) then
            do p = 2, m
               q(at:at + batch - 1, p) = x(:, p, 1)
            end do
         else
            q(at:at + width - 1, 2:m) = x(:width, 2:m, 1)
         end if
      end do
   end subroutine step_batches

   ! One exponential Runge-Kutta step of x. The other arrays are room for its stages and rates.
   subroutine substep(source, sizes, decay, weights, diffusivity, h, x, midway, y, &
                      first, second, third, fourth)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: sizes(0:source%order)
      real(dp), intent(in) :: decay(*), weights(*), diffusivity(batch), h(batch)
      real(dp), dimension(batch, *), intent(inout) :: x, midway, y, first, second, third, fourth
      integer(ip), parameter :: highest_order = 64
      real(dp), dimension(batch, highest_order) :: half_decayed, half_step
      real(dp), dimension(batch) :: decayed, phi1, phi2, phi3, of_first, of_middle, of_fourth
      integer(ip) :: l, p

      midway(:, 1) = x(:, 1)
      y(:, 1) = x(:, 1)
      call rate(source, sizes(1), weights, x, first)
      do l = 1, source%order
         call phi_functions(h*diffusivity*(decay(sizes(l))/2), half_decayed(:, l), phi1, phi2, phi3)
         half_step(:, l) = h/2*phi1
         do p = sizes(l - 1) + 1, sizes(l)
            midway(:, p) = half_decayed(:, l)*x(:, p) + half_step(:, l)*first(:, p)
         end do
      end do
      call rate(source, sizes(1), weights, midway, second)
      do l = 1, source%order
         do p = sizes(l - 1) + 1, sizes(l)
            y(:, p) = half_decayed(:, l)*x(:, p) + half_step(:, l)*second(:, p)
         end do
      end do
      call rate(source, sizes(1), weights, y, third)
      do l = 1, source%order
         do p = sizes(l - 1) + 1, sizes(l)
            y(:, p) = half_decayed(:, l)*midway(:, p) &
                      + half_step(:, l)*(2*third(:, p) - first(:, p))
         end do
      end do
      call rate(source, sizes(1), weights, y, fourth)
      do l = 1, source%order
         call phi_functions(h*diffusivity*decay(sizes(l)), decayed, phi1, phi2, phi3)
         of_first = h*(phi1 - 3*phi2 + 4*phi3)
         of_middle = h*(2*phi2 - 4*phi3)
         of_fourth = h*(4*phi3 - phi2)
         do p = sizes(l - 1) + 1, sizes(l)
            x(:, p) = decayed*x(:, p) + of_first*first(:, p) &
                      + of_middle*(second(:, p) + third(:, p)) + of_fourth*fourth(:, p)
         end do
      end do
   end subroutine substep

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

   ! Extends the moments x with their lifts, and returns their rate of change without diffusion.
   ! Level 1 ends with the moment `last`.
   subroutine rate(source, last, weights, x, change)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: last
      real(dp), intent(in) :: weights(*)
      real(dp), intent(inout) :: x(batch, *), change(batch, *)
      real(dp), dimension(batch) :: inverse, square
      real(dp) :: alignment(batch, 2:6)
      integer(ip) :: p

      inverse = inverse_size(x, last)
      square = 0
      do p = 2, last
         square = square + (inverse*x(:, p))**2
      end do
      square = max(square*(1/(source%moment_scale**2*(last - 1))), (inverse*x(:, 1))**2)
      inverse = inverse/sqrt(max(square, 0.01_dp))  ! only an empty cell has less
      do p = 2, last
         alignment(:, p) = inverse*x(:, p)
      end do
      call multiply_weighted(source%lifts, 1_ip, alignment, x, x(1, source%rate%rows + 1))
      call multiply_weighted(source%rate, 2_ip, weights, x, change)
   end subroutine rate

   ! The factor on all moments but the density that makes them physical.
   subroutine bound(source, last, x, factor)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: last
      real(dp), intent(in) :: x(batch, source%rate%rows)
      real(dp), intent(out) :: factor(batch)
      real(dp), dimension(batch) :: inverse, square, lowest, density, least_density
      real(dp) :: level_one(batch, 2:6), deviator(batch, 6)
      integer(ip) :: m, p

      m = source%rate%rows
      inverse = inverse_size(x, m)
      do p = 2, last
         level_one(:, p) = inverse*x(:, p)
      end do
      call multiply(source%deviator, level_one, batch, deviator, batch)
      if (source%dimension == 2) then
         lowest = -sqrt(deviator(:, 1)**2 + deviator(:, 5)**2)
      else
         call lowest_eigenvalue(deviator, lowest)
      end if
      square = 0
      do p = 2, m
         square = square + (inverse*x(:, p))**2
      end do
      least_density = sqrt(square)*(1/(source%moment_scale*sqrt(m - 1.0_dp)*source%most_rms))
      least_density = max(least_density, -source%dimension*lowest)
      density = inverse*max(x(:, 1), 0.0_dp)
      factor = density/max(least_density, density, tiny_density)
   end subroutine bound

   ! One over the largest of the first m moments. Scaled by it, their squares cannot underflow.
   pure function inverse_size(x, m)
      integer(ip), intent(in) :: m
      real(dp), intent(in) :: x(batch, m)
      real(dp) :: inverse_size(batch), top(batch)
      integer(ip) :: p

      top = tiny_density
      do p = 1, m
         top = max(top, abs(x(:, p)))
      end do
      inverse_size = 1/top
   end function inverse_size

end module aligned
