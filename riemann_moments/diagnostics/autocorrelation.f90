! The autocorrelation of a field along one axis, at two lags. No thread count changes a bit.
module autocorrelation
   use sparse, only: dp, ip
   use sums, only: dot, total
   implicit none
   private

   ! The lines run along the middle one of three axes.
   type, bind(c) :: lines_t
      integer(ip) :: inner, cells, outer
      integer(ip) :: wraps, threads, lag
      real(dp) :: found(2)
   end type lines_t

   integer(ip), parameter :: piece = 1024  ! values that a thread takes at once

contains

   ! w less its mean along each line.
   subroutine remove_means(lines, w, centred) bind(c, name="rm_remove_means")
      type(lines_t), intent(in) :: lines
      real(dp), intent(in) :: w(lines%inner, lines%cells, lines%outer)
      real(dp), intent(out) :: centred(lines%inner, lines%cells, lines%outer)
      real(dp) :: means(piece)
      integer(ip) :: width, j, first, last, n, i

      if (lines%inner == 1) then
         do j = 1, lines%outer
            centred(1, :, j) = w(1, :, j) - total(lines%cells, w(1, 1, j))/lines%cells
         end do
         return
      end if
      width = min(piece, (lines%inner + lines%threads - 1)/lines%threads)
      if (lines%outer >= lines%threads) width = piece
      !$omp parallel do collapse(2) num_threads(lines%threads) private(means, last, n, i)
      do j = 1, lines%outer
         do first = 1, lines%inner, width
            last = min(first + width - 1, lines%inner)
            n = last - first + 1
            means(:n) = 0
            do i = 1, lines%cells
               means(:n) = means(:n) + w(first:last, i, j)
            end do
            means(:n) = means(:n)/lines%cells
            do i = 1, lines%cells
               centred(first:last, i, j) = w(first:last, i, j) - means(:n)
            end do
         end do
      end do
   end subroutine remove_means

   ! Finds the sums of w(x) w(x + lag) and of w(x) w(x + lag + 1) over all lines, for lag < cells.
   subroutine correlate(lines, w) bind(c, name="rm_correlate")
      type(lines_t), intent(inout) :: lines
      real(dp), intent(in) :: w(lines%inner*lines%cells, lines%outer)
      real(dp), allocatable :: part(:, :, :)
      integer(ip) :: pieces, j, p, k, first, last, shift, edge

      pieces = (size(w, 1) + piece - 1)/piece
      allocate (part(0:1, pieces, lines%outer), source=0.0_dp)
      !$omp parallel do collapse(2) num_threads(lines%threads) private(k, first, last, shift, edge)
      do j = 1, lines%outer
         do p = 1, pieces
            last = min(p*piece, size(w, 1, ip))
            do k = 0, 1
               first = (p - 1)*piece + 1
               shift = (lines%lag + k)*lines%inner
               edge = size(w, 1) - shift  ! the last value whose partner lies within the box
               if (first <= edge) then
                  part(k, p, j) = dot(min(last, edge) - first + 1, w(first, j), w(first + shift, j))
               end if
               first = max(first, edge + 1)
               if (lines%wraps /= 0 .and. first <= last) then
                  part(k, p, j) = part(k, p, j) &
                                  + dot(last - first + 1, w(first, j), w(first - edge, j))
               end if
            end do
         end do
      end do
      lines%found = [sum(part(0, :, :)), sum(part(1, :, :))]
   end subroutine correlate

end module autocorrelation
