! The source step with the aligned or the exact closure. nonlinear.py is the readable twin.
module nonlinear
   use omp_lib, only: omp_get_thread_num
   use fields, only: is_clear, layout_t
   use order_one, only: aligned_rate, exact_rate, felt_size, powers_of_u, powers_of_w
   use order_two, only: couplings_t, order_two_rate
   use physical_bound, only: bound, bound_t
   use sparse, only: batch, dp, ip, matrix_t, multiply, multiply_weighted
   use weights_of_terms, only: batch_count, batches_per_task, cell_weights, felt_rate, gradient_t, &
                    largest, last_weight, locate_batch, rates_t, shear_rate, whole_above
   implicit none
   private

   integer(ip), parameter :: by_matrices = 0, aligned_tensor = 1, exact_tensor = 2
   integer(ip), parameter :: complex_pairs = 3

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

   ! What a substep multiplies the moments of one level, and their four rates, by.
   type :: factors_t
      real(dp), dimension(batch) :: half_decayed, half_step, decayed, of_first, of_middle, of_fourth
   end type factors_t

   integer(ip), parameter :: work_arrays = 5, highest_order = 64
   real(dp), parameter :: tiny_density = 1e-300_dp

contains

   ! Advances q in place, and returns the largest norm of gradient and torque.
   ! Level l has the moments sizes(l - 1) + 1 to sizes(l).
   subroutine advance(source, grid, sizes, decay, velocity, q, dt, work, strongest) &
      bind(c, name="rm_advance_nonlinear")
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: sizes(0:source%order)
      real(dp), intent(in) :: decay(*), velocity(*)
      real(dp), intent(inout) :: q(*)
      real(dp), value :: dt
      real(dp), intent(inout) :: work(batch*(source%rate%rows*work_arrays + source%lifts%rows), 0:*)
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
      real(dp), intent(inout) :: x(batch, source%rate%rows, *)
      real(dp) :: weights(batch, 0:last_weight), felt(batch, felt_size)
      real(dp), dimension(batch) :: norm, diffusivity, length, substeps, h, unit
      real(dp), dimension(batch) :: known_h, known_diffusivity  ! those that `factors` are for
      type(factors_t) :: factors(highest_order)
      integer(ip) :: task, at, width, m, n, l

      if (ieee_support_underflow_control(1.0_dp)) call ieee_set_underflow_mode(.false.)
      m = source%rate%rows
      known_h = -1
      known_diffusivity = -1
      do task = first, last
         call locate_batch(grid, task, at, width)
         if (is_clear(grid, q, m, at, width, grid%clear)) cycle
         call cell_weights(source%gradient, velocity(at), width, weights, norm)
         if (source%method /= by_matrices) call multiply(source%felt, weights, batch, felt, batch)
         strongest = max(strongest, largest(norm))
         diffusivity = source%Dr + source%interaction*weights(:, shear_rate)
         call divide_step(source, weights(:, shear_rate), norm, diffusivity, dt, length, substeps)

         do n = 1, int(largest(substeps), ip)
            h = merge(length, 0.0_dp, substeps >= n)
            if (count(h /= known_h) + count(diffusivity /= known_diffusivity) > 0) then
               known_h = h
               known_diffusivity = diffusivity
               do l = 1, source%order
                  call find_factors(h, h*diffusivity*decay(sizes(l)), factors(l))
               end do
            end if
            call load(m, grid%volume, q(at, 1), x, unit)
            call substep(source, sizes, weights, felt, factors, &
                         x(1, 1, 1), x(1, 1, 2), x(1, 1, 3), x(1, 1, 4), x(1, 1, 5))
            call bound(source%bound, m, x)
            call store(m, grid%volume, width, x, unit, q(at, 1))
         end do
      end do
   end subroutine step_batches

   ! The length and the number of each cell's substeps.
   pure subroutine divide_step(source, shear, norm, diffusivity, dt, length, substeps)
      type(source_t), intent(in) :: source
      real(dp), intent(in) :: shear(batch), norm(batch), diffusivity(batch), dt
      real(dp), intent(out) :: length(batch), substeps(batch)
      real(dp) :: overlong(batch), radius(batch)

      overlong = max(norm, diffusivity)*(dt/source%longest)
      radius = source%rates%at_rest + source%rates%per_shear*shear + source%rates%per_norm*norm
      radius = radius*(dt/source%stable_radius)
      length = dt
      substeps = 1
      if (count(max(overlong, radius) > 1) == 0) return  ! as nearly always
      overlong = max(overlong, 1.0_dp)
      radius = radius/overlong
      substeps = merge(whole_above(radius), 1.0_dp, radius > 1)  ! one for a NaN too
      length = dt/(overlong*substeps)
   end subroutine divide_step

   ! The largest moment of each cell becomes its `unit`, so that no square overflows or underflows.
   pure subroutine load(m, volume, q, x, unit)
      integer(ip), intent(in) :: m, volume
      real(dp), intent(in) :: q(volume, *)
      real(dp), intent(out) :: x(batch, m), unit(batch)
      real(dp) :: top(batch)
      integer(ip) :: p

      top = tiny_density
      do p = 1, m
         top = max(top, abs(q(:batch, p)))
      end do
      unit = top
      top = 1/top
      do p = 1, m
         x(:, p) = top*q(:batch, p)
      end do
   end subroutine load

   pure subroutine store(m, volume, width, x, unit, q)
      integer(ip), intent(in) :: m, volume, width
      real(dp), intent(in) :: x(batch, m), unit(batch)
      real(dp), intent(inout) :: q(volume, *)
      integer(ip) :: p

      do p = 2, m
         if (width == batch) then
            q(:batch, p) = unit*x(:, p)
         else
            q(:width, p) = unit(:width)*x(:width, p)
         end if
      end do
   end subroutine store

   ! One exponential Runge-Kutta step of x. The other arrays are room: for what the result and the
   ! fourth stage have gathered so far, for a rate, and for a stage with its lifts.
   subroutine substep(source, sizes, weights, felt, factors, x, total, fourth, change, stage)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: sizes(0:source%order)
      real(dp), intent(in) :: weights(*), felt(*)
      type(factors_t), intent(in) :: factors(*)
      real(dp), dimension(batch, *), intent(inout) :: x, total, fourth, change, stage
      integer(ip) :: n, l, p, c

      do p = 1, source%rate%rows
         stage(:, p) = x(:, p)
      end do
      do n = 1, 4
         call rate(source, sizes(1), weights, felt, stage, change)
         do l = 1, source%order
            associate (f => factors(l))
               do p = sizes(l - 1) + 1, sizes(l)
                  select case (n)
                  case (1)
                     do c = 1, batch
                        total(c, p) = f%decayed(c)*x(c, p) + f%of_first(c)*change(c, p)
                        stage(c, p) = f%half_decayed(c)*x(c, p) + f%half_step(c)*change(c, p)
                        fourth(c, p) = f%half_decayed(c)*stage(c, p) - f%half_step(c)*change(c, p)
                     end do
                  case (2)
                     total(:, p) = total(:, p) + f%of_middle*change(:, p)
                     stage(:, p) = f%half_decayed*x(:, p) + f%half_step*change(:, p)
                  case (3)
                     total(:, p) = total(:, p) + f%of_middle*change(:, p)
                     stage(:, p) = fourth(:, p) + 2*f%half_step*change(:, p)
                  case default
                     x(:, p) = total(:, p) + f%of_fourth*change(:, p)
                  end select
               end do
            end associate
         end do
      end do
   end subroutine substep

   ! For substeps h, in which diffusion alone would damp the level by exp(-exponent).
   pure subroutine find_factors(h, exponent, f)
      real(dp), intent(in) :: h(batch), exponent(batch)
      type(factors_t), intent(out) :: f
      real(dp), dimension(batch) :: phi1, phi2, phi3

      call phi_functions(exponent/2, f%half_decayed, phi1, phi2, phi3)
      f%half_step = h/2*phi1
      call phi_functions(exponent, f%decayed, phi1, phi2, phi3)
      f%of_first = h*(phi1 - 3*phi2 + 4*phi3)
      f%of_middle = h*(2*phi2 - 4*phi3)
      f%of_fourth = h*(4*phi3 - phi2)
   end subroutine find_factors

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

   ! The rate of change of the moments x without diffusion. Level 1 ends with the moment `last`.
   subroutine rate(source, last, weights, felt, x, change)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: last
      real(dp), intent(in) :: weights(batch, 0:last_weight), felt(*)
      real(dp), intent(inout) :: x(batch, *), change(batch, *)
      real(dp) :: alignment(batch, 2:6), square(batch), inverse(batch)
      integer(ip) :: p

      select case (source%method)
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
         if (source%method == complex_pairs) then
            call order_two_rate(source%couplings, felt, weights(:, felt_rate), alignment, x, change)
         else
            call multiply_weighted(source%lifts, 1_ip, alignment, x, x(1, source%rate%rows + 1))
            call multiply_weighted(source%rate, 2_ip, weights, x, change)
         end if
      end select
   end subroutine rate

end module nonlinear
