! What the unsplit 2D step sends through a floor. `Floor` in floor.py is the twin.
module floor_flux
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr
   use fields, only: layout_t
   use limiters, only: lanes, nearby
   use rows, only: correct_face, face_t, from_waves, normal_update, step_t, system_t, to_waves
   use sparse, only: dp, ip
   implicit none
   private

   ! The line of cells beside the floor.
   type, bind(c) :: line_t
      integer(ip) :: along    ! its axis
      integer(ip) :: first    ! its first interior cell
      integer(ip) :: rows, columns
      type(c_ptr) :: outflow  ! from the first `columns` moments to the fluxes of `rows` moments
   end type line_t

contains

   ! For one order everywhere, and a limiter that reaches two cells.
   subroutine find_flux(line, step, grid, system, velocity, q, flux) bind(c, name="rm_floor_flux")
      type(line_t), intent(in) :: line
      type(step_t), intent(in) :: step
      type(layout_t), intent(in) :: grid
      type(system_t), intent(in) :: system
      real(dp), intent(in) :: velocity(0:*), q(0:grid%volume - 1, system%size)
      real(dp), intent(out) :: flux(grid%cells(line%along), line%rows)
      integer(ip), parameter :: margin = 2, width = lanes - 2*margin
      real(dp), pointer, contiguous :: outflow(:, :)
      real(dp) :: rods(lanes, system%size)
      integer(ip) :: cells(lanes), start, n, l, row

      call c_f_pointer(line%outflow, outflow, [line%columns, line%rows])
      do start = 0, size(flux, 1) - 1, width
         n = min(width, size(flux, 1) - start)
         do l = 1, lanes
            cells(l) = line%first + (start + min(l - 1 - margin, n + 1))*grid%stride(line%along)
         end do
         rods = q(cells, :)
         call add_sideways(step, step%nu(line%along), system, &
                           velocity(step%carried(line%along) + cells), rods)
         do row = 1, line%rows
            do l = 1, n
               flux(start + l, row) = sum(outflow(:, row)*rods(margin + l, :line%columns))
            end do
         end do
      end do
   end subroutine find_flux

   ! Adds half of the change that the waves along the line hand to the transverse waves.
   subroutine add_sideways(step, nu, system, u, rods)
      type(step_t), intent(in) :: step
      real(dp), intent(in) :: nu, u(lanes)
      type(system_t), intent(in) :: system
      real(dp), intent(inout) :: rods(lanes, system%size)
      real(dp), dimension(-3:size(rods) + 2) :: waves, correction  ! with room for shifted reads
      real(dp), dimension(lanes, system%size) :: change, sideways
      type(face_t) :: lower, upper

      lower = face_t(u, nu, 1.0_dp, 1.0_dp)
      upper = face_t(eoshift(u, 1), nu, 1.0_dp, 1.0_dp)
      waves = 0
      correction = 0
      call to_waves(system, rods, lanes, waves(0))
      call correct_face(step%limiter, system, lower, waves, 3 + nearby, correction(0))
      call normal_update(system, lower, upper, waves(-1), waves(0), waves(1), correction(0), &
                         correction(1), lower%nu, change, &
                         merge(1.0_dp, 0.0_dp, step%transverse == 2), sideways)
      call from_waves(system, sideways, change)
      rods = rods - nu/2*change
   end subroutine add_sideways

end module floor_flux
