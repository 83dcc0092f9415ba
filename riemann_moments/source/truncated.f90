! The source step of the truncated system. truncated.py is the readable twin.
module truncated
   use, intrinsic :: iso_c_binding, only: c_f_pointer
   use omp_lib, only: omp_get_thread_num
   use fields, only: is_clear, layout_t
   use sparse, only: batch, dp, ip, matrix_t, runge_kutta
   use weights_of_terms, only: batch_count, batches_per_task, cell_weights, gradient_t, largest, &
                    last_weight, locate_batch, rates_t, shear_rate, whole_above
   implicit none
   private

   type, bind(c) :: source_t
      type(gradient_t) :: gradient
      type(matrix_t) :: rate  ! the sum of all terms
      integer(ip) :: ceiling, varies
      real(dp) :: stable_radius
      integer(ip) :: fewest_implicit, most_implicit
   end type source_t

   ! What the choice of method needs to know of each order.
   type, bind(c) :: order_t
      integer(ip) :: size, band
      type(rates_t) :: rates
      real(dp) :: most_explicit
   end type order_t

   real(dp), parameter :: diagonal = 1 - sqrt(0.5_dp)  ! of the L-stable two-stage SDIRK method

contains

   ! Advances q in place, and returns the largest norm of gradient and torque.
   subroutine advance(source, grid, table, level, velocity, orders, q, dt, work, strongest) &
      bind(c, name="rm_advance_truncated")
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      type(order_t), intent(in) :: table(source%ceiling)
      real(dp), intent(in) :: level(*), velocity(*), orders(*)
      real(dp), intent(inout) :: q(*), work(batch*table(source%ceiling)%size*3, 0:*)
      real(dp), value :: dt
      real(dp), intent(out) :: strongest
      integer(ip) :: first, total

      total = batch_count(grid)
      strongest = 0
      !$omp parallel do num_threads(grid%threads) schedule(dynamic) reduction(max: strongest)
      do first = 0, total - 1, batches_per_task
         call step_batches(source, grid, table, level, velocity, orders, q, dt, first, &
                            min(first + batches_per_task, total) - 1, &
                            work(:, omp_get_thread_num()), strongest)
      end do
   end subroutine advance

   subroutine step_batches(source, grid, table, level, velocity, orders, q, dt, first, last, x, &
                            strongest)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, &
                                               ieee_support_underflow_control
      type(source_t), intent(in) :: source
      type(layout_t), intent(in) :: grid
      type(order_t), intent(in) :: table(source%ceiling)
      real(dp), intent(in) :: level(*), velocity(0:*), orders(0:*), dt
      real(dp), intent(inout) :: q(0:grid%volume - 1, *), strongest
      real(dp), intent(inout) :: x(batch, table(source%ceiling)%size, 0:2)
      integer(ip), intent(in) :: first, last
      real(dp) :: weights(batch, 0:last_weight)
      real(dp), dimension(batch) :: order, norm, at_rest, per_shear, per_norm
      real(dp), dimension(batch) :: most_explicit, substeps
      integer(ip) :: task, at, width, top, m, beyond, p, l, now

      if (ieee_support_underflow_control(1.0_dp)) call ieee_set_underflow_mode(.false.)
      top = source%ceiling
      order = real(top, dp)
      at_rest = table(top)%rates%at_rest
      per_shear = table(top)%rates%per_shear
      per_norm = table(top)%rates%per_norm
      most_explicit = table(top)%most_explicit
      do task = first, last
         call locate_batch(grid, task, at, width)
         if (source%varies == 1) then
            if (any(order /= orders(at:at + batch - 1))) then
               order = orders(at:at + batch - 1)
               order(width + 1:) = order(1)
               top = int(maxval(order), ip)
               do l = 1, batch
                  at_rest(l) = table(int(order(l)))%rates%at_rest
                  per_shear(l) = table(int(order(l)))%rates%per_shear
                  per_norm(l) = table(int(order(l)))%rates%per_norm
                  most_explicit(l) = table(int(order(l)))%most_explicit
               end do
            end if
         end if
         m = table(top)%size
         beyond = table(min(top + 1, source%ceiling))%size
         if (is_clear(grid, q, m, at, width, grid%clear)) cycle

         call cell_weights(source%gradient, velocity(at), width, weights, norm)
         strongest = max(strongest, largest(norm))

         do p = 1, m
            x(:, p, 0) = q(at:at + batch - 1, p)
         end do
         x(:, 1, 1) = x(:, 1, 0)
         x(:, 1, 2) = x(:, 1, 0)
         if (beyond > m) x(:, m + 1:beyond, :) = 0

         substeps = dt*(at_rest + per_shear*weights(:, shear_rate) + per_norm*norm) &
                    *(1/source%stable_radius)
         if (largest(substeps) <= 1) then
            substeps = dt
            call runge_kutta(source%rate, 2_ip, m, weights, substeps, order, level, x(:, :, 0), &
                             x(:, :, 2), x(:, :, 1))
            now = 1
         else
            substeps = max(1.0_dp, whole_above(substeps))
            now = 0
            if (any(substeps > most_explicit)) then
               call implicit_steps(source, table(top), level, weights, order, dt, &
                                   merge(implicit_count(source, dt*norm), 0.0_dp, &
                                         substeps > most_explicit), x(:, :m, 0))
            end if
            substeps = merge(substeps, 0.0_dp, substeps <= most_explicit)
            do l = 1, int(largest(substeps), ip)
               call runge_kutta(source%rate, 2_ip, m, weights, &
                                merge(dt/max(substeps, 1.0_dp), 0.0_dp, substeps >= l), order, &
                                level, x(:, :, now), x(:, :, 2), x(:, :, 1 - now))
               now = 1 - now
            end do
         end if

         if (width == batch) then
            do p = 2, m
               q(at:at + batch - 1, p) = x(:, p, now)
            end do
         else
            q(at:at + width - 1, 2:m) = x(:width, 2:m, now)
         end if
      end do
   end subroutine step_batches

   pure function implicit_count(source, turn)
      type(source_t), intent(in) :: source
      real(dp), intent(in) :: turn(batch)
      real(dp) :: implicit_count(batch)

      implicit_count = min(real(source%most_implicit, dp), &
                           whole_above(source%fewest_implicit*max(1.0_dp, turn)))
   end function implicit_count

   ! `substeps` L-stable steps in each cell, all with one banded factorisation.
   subroutine implicit_steps(source, top, level, weights, order, dt, substeps, x)
      type(source_t), intent(in) :: source
      type(order_t), intent(in) :: top
      real(dp), intent(in) :: level(*), weights(batch, 0:*), order(batch), dt, substeps(batch)
      real(dp), intent(inout) :: x(batch, top%size)
      integer(ip), pointer, contiguous :: first(:), column(:), term(:)
      real(dp), pointer, contiguous :: value(:)
      real(dp), allocatable :: lu(:, :, :), y(:, :)
      real(dp) :: h(batch)
      integer(ip) :: row, e, offset, n

      call c_f_pointer(source%rate%first, first, [source%rate%rows + 1])
      call c_f_pointer(source%rate%column, column, [first(source%rate%rows + 1)])
      call c_f_pointer(source%rate%term, term, shape(column))
      call c_f_pointer(source%rate%value, value, shape(column))
      allocate (lu(batch, -top%band:top%band, top%size), y(batch, top%size))
      lu = 0
      lu(:, 0, :) = 1
      do row = 2, top%size
         h = merge(diagonal*dt/max(substeps, 1.0_dp), 0.0_dp, &
                   order >= level(row) .and. substeps > 0)
         do e = first(row) + 1, first(row + 1)
            if (column(e) >= top%size) cycle
            offset = column(e) + 1 - row
            lu(:, offset, row) = lu(:, offset, row) - h*value(e)*weights(:, term(e))
         end do
      end do
      call factorise(top%size, top%band, lu)
      do n = 1, int(largest(substeps), ip)
         y = x
         call solve(top%size, top%band, lu, y)
         y = x + (1 - diagonal)/diagonal*(y - x)
         call solve(top%size, top%band, lu, y)
         do row = 2, top%size
            x(:, row) = merge(y(:, row), x(:, row), substeps >= n)
         end do
      end do
   end subroutine implicit_steps

   ! LU without pivoting; the diagonal keeps its reciprocal. On the circle a scaling of the rows
   ! makes the symmetric part positive definite, so no pivot vanishes.
   pure subroutine factorise(m, band, lu)
      integer(ip), intent(in) :: m, band
      real(dp), intent(inout) :: lu(batch, -band:band, m)
      real(dp) :: factor(batch)
      integer(ip) :: pivot, below, c, l

      do pivot = 1, m
         lu(:, 0, pivot) = 1/lu(:, 0, pivot)
         do below = 1, min(band, m - pivot)
            factor = lu(:, -below, pivot + below)*lu(:, 0, pivot)
            lu(:, -below, pivot + below) = factor
            do c = 1, min(band, m - pivot)
               !$omp simd
               do l = 1, batch
                  lu(l, c - below, pivot + below) = lu(l, c - below, pivot + below) &
                                                    - factor(l)*lu(l, c, pivot)
               end do
            end do
         end do
      end do
   end subroutine factorise

   pure subroutine solve(m, band, lu, x)
      integer(ip), intent(in) :: m, band
      real(dp), intent(in) :: lu(batch, -band:band, m)
      real(dp), intent(inout) :: x(batch, m)
      real(dp) :: total(batch)
      integer(ip) :: row, c

      do row = 2, m
         total = x(:, row)
         do c = 1, min(band, row - 1)
            total = total - lu(:, -c, row)*x(:, row - c)
         end do
         x(:, row) = total
      end do
      do row = m, 2, -1
         total = x(:, row)
         do c = 1, min(band, m - row)
            total = total - lu(:, c, row)*x(:, row + c)
         end do
         x(:, row) = total*lu(:, 0, row)
      end do
   end subroutine solve

end module truncated
