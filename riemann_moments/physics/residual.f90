! How hard each level of moments drives the next one. residual.py builds the matrix.
module residual
   use omp_lib, only: omp_get_thread_num
   use fields, only: layout_t, row_count, row_start
   use sparse, only: add_weighted, batch, dp, ip, matrix_t, multiply
   implicit none
   private

   integer(ip), parameter :: most_weights = 8

contains

   ! found(:, 1) is the norm of the residual. found(:, 2) is the highest level that holds, or is
   ! driven by, more than `negligible`. The next `kept` fields are the residual's components.
   subroutine residuals(gradient, drive, grid, ceiling, sizes, velocity, orders, q, negligible, &
                        kept, found, work) bind(c, name="rm_residuals")
      type(matrix_t), intent(in) :: gradient, drive
      type(layout_t), intent(in) :: grid
      integer(ip), value :: ceiling, kept
      integer(ip), intent(in) :: sizes(0:ceiling + 1)
      real(dp), intent(in) :: velocity(0:*), orders(0:*), q(0:grid%volume - 1, *)
      real(dp), value :: negligible
      real(dp), intent(inout) :: found(0:grid%volume - 1, 2 + kept)
      real(dp), intent(inout) :: work(batch, drive%rows, 2, 0:*)  ! the first half stays zero
      real(dp) :: weights(batch, 0:most_weights), level(drive%rows)
      real(dp), dimension(batch) :: one, order, driven, held, norm, needed
      integer(ip) :: row, start, at, last, width, top, k, p, thread

      one = 1
      level = 0
      !$omp parallel do collapse(2) num_threads(grid%threads) schedule(dynamic, 64) &
      !$omp private(weights, order, driven, held, norm, needed, at, last, width, top, k, p, thread)
      do row = 0, row_count(grid) - 1
         do start = 0, grid%cells(3) - 1, batch
            thread = omp_get_thread_num()
            at = row_start(grid, row) + start
            width = min(batch, grid%cells(3) - start)
            last = at + width - 1
            order = orders(at:at + batch - 1)
            top = int(maxval(order(:width)), ip)
            weights(:, 0) = 1
            call multiply(gradient, velocity(at), 1_ip, weights(1, 1), batch)
            call add_weighted(drive, 2_ip, sizes(top + 1), weights, q(at, 1), 1_ip, &
                              work(:, :, 1, thread), one, one, level, work(:, :, 2, thread))
            norm = 0
            needed = 0
            do k = 1, top + 1
               driven = 0
               held = 0
               do p = sizes(k - 1) + 1, sizes(k)
                  driven = driven + work(:, p, 2, thread)**2
                  if (k <= top) held = held + q(at:at + batch - 1, p)**2
                  if (p - sizes(k - 1) > kept) cycle
                  where (order(:width) == k - 1)
                     found(at:last, 2 + p - sizes(k - 1)) = work(:width, p, 2, thread)
                  end where
               end do
               norm = merge(driven, norm, order == k - 1)
               needed = merge(real(k, dp), needed, &
                              order >= k .and. max(driven, held) > negligible**2)
            end do
            found(at:last, 1) = sqrt(norm(:width))
            found(at:last, 2) = needed(:width)
         end do
      end do
   end subroutine residuals

end module residual
