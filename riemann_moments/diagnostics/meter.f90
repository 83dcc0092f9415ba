! Sums over a run's fields. Each row is summed alone, and the rows in their order, so that the
! number of threads changes no bit.
module meter
   use sparse, only: dp, ip
   use fields, only: layout_t, row_start, row_count
   use sums, only: dot, total
   implicit none
   private

   ! The entries of a result. The sums of the moments follow, then those of each velocity squared.
   integer(ip), parameter :: least = 1, greatest = 2, scatter = 3, carried = 4

contains

   ! The scatter is the sum of (rho - mean)**2, and `carried` that of rho times the velocity along
   ! gravity. w receives the last velocity's cell averages.
   subroutine sum_fields(grid, moments, q, components, velocity, gravity, w, found) &
      bind(c, name="rm_sum_fields")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: moments, components
      real(dp), intent(in) :: q(0:*), velocity(0:*), gravity(components)
      real(dp), intent(out) :: w(grid%cells(3), 0:*), found(carried + moments + components)
      real(dp), allocatable :: rows(:, :)
      real(dp) :: mean
      integer(ip) :: row, n, at, k, face, step

      n = grid%cells(3)
      allocate (rows(size(found), 0:row_count(grid) - 1))
      !$omp parallel do num_threads(grid%threads) private(at, k, face, step)
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         do k = 1, moments
            rows(carried + k, row) = total(n, q(at + (k - 1)*grid%volume))
         end do
         rows(carried, row) = 0
         do k = 1, components
            face = at + (k - 1)*grid%volume
            step = grid%stride(3 - components + k)
            call average_faces(n, velocity(face - step), velocity(face), velocity(face + step), &
                               velocity(face + 2*step), w(:, row))
            rows(carried + moments + k, row) = dot(n, w(:, row), w(:, row))
            if (gravity(k) == 0) cycle
            rows(carried, row) = rows(carried, row) + gravity(k)*dot(n, q(at), w(:, row))
         end do
         call sum_density(n, q(at), rows(carried + 1, row)/n, rows(:scatter, row))
      end do

      found = sum(rows, dim=2)
      found(least) = minval(rows(least, :))
      found(greatest) = maxval(rows(greatest, :))
      mean = found(carried + 1)/(n*row_count(grid))
      found(scatter) = found(scatter) + n*sum((rows(carried + 1, :)/n - mean)**2)
   end subroutine sum_fields

   ! Fourth-order cell averages along a row, from each cell's two faces and the next two.
   subroutine average_faces(n, below, lower, upper, above, cells)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: below(n), lower(n), upper(n), above(n)
      real(dp), intent(out) :: cells(n)

      cells = (13*(lower + upper) - (below + above))*(1/24.0_dp)
   end subroutine average_faces

   subroutine sum_density(n, rho, mean, found)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: rho(n), mean
      real(dp), intent(out) :: found(scatter)
      real(dp) :: low, high, squares
      integer(ip) :: i

      low = huge(low)
      high = -huge(high)
      squares = 0
      !$omp simd reduction(min: low) reduction(max: high) reduction(+: squares)
      do i = 1, n
         low = min(low, rho(i))
         high = max(high, rho(i))
         squares = squares + (rho(i) - mean)**2
      end do
      found = [low, high, squares]
   end subroutine sum_density

end module meter
