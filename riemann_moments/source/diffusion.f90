! Translational diffusion of the moments, mode by mode. diffusion.py has the method.
module diffusion
   use omp_lib, only: omp_get_thread_num
   use sparse, only: batch, dp, ip, matrix_t, runge_kutta
   implicit none
   private

   integer(ip), parameter :: most_weights = 6, modes_per_batch = batch/2

contains

   ! spectra <- exp(-dt decay) P4(dt A(symbols)) spectra, on real and imaginary parts alike.
   subroutine diffuse(anisotropy, modes, terms, symbols, decay, spectra, dt, threads, work) &
      bind(c, name="rm_diffuse")
      type(matrix_t), intent(in) :: anisotropy
      integer(ip), value :: modes, terms, threads
      real(dp), intent(in) :: symbols(modes, terms), decay(modes)
      real(dp), intent(inout) :: spectra(2*modes, anisotropy%rows)
      real(dp), value :: dt
      real(dp), intent(inout) :: work(batch, anisotropy%rows, 3, 0:*)
      real(dp) :: weights(batch, most_weights), damping(batch), h(batch), level(anisotropy%rows)
      integer(ip) :: first, last, width, thread, p

      h = dt
      level = 0
      !$omp parallel do num_threads(threads) private(weights, damping, last, width, thread, p)
      do first = 1, modes, modes_per_batch
         thread = omp_get_thread_num()
         last = min(first + modes_per_batch - 1, modes)
         width = 2*(last - first + 1)
         weights = 0
         weights(1:width:2, :terms) = symbols(first:last, :)
         weights(2:width:2, :terms) = symbols(first:last, :)
         damping(1:width:2) = exp(-dt*decay(first:last))
         damping(2:width:2) = damping(1:width:2)
         work(:width, :, 1, thread) = spectra(2*first - 1:2*last, :)
         call runge_kutta(anisotropy, 1_ip, anisotropy%rows, weights, h, h, level, &
                          work(:, :, 1, thread), work(:, :, 2, thread), work(:, :, 3, thread))
         do p = 1, anisotropy%rows
            spectra(2*first - 1:2*last, p) = damping(:width)*work(:width, p, 3, thread)
         end do
      end do
   end subroutine diffuse

end module diffusion
