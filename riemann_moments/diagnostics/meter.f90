! Sums over a run's fields. Each row is summed alone, and the rows in their order, so that the
! number of threads changes no bit.
module meter
   use sparse, only: dp, ip
   use fields, only: layout_t, row_start, row_count
   implicit none
   private

   ! The entries of a result. The sums of the moments follow, then those of each velocity squared.
   integer(ip), parameter :: least = 1, greatest = 2, scatter = 3, carried = 4
   integer(ip), parameter :: piece = 1024  ! values that a thread takes at once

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

   real(dp) function total(n, values)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: values(n)
      real(dp) :: running
      integer(ip) :: i

      running = 0
      !$omp simd reduction(+: running)
      do i = 1, n
         running = running + values(i)
      end do
      total = running
   end function total

   real(dp) function dot(n, a, b)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: a(n), b(n)
      real(dp) :: running
      integer(ip) :: i

      running = 0
      !$omp simd reduction(+: running)
      do i = 1, n
         running = running + a(i)*b(i)
      end do
      dot = running
   end function dot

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

   ! w less its mean along each line. The lines run along the middle axis.
   subroutine remove_means(inner, cells, outer, w, centred, threads) bind(c, name="rm_remove_means")
      integer(ip), value :: inner, cells, outer, threads
      real(dp), intent(in) :: w(inner, cells, outer)
      real(dp), intent(out) :: centred(inner, cells, outer)
      real(dp) :: means(piece)
      integer(ip) :: width, j, first, last, n, i

      if (inner == 1) then
         do j = 1, outer
            centred(1, :, j) = w(1, :, j) - total(cells, w(1, 1, j))/cells
         end do
         return
      end if
      width = min(piece, (inner + threads - 1)/threads)
      if (outer >= threads) width = piece
      !$omp parallel do collapse(2) num_threads(threads) private(means, last, n, i)
      do j = 1, outer
         do first = 1, inner, width
            last = min(first + width - 1, inner)
            n = last - first + 1
            means(:n) = 0
            do i = 1, cells
               means(:n) = means(:n) + w(first:last, i, j)
            end do
            means(:n) = means(:n)/cells
            do i = 1, cells
               centred(first:last, i, j) = w(first:last, i, j) - means(:n)
            end do
         end do
      end do
   end subroutine remove_means

   ! The sums of w(x) w(x + lag) and of w(x) w(x + lag + 1) over all lines, for lag < cells.
   subroutine correlate(inner, cells, outer, w, lag, wraps, threads, found) &
      bind(c, name="rm_correlate")
      integer(ip), value :: inner, cells, outer, lag, wraps, threads
      real(dp), intent(in) :: w(inner*cells, outer)
      real(dp), intent(out) :: found(2)
      real(dp), allocatable :: sums(:, :, :)
      integer(ip) :: pieces, j, p, k, first, last, shift, edge

      pieces = (inner*cells + piece - 1)/piece
      allocate (sums(0:1, pieces, outer))
      sums = 0
      !$omp parallel do collapse(2) num_threads(threads) private(k, first, last, shift, edge)
      do j = 1, outer
         do p = 1, pieces
            last = min(p*piece, inner*cells)
            do k = 0, 1
               first = (p - 1)*piece + 1
               shift = (lag + k)*inner
               edge = inner*cells - shift  ! the last value whose partner lies within the box
               if (first <= edge) then
                  sums(k, p, j) = dot(min(last, edge) - first + 1, w(first, j), w(first + shift, j))
               end if
               first = max(first, edge + 1)
               if (wraps /= 0 .and. first <= last) then
                  sums(k, p, j) = sums(k, p, j) &
                                  + dot(last - first + 1, w(first, j), w(first - edge, j))
               end if
            end do
         end do
      end do
      found = [sum(sums(0, :, :)), sum(sums(1, :, :))]
   end subroutine correlate

end module meter
