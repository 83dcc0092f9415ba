! The fused transport kernel: shares strips among threads, and runs each order where it occurs.
module fused
   use, intrinsic :: iso_c_binding, only: c_f_pointer
   use omp_lib, only: omp_get_thread_num
   use fields, only: is_clear, layout_t
   use limiters, only: lanes
   use march, only: buffers, strip_t, sweep_across, sweep_along, unsplit
   use rows, only: step_t, system_t
   use sparse, only: dp, ip
   implicit none
   private

   integer(ip), parameter :: runs_per_thread = 8  ! enough to even out clear fluid and high orders
   integer(ip), parameter :: all_waves = 0, even_waves = 1

contains

   ! Cells in a row of a strip, and rows of work space that a thread needs for each moment.
   subroutine transport_shape(found) bind(c, name="rm_transport_shape")
      integer(ip), intent(out) :: found(2)

      found = [lanes, buffers + 1]
   end subroutine transport_shape

   subroutine transport(step, grid, strips, count, systems, level, velocity, orders, old, new, &
                        work) bind(c, name="rm_transport")
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      integer(ip), value :: count
      type(strip_t), intent(in) :: strips(count)
      type(system_t), intent(in) :: systems(3, step%ceiling, all_waves:even_waves)
      real(dp), intent(in) :: level(*), velocity(*), orders(*), old(*)
      real(dp), intent(inout) :: new(*), work(0:*)
      integer(ip) :: i, room, run

      room = lanes*systems(3, step%ceiling, all_waves)%size*(buffers + 1)
      ! Neighbouring strips share cache lines, so a thread takes several in a run.
      run = max(1_ip, count/(runs_per_thread*grid%threads))
      !$omp parallel do num_threads(grid%threads) schedule(dynamic, run)
      do i = 1, count
         call advance(step, grid, strips(i), systems, level, velocity, orders, old, new, &
                      work(omp_get_thread_num()*room))
      end do
   end subroutine transport

   subroutine advance(step, grid, strip, systems, level, velocity, orders, old, new, work)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, &
                                               ieee_support_underflow_control
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      type(system_t), intent(in) :: systems(3, step%ceiling, all_waves:even_waves)
      real(dp), intent(in) :: level(*), velocity(0:*), orders(0:*), old(0:*)
      real(dp), intent(inout) :: new(0:*), work(*)
      integer(ip) :: needed(0:strip%count), order, row, first, at, p, which
      logical :: idle(0:strip%count - 1)

      ! The tails of a cluster underflow, and subnormal numbers are slow. Restored on return.
      if (ieee_support_underflow_control(1.0_dp)) call ieee_set_underflow_mode(.false.)
      if (step%varies == 0) then
         needed = shiftl(1_ip, step%ceiling - 1)
         needed(strip%count) = 0
      else
         needed = orders_needed(step, grid, strip, orders)
      end if
      idle = rows_in_clear_fluid(step, grid, strip, systems(3, step%ceiling, all_waves)%size, old)
      do row = 0, strip%count - 1
         if (step%varies == 0 .and. .not. idle(row)) cycle
         at = strip%start + row*strip%pitch + strip%margin
         do p = 0, systems(3, bit_size(at) - leadz(needed(row)), all_waves)%size - 1
            new(at + p*grid%volume:at + p*grid%volume + strip%width - 1) = &
               old(at + p*grid%volume:at + p*grid%volume + strip%width - 1)
         end do
         if (idle(row)) needed(row) = 0
      end do
      which = merge(even_waves, all_waves, is_even_in_y(step, grid, strip, old))
      do order = merge(1_ip, step%ceiling, step%varies == 1), step%ceiling
         first = 0
         do row = 0, strip%count
            if (btest(needed(row), order - 1)) cycle
            if (row > first) call run(strip_t(strip%start + first*strip%pitch, row - first, &
                                              strip%pitch, strip%margin, strip%width), order)
            first = row + 1
         end do
      end do

   contains

      subroutine run(part, k)
         type(strip_t), intent(in) :: part
         integer(ip), intent(in) :: k

         select case (step%axis)
         case (0)
            call unsplit(step, grid, part, k, systems(2, k, which), systems(3, k, which), level, &
                         velocity, orders, old, new, work)
         case (3)
            call sweep_along(step, grid, part, k, systems(3, k, which), level, velocity, orders, &
                             old, new, work)
         case default
            call sweep_across(step, grid, part, k, systems(step%axis, k, which), level, velocity, &
                              orders, old, new, work)
         end select
      end subroutine run

   end subroutine advance

   ! For each row, whether all cells that its stencils reach are clear.
   pure function rows_in_clear_fluid(step, grid, strip, moments, q) result(idle)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      integer(ip), intent(in) :: moments
      real(dp), intent(in) :: q(*)
      logical :: idle(0:strip%count - 1), clear(-step%reach:strip%count - 1 + step%reach)
      integer(ip) :: row, reach

      reach = merge(0_ip, step%reach, step%axis == size(grid%cells))
      do row = -reach, strip%count - 1 + reach
         clear(row) = is_clear(grid, q, moments, strip%start + row*strip%pitch, &
                               strip%width + 2*strip%margin, step%clear)
      end do
      do row = 0, strip%count - 1
         idle(row) = all(clear(row - reach:row + reach))
      end do
   end function rows_in_clear_fluid

   ! Whether the odd moments vanish in all cells that the stencils reach. They then stay zero, so
   ! leaving out their waves changes no bit.
   logical function is_even_in_y(step, grid, strip, q)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      real(dp), intent(in) :: q(0:*)
      integer(ip), pointer, contiguous :: odd(:)
      integer(ip) :: row, reach, p

      is_even_in_y = .false.
      if (step%odd_count == 0) return
      call c_f_pointer(step%odd, odd, [step%odd_count])
      reach = merge(0_ip, step%reach, step%axis == size(grid%cells))
      do p = 1, step%odd_count
         do row = -reach, strip%count - 1 + reach
            if (.not. is_clear(grid, q(odd(p)*grid%volume), 1_ip, strip%start + row*strip%pitch, &
                               strip%width + 2*strip%margin, 0.0_dp)) return
         end do
      end do
      is_even_in_y = .true.
   end function is_even_in_y

   ! For each row, a bit for every order among its cells and their neighbours; then a zero.
   pure function orders_needed(step, grid, strip, orders) result(needed)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      real(dp), intent(in) :: orders(0:*)
      integer(ip) :: needed(0:strip%count), found(-1:strip%count), row, at, i, side, extra

      side = min(strip%margin, 1_ip)
      extra = merge(0, 1, step%axis == size(grid%cells))
      found = 0
      do row = -extra, strip%count - 1 + extra
         at = strip%start + row*strip%pitch + strip%margin
         do i = at - side, at + strip%width - 1 + side
            found(row) = ior(found(row), shiftl(1_ip, iand(int(orders(i)) - 1, 63)))
         end do
      end do
      do row = 0, strip%count - 1
         needed(row) = iany(found(row - extra:row + extra))
      end do
      needed(strip%count) = 0
   end function orders_needed

end module fused
