! The weights of the source's terms, for a batch of cells. physics/terms.py says what they mean.
module weights_of_terms
   use fields, only: layout_t, row_count, row_start
   use sparse, only: batch, dp, ip, matrix_t, multiply
   implicit none
   private
   public :: gradient_t, rates_t, last_weight, shear_rate, batches_per_task
   public :: batch_count, locate_batch, cell_weights, largest, whole_above

   integer(ip), parameter :: one = 0, shear_rate = 1, felt_rate = 2
   integer(ip), parameter :: first_amplitude = 3, last_weight = 10
   integer(ip), parameter :: batches_per_task = 64

   type, bind(c) :: gradient_t
      type(matrix_t) :: stencil  ! from face velocities to amplitudes
      real(dp) :: shear_rate_weights(last_weight - first_amplitude + 1), shape_factor
      real(dp) :: of_torque(last_weight - first_amplitude + 1), missed_torque, torque_norm
   end type gradient_t

   ! The fastest rate of a cell is below at_rest + per_shear*(shear rate) + per_norm*norm.
   type, bind(c) :: rates_t
      real(dp) :: at_rest, per_shear, per_norm
   end type rates_t

contains

   ! Also returns the norms of the gradient and the torque, added. Cells beyond `width` rest.
   subroutine cell_weights(gradient, velocity, width, weights, norm)
      type(gradient_t), intent(in) :: gradient
      real(dp), intent(in) :: velocity(*)
      integer(ip), intent(in) :: width
      real(dp), intent(inout) :: weights(batch, 0:last_weight)
      real(dp), intent(out) :: norm(batch)
      real(dp) :: shear(batch), felt(batch), square(batch)
      integer(ip) :: p

      call multiply(gradient%stencil, velocity, 1_ip, weights(1, first_amplitude), batch)
      if (width < batch) weights(width + 1:, first_amplitude:) = 0
      norm = 0
      shear = 0
      felt = gradient%missed_torque
      do p = 1, gradient%stencil%rows
         square = weights(:, first_amplitude + p - 1)**2
         norm = norm + square
         shear = shear + gradient%shear_rate_weights(p)*square
         square = (gradient%shape_factor*weights(:, first_amplitude + p - 1) &
                   + gradient%of_torque(p))**2
         felt = felt + gradient%shear_rate_weights(p)*square
      end do
      norm = sqrt(norm) + gradient%torque_norm
      weights(:, one) = 1
      weights(:, shear_rate) = sqrt(shear)
      weights(:, felt_rate) = sqrt(felt)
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
