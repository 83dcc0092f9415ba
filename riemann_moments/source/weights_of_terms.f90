! The weights of the source's terms, for a batch of cells. physics/terms.py says what they mean.
module weights_of_terms
   use fields, only: layout_t, row_count, row_start
   use sparse, only: batch, dp, ip, matrix_t, multiply
   implicit none
   private
   public :: gradient_t, rates_t, last_weight, shear_rate, felt_rate, batches_per_task
   public :: batch_count, locate_batch, cell_weights, largest, whole_above

   integer(ip), parameter :: one = 0, shear_rate = 1, felt_rate = 2
   integer(ip), parameter :: first_amplitude = 3, last_weight = 10
   integer(ip), parameter :: batches_per_task = 64

   type, bind(c) :: gradient_t
      type(matrix_t) :: derivatives, amplitudes  ! in turn, from the face velocities
      real(dp) :: shear_rate_weights(first_amplitude:last_weight), shape_factor
      real(dp) :: of_torque(first_amplitude:last_weight), missed_torque, torque_norm
      integer(ip) :: needs_shear_rate, needs_felt_rate
   end type gradient_t

   ! The fastest rate of a cell is below at_rest + per_shear*(shear rate) + per_norm*norm.
   type, bind(c) :: rates_t
      real(dp) :: at_rest, per_shear, per_norm
   end type rates_t

contains

   ! Also returns the norms of the gradient and the torque, added. Cells beyond `width` rest.
   ! A rate that no term needs is not worked out.
   subroutine cell_weights(gradient, velocity, width, weights, norm)
      type(gradient_t), intent(in) :: gradient
      real(dp), intent(in) :: velocity(*)
      integer(ip), intent(in) :: width
      real(dp), intent(inout) :: weights(batch, 0:last_weight)
      real(dp), intent(out) :: norm(batch)
      real(dp) :: derivatives(batch, 9), square(batch)
      integer(ip) :: p, last

      last = first_amplitude + gradient%amplitudes%rows - 1
      call multiply(gradient%derivatives, velocity, 1_ip, derivatives, batch)
      call multiply(gradient%amplitudes, derivatives, batch, weights(1, first_amplitude), batch)
      if (width < batch) weights(width + 1:, first_amplitude:last) = 0
      square = weights(:, first_amplitude)**2
      do p = first_amplitude + 1, last
         square = square + weights(:, p)**2
      end do
      norm = sqrt(square) + gradient%torque_norm
      weights(:, one) = 1

      square = 0
      if (gradient%needs_shear_rate == 1) then
         do p = first_amplitude, last
            square = square + gradient%shear_rate_weights(p)*weights(:, p)**2
         end do
         square = sqrt(square)
      end if
      weights(:, shear_rate) = square

      if (gradient%needs_felt_rate == 1) then
         square = gradient%missed_torque
         do p = first_amplitude, last
            square = square + gradient%shear_rate_weights(p) &
                     *(gradient%shape_factor*weights(:, p) + gradient%of_torque(p))**2
         end do
         weights(:, felt_rate) = sqrt(square)
      end if
   end subroutine cell_weights

   pure integer(ip) function batch_count(grid)
      type(layout_t), intent(in) :: grid

      batch_count = row_count(grid)*((grid%cells(3) - 1)/batch + 1)
   end function batch_count

   ! The first cell of a batch, and how many of its cells lie in the row. Batches count from zero.
   pure subroutine locate_batch(grid, number, at, width)
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: number
      integer(ip), intent(out) :: at, width
      integer(ip) :: per_row, start

      per_row = (grid%cells(3) - 1)/batch + 1
      start = mod(number, per_row)*batch
      at = row_start(grid, number/per_row) + start
      width = min(batch, grid%cells(3) - start)
   end subroutine locate_batch

   pure real(dp) function largest(values)
      real(dp), intent(in) :: values(batch)
      integer(ip) :: l

      largest = 0
      do l = 1, batch
         largest = max(largest, values(l))
      end do
   end function largest

   ! The ceiling, without overflowing an integer.
   pure function whole_above(values)
      real(dp), intent(in) :: values(batch)
      real(dp) :: whole_above(batch)

      whole_above = aint(values) + merge(1, 0, aint(values) < values)
   end function whole_above

end module weights_of_terms
