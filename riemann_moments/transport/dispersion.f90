! One substep of dispersion, along all axes. dispersion.py has the method.
module dispersion
   use fields, only: layout_t
   use sparse, only: dp, ip
   implicit none
   private

   integer(ip), parameter :: reach = 2  ! of the stencil
   integer(ip), parameter :: block_rows = 32  ! rows that stay in the cache between the axes

contains

   ! Differences keep a uniform field exactly so.
   pure subroutine smooth(n, nu, far_below, below, here, above, far_above, smoothed)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: nu, far_below(n), below(n), here(n), above(n), far_above(n)
      real(dp), intent(out) :: smoothed(n)
      real(dp) :: c

      c = max(nu**2/2 - nu/12, 0.0_dp)
      smoothed = here + (nu - 4*c)*((below - here) + (above - here)) &
                 + c*((far_below - here) + (far_above - here))
   end subroutine smooth

   ! Along the last two axes, for the rows 0 to `last`. Those of `rows` lie `pitch` apart, and begin
   ! with the margins. A 1D box has no neighbouring rows, and so the pitch zero.
   pure subroutine smooth_plane(grid, nu, last, pitch, rows, line, new)
      type(layout_t), intent(in) :: grid
      integer(ip), intent(in) :: last, pitch
      real(dp), intent(in) :: nu(3), rows(-reach*pitch:*)
      real(dp), intent(inout) :: line(*), new(0:*)
      integer(ip) :: row, at

      do row = 0, last
         at = row*pitch
         call smooth(grid%cells(3) + 2*reach, nu(2), rows(at - 2*pitch), rows(at - pitch), &
                     rows(at), rows(at + pitch), rows(at + 2*pitch), line)
         call smooth(grid%cells(3), nu(3), line(1), line(2), line(3), line(4), line(5), &
                     new(row*grid%stride(2)))
      end do
   end subroutine smooth_plane

   subroutine disperse(grid, moments, nu, old, new) bind(c, name="rm_disperse")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: moments
      real(dp), intent(in) :: nu(3), old(0:grid%volume - 1, moments)
      real(dp), intent(inout) :: new(0:grid%volume - 1, moments)
      real(dp), allocatable :: rows(:, :), line(:)
      integer(ip) :: p, plane, first, last, row, start, at, n, across

      n = grid%cells(3) + 2*reach
      across = grid%stride(1)
      !$omp parallel num_threads(grid%threads) private(rows, line, last, row, start, at)
      allocate (rows(n, -reach:min(block_rows, grid%cells(2)) + reach), line(n))
      !$omp do collapse(3)
      do p = 1, moments
         do plane = 0, grid%cells(1) - 1
            do first = 0, grid%cells(2) - 1, block_rows
               last = min(block_rows, grid%cells(2) - first) - 1
               start = grid%origin + plane*across + first*grid%stride(2)
               if (across == 0) then
                  call smooth_plane(grid, nu, last, grid%stride(2), &
                                    old(start - reach - reach*grid%stride(2), p), line, &
                                    new(start, p))
                  cycle
               end if
               do row = -reach, last + reach
                  at = start + row*grid%stride(2) - reach
                  call smooth(n, nu(1), old(at - 2*across, p), old(at - across, p), old(at, p), &
                              old(at + across, p), old(at + 2*across, p), rows(:, row))
               end do
               call smooth_plane(grid, nu, last, n, rows, line, new(start, p))
            end do
         end do
      end do
      !$omp end parallel
   end subroutine disperse

end module dispersion
