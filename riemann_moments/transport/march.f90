! Marches a strip of cells through memory at one order, keeping a few rows in ring buffers.
module march
   use fields, only: layout_t
   use limiters, only: lanes, nearby
   use rows, only: add_transverse, correct_face, face_t, from_waves, limiter_across, &
                   normal_update, read_face, step_t, store, system_t, to_other_waves, to_waves
   use sparse, only: dp, ip
   implicit none
   private
   public :: strip_t, buffers, sweep_along, sweep_across, unsplit

   ! `count` rows, `pitch` apart, of `width` cells. The first begins `margin` lanes after `start`.
   type, bind(c) :: strip_t
      integer(ip) :: start, count, pitch, margin, width
   end type strip_t

   ! Columns of the work array. Shifted reads run a few lanes into the neighbouring column; they
   ! only reach lanes of the margin, which are never stored.
   integer(ip), parameter :: ring = 1, fluxes = 7, lane_changes = 9, crossing = 11, zero = 11
   ! Three columns serve all that lives within one row, which keeps them in the fastest cache.
   integer(ip), parameter :: lane_waves = 14, changes = 14, lane_crossing = 14
   integer(ip), parameter :: lane_flux = 15, moments = 15, sideways = 16, more_moments = 16
   integer(ip), parameter :: buffers = 17

contains

   pure subroutine prepare(nu, faces)
      real(dp), intent(in) :: nu
      type(face_t), intent(out) :: faces(:)

      faces = face_t(0.0_dp, nu, 1.0_dp, 1.0_dp)
   end subroutine prepare

   ! Column of the ring that holds a row.
   elemental integer(ip) function slot(row, reach)
      integer(ip), value :: row, reach

      slot = ring + merge(modulo(row, 4_ip), modulo(row, 6_ip), reach == 2)
   end function slot

   ! dt / (dx capacity). The capacity is the volume that the sweeps so far have left in a cell;
   ! dividing by it keeps a split step conservative and a uniform state uniform.
   pure function courant_ratio(step, grid, velocity, at) result(nu)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: velocity(0:*)
      integer(ip), intent(in) :: at
      real(dp) :: nu(lanes)
      integer(ip) :: axis, lower, upper

      nu = 1
      do axis = 1, 3
         if (step%swept(axis) == 0) cycle
         lower = step%carried(axis) + at
         upper = lower + grid%stride(axis)
         nu = nu - step%swept(axis)*(velocity(upper:upper + lanes - 1) &
                                     - velocity(lower:lower + lanes - 1))
      end do
      nu = step%nu(step%axis)/nu
   end function courant_ratio

   ! A sweep along the contiguous axis: neighbours are neighbouring lanes.
   subroutine sweep_along(step, grid, strip, order, system, level, velocity, orders, old, new, work)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      integer(ip), intent(in) :: order
      type(system_t), intent(in) :: system
      real(dp), intent(in) :: level(*), velocity(0:*), orders(0:*), old(0:*)
      real(dp), intent(inout) :: new(0:*), work(0:lanes*system%right%rows - 1, 0:buffers)
      type(face_t) :: faces(2)
      real(dp) :: nu(lanes)
      integer(ip) :: row, at, cell, last

      last = ubound(work, 1)
      call prepare(step%nu(3), faces)
      work(:, zero) = 0
      do row = 0, strip%count - 1
         at = strip%start + row*strip%pitch
         cell = at + strip%margin
         nu = courant_ratio(step, grid, velocity, at)
         faces(1)%nu(2:) = 0.5_dp*(nu(2:) + nu(:lanes - 1))
         call read_face(step, 3_ip, 1_ip, velocity, orders, at, order, faces(1))
         call read_face(step, 3_ip, 1_ip, velocity, orders, at + 1, order, faces(2))
         call to_waves(system, old(at), grid%volume, work(0, lane_waves))
         call correct_face(step%limiter, system, faces(1), work, lane_waves*(last + 1) + nearby, &
                           work(0, lane_flux))
         call normal_update(system, faces(1), faces(2), work(last, lane_waves - 1), &
                            work(0, lane_waves), work(1, lane_waves), work(0, lane_flux), &
                            work(1, lane_flux), nu, work(0, lane_changes))
         call from_waves(system, work(0, lane_changes), work(0, moments))
         call store(step, system%right%rows, strip%width, grid%volume, level, orders(cell), &
                    old(cell), work(strip%margin, moments), work(0, zero), new(cell))
      end do
   end subroutine sweep_along

   ! A sweep along any other axis: neighbours are neighbouring rows.
   subroutine sweep_across(step, grid, strip, order, system, level, velocity, orders, old, new, &
                           work)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      integer(ip), intent(in) :: order
      type(system_t), intent(in) :: system
      real(dp), intent(in) :: level(*), velocity(0:*), orders(0:*), old(0:*)
      real(dp), intent(inout) :: new(0:*), work(lanes*system%right%rows, 0:buffers)
      type(face_t) :: faces(0:1)
      real(dp) :: nu(lanes, 0:1)
      integer(ip) :: row, at, lower, upper, first_index, near(-2:3)

      first_index = strip%start/strip%pitch
      if (step%axis == 2 .and. grid%stride(1) > 0) then
         first_index = mod(strip%start, grid%stride(1))/strip%pitch
      end if
      call prepare(step%nu(step%axis), faces)
      work(:, zero) = 0
      nu(:, 1) = courant_ratio(step, grid, velocity, strip%start - strip%pitch)
      do row = -2*step%reach, strip%count - 1
         at = strip%start + row*strip%pitch
         near = slot(row + 1 + nearby, step%reach)
         call to_waves(system, old(at + step%reach*strip%pitch), grid%volume, &
                       work(1, near(step%reach)))
         if (row < -1) cycle
         lower = modulo(row, 2_ip)
         upper = 1 - lower
         nu(:, upper) = courant_ratio(step, grid, velocity, at + strip%pitch)
         faces(upper)%nu = 0.5_dp*(nu(:, 0) + nu(:, 1))
         call read_face(step, step%axis, strip%pitch, velocity, orders, at + strip%pitch, order, &
                        faces(upper))
         call correct_face(limiter_across(step, first_index + row + 1), system, faces(upper), &
                           work, near*size(work, 1), work(1, fluxes + upper))
         if (row < 0) cycle
         call normal_update(system, faces(lower), faces(upper), work(1, near(-1)), &
                            work(1, near(0)), work(1, near(1)), work(1, fluxes + lower), &
                            work(1, fluxes + upper), nu(:, lower), work(1, changes))
         call from_waves(system, work(1, changes), work(1, moments))
         call store(step, system%right%rows, strip%width, grid%volume, level, orders(at), &
                    old(at), work(1, moments), work(1, zero), new(at))
      end do
   end subroutine sweep_across

   ! The unsplit step with transverse waves: x runs across the rows, z along the lanes.
   subroutine unsplit(step, grid, strip, order, x, z, level, velocity, orders, old, new, work)
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(strip_t), intent(in) :: strip
      integer(ip), intent(in) :: order
      type(system_t), intent(in) :: x, z
      real(dp), intent(in) :: level(*), velocity(0:*), orders(0:*), old(0:*)
      real(dp), intent(inout) :: new(0:*), work(0:lanes*x%right%rows - 1, 0:buffers)
      type(face_t) :: x_faces(0:1), z_faces(0:3)
      real(dp) :: share, scale
      integer(ip) :: row, at, cell, this, next, last, near(-2:3)

      last = ubound(work, 1)
      share = merge(1.0_dp, 0.0_dp, step%transverse == 2)
      scale = merge(0.5_dp*step%nu(2)*step%nu(3), 0.0_dp, step%transverse > 0)
      call prepare(step%nu(2), x_faces)
      call prepare(step%nu(3), z_faces)
      do row = -2*step%reach, strip%count - 1
         at = strip%start + row*strip%pitch
         near = slot(row + 1 + nearby, step%reach)
         this = modulo(row, 2_ip)
         next = 1 - this
         call to_waves(x, old(at + step%reach*strip%pitch), grid%volume, &
                       work(0, near(step%reach)))
         if (row < -2) cycle

         ! The z waves run a row ahead: this row needs their transverse part from both sides.
         call read_face(step, 3_ip, 1_ip, velocity, orders, at + strip%pitch, order, z_faces(next))
         call read_face(step, 3_ip, 1_ip, velocity, orders, at + strip%pitch + 1, order, &
                        z_faces(next + 2))
         call to_waves(z, old(at + strip%pitch), grid%volume, work(0, lane_waves))
         call correct_face(step%limiter, z, z_faces(next), work, lane_waves*(last + 1) + nearby, &
                           work(0, lane_flux))
         call normal_update(z, z_faces(next), z_faces(next + 2), work(last, lane_waves - 1), &
                            work(0, lane_waves), work(1, lane_waves), work(0, lane_flux), &
                            work(1, lane_flux), z_faces(next)%nu, work(0, lane_changes + next), &
                            share, work(0, sideways))
         call to_other_waves(z, x, work(0, sideways), work(0, crossing + modulo(row + 1, 3_ip)))
         if (row < -1) cycle

         call read_face(step, 2_ip, strip%pitch, velocity, orders, at + strip%pitch, order, &
                        x_faces(next))
         call correct_face(limiter_across(step, at/strip%pitch + 1), x, x_faces(next), work, &
                           near*(last + 1), work(0, fluxes + next))
         if (row < 0) cycle

         call normal_update(x, x_faces(this), x_faces(next), work(0, near(-1)), &
                            work(0, near(0)), work(0, near(1)), work(0, fluxes + this), &
                            work(0, fluxes + next), x_faces(this)%nu, work(0, changes), &
                            share, work(0, sideways))
         call add_transverse(x, x_faces(this), x_faces(next), &
                             work(0, crossing + modulo(row - 1, 3_ip)), &
                             work(0, crossing + modulo(row, 3_ip)), &
                             work(0, crossing + modulo(row + 1, 3_ip)), scale, work(0, changes))
         call from_waves(x, work(0, changes), work(0, moments))
         call to_other_waves(x, z, work(0, sideways), work(0, lane_crossing))
         call add_transverse(z, z_faces(this), z_faces(this + 2), work(last, lane_crossing - 1), &
                             work(0, lane_crossing), work(1, lane_crossing), scale, &
                             work(0, lane_changes + this))
         call from_waves(z, work(0, lane_changes + this), work(0, more_moments))
         cell = at + strip%margin
         call store(step, x%right%rows, strip%width, grid%volume, level, orders(cell), old(cell), &
                    work(strip%margin, moments), work(strip%margin, more_moments), new(cell))
      end do
   end subroutine unsplit

end module march
