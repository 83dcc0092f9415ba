! The passes of the density repair, which positivity.py describes.
!
! A cell's neighbours fill a cube that extends `reach` cells along each axis. Fronts are thin, so
! each row is worked on only over the span between its first and its last cell in need.
module positivity
   use fields, only: ghost, layout_t, row_count, row_start
   use sparse, only: dp, ip
   implicit none
   private

contains

   ! For each row, the sum of the positive values, and that of the sizes of the negative ones.
   subroutine weigh_rows(grid, density, sums) bind(c, name="rm_weigh_rows")
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: density(0:*)
      real(dp), intent(out) :: sums(2, 0:*)
      real(dp) :: rods, deficit
      integer(ip) :: row, at, i

      !$omp parallel do num_threads(grid%threads) private(at, i, rods, deficit)
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         rods = 0
         deficit = 0
         !$omp simd reduction(+: rods, deficit)
         do i = at, at + grid%cells(3) - 1
            rods = rods + max(density(i), 0.0_dp)
            deficit = deficit - min(density(i), 0.0_dp)
         end do
         sums(:, row) = [rods, deficit]
      end do
   end subroutine weigh_rows

   ! share: the fraction of their rods that a cell asks of its neighbours, at most all.
   ! unpaid: the density that a cell which asks will have afterwards.
   subroutine ask_neighbours(grid, density, reach, negligible, share, unpaid) &
      bind(c, name="rm_ask_neighbours")
      type(layout_t), intent(in) :: grid
      real(dp), intent(in) :: density(0:*)
      integer(ip), value :: reach
      real(dp), value :: negligible
      real(dp), intent(inout) :: share(0:*), unpaid(0:*)
      real(dp), allocatable :: column(:)
      real(dp) :: nearby
      integer(ip) :: row, at, beside, first, last, i, a, b, across(2)

      across = merge(reach, 0_ip, grid%stride(:2) > 0)
      !$omp parallel num_threads(grid%threads) &
      !$omp private(column, nearby, at, beside, first, last, i, a, b)
      allocate (column(-ghost:grid%cells(3) + ghost))
      !$omp do
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         first = grid%cells(3)
         last = -1
         do i = 0, grid%cells(3) - 1
            share(at + i) = 0
            first = min(first, merge(i, grid%cells(3), density(at + i) < -negligible))
            last = max(last, merge(i, -1_ip, density(at + i) < -negligible))
         end do
         if (last < first) cycle

         column(first - reach:last + reach) = 0
         do a = -across(1), across(1)
            do b = -across(2), across(2)
               beside = at + a*grid%stride(1) + b*grid%stride(2)
               do i = first - reach, last + reach
                  column(i) = column(i) + max(density(beside + i), 0.0_dp)
               end do
            end do
         end do
         do i = first, last
            if (density(at + i) >= -negligible) cycle
            nearby = sum(column(i - reach:i + reach))
            if (nearby > 0) share(at + i) = min(-density(at + i), nearby)/nearby
            unpaid(at + i) = min(density(at + i) + nearby, 0.0_dp)
         end do
      end do
      !$omp end parallel
   end subroutine ask_neighbours

   ! Each cell gives all that it is asked for. If that is too much, it asks in the next round.
   subroutine give_to_neighbours(grid, density, reach, share, unpaid, spans) &
      bind(c, name="rm_give_to_neighbours")
      type(layout_t), intent(in) :: grid
      real(dp), intent(inout) :: density(0:*)
      integer(ip), value :: reach
      real(dp), intent(in) :: share(0:*), unpaid(0:*)
      integer(ip), intent(inout) :: spans(2, 0:*)  ! of the cells that ask, in ghost rows too
      real(dp), allocatable :: column(:)
      integer(ip) :: row, at, beside, first, last, i, a, b, across(2), length, span(2)

      across = merge(reach, 0_ip, grid%stride(:2) > 0)
      length = grid%cells(3) + 2*ghost
      !$omp parallel num_threads(grid%threads) &
      !$omp private(column, at, beside, first, last, i, a, b, span)
      allocate (column(-ghost:grid%cells(3) + ghost))
      column = 0
      !$omp do
      do row = 0, grid%volume/length - 1
         at = row*length + ghost
         first = 2*length
         last = -length
         do i = -ghost, grid%cells(3) + ghost - 1
            first = min(first, merge(i, 2*length, share(at + i) > 0))
            last = max(last, merge(i, -length, share(at + i) > 0))
         end do
         spans(:, row) = [first, last]
      end do
      !$omp do
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         first = 2*length
         last = -length
         do a = -across(1), across(1)
            do b = -across(2), across(2)
               beside = at + a*grid%stride(1) + b*grid%stride(2)
               span = spans(:, beside/length)
               first = min(first, span(1))
               last = max(last, span(2))
               do i = span(1), span(2)
                  column(i) = column(i) + share(beside + i)
               end do
            end do
         end do
         do i = max(first - reach, 0_ip), min(last + reach, grid%cells(3) - 1)
            if (share(at + i) > 0) then
               density(at + i) = unpaid(at + i)
            else if (density(at + i) > 0) then
               density(at + i) = density(at + i)*(1 - sum(column(i - reach:i + reach)))
            end if
         end do
         column(first:last) = 0
      end do
      !$omp end parallel
   end subroutine give_to_neighbours

   subroutine clip_and_scale(grid, density, lowest, factor) bind(c, name="rm_clip_and_scale")
      type(layout_t), intent(in) :: grid
      real(dp), intent(inout) :: density(0:*)
      real(dp), value :: lowest, factor
      integer(ip) :: row, at, i

      !$omp parallel do num_threads(grid%threads) private(at, i)
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         do i = at, at + grid%cells(3) - 1
            density(i) = merge(0.0_dp, factor*density(i), density(i) < lowest)
         end do
      end do
   end subroutine clip_and_scale

end module positivity
