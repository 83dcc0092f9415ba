! Translational diffusion of the moments, mode by mode. diffusion.py has the method.
module diffusion
   use omp_lib, only: omp_get_thread_num
   use sparse, only: batch, dp, ip, matrix_t, runge_kutta
   implicit none
   private

   integer(ip), parameter :: most_weights = 6

contains

   ! spectra <- exp(-dt decay) P4(dt A(symbols)) spectra, on each of a mode's `parts` numbers.
   subroutine diffuse(anisotropy, modes, parts, terms, symbols, decay, spectra, dt, threads, &
                      work) &
      bind(c, name="rm_diffuse")
      type(matrix_t), intent(in) :: anisotropy
      integer(ip), value :: modes, parts, terms, threads
      real(dp), intent(in) :: symbols(modes, terms), decay(modes)
      real(dp), intent(inout) :: spectra(parts*modes, anisotropy%rows)
      real(dp), value :: dt
      real(dp), intent(inout) :: work(batch, anisotropy%rows, 3, 0:*)
      real(dp) :: weights(batch, most_weights), damping(batch), h(batch), level(anisotropy%rows)
      integer(ip) :: first, last, width, thread, p

      h = dt
      level = 0
      !$omp parallel do num_threads(threads) private(weights, damping, last, width, thread, p)
      do first = 1, modes, batch/parts
         thread = omp_get_thread_num()
         last = min(first + batch/parts - 1, modes)
         width = parts*(last - first + 1)
         weights = 0
         do p = 1, parts
            weights(p:width:parts, :terms) = symbols(first:last, :)
         end do
         damping(1:width:parts) = exp(-dt*decay(first:last))
         damping(parts:width:parts) = damping(1:width:parts)
         work(:width, :, 1, thread) = spectra(parts*(first - 1) + 1:parts*last, :)
         call runge_kutta(anisotropy, 1_ip, anisotropy%rows, weights, h, h, level, &
                          work(:, :, 1, thread), work(:, :, 2, thread), work(:, :, 3, thread))
         do p = 1, anisotropy%rows
            spectra(parts*(first - 1) + 1:parts*last, p) = &
               damping(:width)*work(:width, p, 3, thread)
         end do
      end do
   end subroutine diffuse

end module diffusion
