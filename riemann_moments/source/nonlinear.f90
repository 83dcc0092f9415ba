! The source step with the aligned or the exact closure. nonlinear.py is the readable twin.
module nonlinear
   use omp_lib, only: omp_get_thread_num
   use closed_rates, only: by_matrices, first_changing, method_for, rate, source_t, tiny_density
   use exponential_step, only: find_result, find_result_factors, find_stage_factors, next_stage, &
                               result_factors_t, stage_factors_t
   use fields, only: is_clear, layout_t
   use order_one, only: felt_size
   use physical_bound, only: bound
   use sparse, only: batch, dp, ip, multiply
   use weights_of_terms, only: batch_count, batches_per_task, cell_weights, largest, &
                               last_weight, locate_batch, shear_rate, whole_above
   implicit none
   private

   ! The work arrays: the moments at a substep's start, its four rates, and a stage.
   integer(ip), parameter :: at_start = 1, of_rates = 2, of_stage = 6, work_arrays = 6
   integer(ip), parameter :: highest_order = 64

contains

   ! Advances q in place, and returns the largest norm of gradient and torque. If `lag` is not
   ! zero, `passed` receives the moments after that time.
   ! Level l has the moments sizes(l - 1) + 1 to sizes(l).
   subroutine advance(source, grid, sizes, decay, velocity, q, dt, lag, passed, work, strongest) &
      bind(c, name="rm_advance_nonlinear")
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: sizes(0:source%order)
      real(dp), intent(in) :: decay(*), velocity(*)
      real(dp), intent(inout) :: q(*), passed(*)
      real(dp), value :: dt, lag
      real(dp), intent(inout) :: work(batch*(source%rate%rows*work_arrays + source%lifts%rows), 0:*)
      real(dp), intent(out) :: strongest
      integer(ip) :: first, total

      total = batch_count(grid)
      strongest = 0
      !$omp parallel do num_threads(grid%threads) schedule(dynamic) reduction(max: strongest)
      do first = 0, total - 1, batches_per_task
         call step_batches(source, grid, sizes, decay, velocity, q, dt, lag, passed, first, &
                           min(first + batches_per_task, total) - 1, &
                           work(:, omp_get_thread_num()), strongest)
      end do
   end subroutine advance

   subroutine step_batches(source, grid, sizes, decay, velocity, q, dt, lag, passed, first, last, &
                           work, strongest)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, &
                                               ieee_support_underflow_control
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: sizes(0:source%order), first, last
      real(dp), intent(in) :: decay(*), velocity(0:*), dt, lag
      real(dp), dimension(0:grid%volume - 1, *), intent(inout) :: q, passed
      real(dp), intent(inout) :: work(batch, source%rate%rows, *), strongest
      real(dp), parameter :: whole(batch) = 1
      real(dp) :: weights(batch, 0:last_weight), felt(batch, felt_size)
      real(dp), dimension(batch) :: norm, diffusivity, length, substeps, h, share, unit
      real(dp), dimension(batch) :: known_h, known_diffusivity, known_share  ! of the factors
      type(stage_factors_t) :: to_stages(highest_order)
      type(result_factors_t) :: to_end(highest_order), to_lag(highest_order)
      integer(ip) :: task, at, width, method, m, n, l

      if (ieee_support_underflow_control(1.0_dp)) call ieee_set_underflow_mode(.false.)
      m = source%rate%rows
      known_h = -1
      known_diffusivity = -1
      known_share = -1
      do task = first, last
         call locate_batch(grid, task, at, width)
         if (is_clear(grid, q, m, at, width, grid%clear)) then
            if (lag > 0) passed(at:at + width - 1, :m) = q(at:at + width - 1, :m)
            cycle
         end if
         if (lag > 0) passed(at:at + width - 1, 1) = q(at:at + width - 1, 1)
         method = method_for(source, grid, q, at, width)
         call cell_weights(source%gradient, velocity(at), width, weights, norm)
         if (method /= by_matrices) call multiply(source%felt, weights, batch, felt, batch)
         strongest = max(strongest, largest(norm))
         diffusivity = source%Dr + source%interaction*weights(:, shear_rate)
         call divide_step(source, weights(:, shear_rate), norm, diffusivity, dt, length, substeps)

         do n = 1, int(largest(substeps), ip)
            h = merge(length, 0.0_dp, substeps >= n)
            if (count(h /= known_h) + count(diffusivity /= known_diffusivity) > 0) then
               known_h = h
               known_diffusivity = diffusivity
               known_share = -1
               do l = 1, source%order
                  call find_stage_factors(h, h*diffusivity*decay(sizes(l)), to_stages(l))
                  call find_result_factors(h, h*diffusivity*decay(sizes(l)), whole, to_end(l))
               end do
            end if
            call load(m, grid%volume, q(at, 1), work(1, 1, at_start), unit)
            call find_rates(source, method, sizes, weights, felt, to_stages, work(1, 1, at_start), &
                            work(1, 1, of_rates), work(1, 1, of_stage))
            call finish(source, method, sizes, to_end, work(1, 1, at_start), work(1, 1, of_rates), &
                        work(1, 1, of_stage))
            call store(m, grid%volume, width, work(1, 1, of_stage), unit, q(at, 1))
            if (lag > 0) call look_back()
         end do
      end do

   contains

      ! Into the substep just taken, in the cells where that began before the time `lag`.
      subroutine look_back()
         share = min(max(lag/length - (n - 1), 0.0_dp), 1.0_dp)
         if (count(share /= known_share) > 0) then
            known_share = share
            do l = 1, source%order
               call find_result_factors(h, h*diffusivity*decay(sizes(l)), share, to_lag(l))
            end do
         end if
         call finish(source, method, sizes, to_lag, work(1, 1, at_start), work(1, 1, of_rates), &
                     work(1, 1, of_stage))
         if (n == 1) then
            call store(m, grid%volume, width, work(1, 1, of_stage), unit, passed(at, 1))
            return
         end if
         do l = 2, m
            where (share(:width) > 0) passed(at:at + width - 1, l) = &
               unit(:width)*work(:width, l, of_stage)
         end do
      end subroutine look_back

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

   ! The four rates of one substep from x. `stage` is room, for the moments with their lifts.
   subroutine find_rates(source, method, sizes, weights, felt, factors, x, rates, stage)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: method, sizes(0:source%order)
      real(dp), intent(in) :: weights(*), felt(*), x(batch, source%rate%rows)
      type(stage_factors_t), intent(in) :: factors(*)
      real(dp), intent(inout) :: rates(batch, source%rate%rows, 4), stage(batch, *)
      integer(ip) :: n, l, p

      do p = 1, source%rate%rows
         stage(:, p) = x(:, p)
      end do
      do n = 1, 4
         call rate(source, method, sizes(1), weights, felt, stage, rates(:, :, n))
         if (n == 4) exit
         do l = 1, source%order
            call next_stage(n, factors(l), source%rate%rows, first_changing(method, sizes(l - 1)), &
                            sizes(l), x, rates, stage)
         end do
      end do
   end subroutine find_rates

   ! The moments that the factors lead to, within the closure's bound. `found` holds the last stage.
   subroutine finish(source, method, sizes, factors, x, rates, found)
      type(source_t), intent(in) :: source
      integer(ip), intent(in) :: method, sizes(0:source%order)
      type(result_factors_t), intent(in) :: factors(*)
      real(dp), intent(in) :: x(*), rates(*)
      real(dp), intent(inout) :: found(*)
      integer(ip) :: l

      do l = 1, source%order
         call find_result(factors(l), source%rate%rows, first_changing(method, sizes(l - 1)), &
                          sizes(l), x, rates, found)
      end do
      call bound(source%bound, source%rate%rows, found)
   end subroutine finish

end module nonlinear
