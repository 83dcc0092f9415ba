! The two loops of the exponential flow step. exponential.py has the method.
module navier_stokes
   use fields, only: layout_t, row_count, row_start
   use sparse, only: dp, ip
   implicit none
   private

   ! The local block of Fourier modes. Axis 3 is contiguous.
   type, bind(c) :: modes_t
      integer(ip) :: count(3), longest
      integer(ip) :: components
      integer(ip) :: forced   ! the load acts on this many of the last components
      integer(ip) :: axis(3)  ! along which each component is staggered
      integer(ip) :: threads
      real(dp) :: viscosity
   end type modes_t

   ! Within a step of length h the forcing is a straight line: at its start,
   ! advection(1) + load(1) + offset (load(2) - load(1)); the slopes scale the two differences.
   type, bind(c) :: line_t
      real(dp) :: h, offset, load_slope, advection_slope
   end type line_t

   ! Columns of the symbol table.
   integer(ip), parameter :: divergence = 1, gradient = 2, load_on_face = 3

contains

   ! -div(u u_c) on the faces of component c, third-order upwind along each axis.
   subroutine advect(grid, components, c, inverse_spacing, velocity, tendency) &
      bind(c, name="rm_advect")
      type(layout_t), intent(in) :: grid
      integer(ip), value :: components, c
      real(dp), intent(in) :: inverse_spacing(components), velocity(0:grid%volume - 1, components)
      real(dp), intent(inout) :: tendency(0:*)
      integer(ip) :: row, at, j, i, s, own
      real(dp) :: scale

      own = grid%stride(3 - components + c)
      !$omp parallel do num_threads(grid%threads) schedule(dynamic, 32) private(at, j, i, s, scale)
      do row = 0, row_count(grid) - 1
         at = row_start(grid, row)
         tendency(at:at + grid%cells(3) - 1) = 0
         do j = 1, components
            s = grid%stride(3 - components + j)
            scale = inverse_spacing(j)/24
            !$omp simd
            do i = at, at + grid%cells(3) - 1
               tendency(i) = tendency(i) + scale*( &
                  flux(velocity(i, j) + velocity(i - own, j), velocity(i - 2*s, c), &
                       velocity(i - s, c), velocity(i, c), velocity(i + s, c)) &
                  - flux(velocity(i + s, j) + velocity(i + s - own, j), velocity(i - s, c), &
                         velocity(i, c), velocity(i + s, c), velocity(i + 2*s, c)))
            end do
         end do
      end do
   end subroutine advect

   ! Twelve times the flux between a2 and a3.
   elemental real(dp) function flux(carrier, a1, a2, a3, a4)
      real(dp), value :: carrier, a1, a2, a3, a4

      flux = carrier*(7*(a2 + a3) - (a1 + a4)) + abs(carrier)*((a4 - a1) - 3*(a3 - a2))
   end function flux

   ! Solves u' = -viscosity k^2 u + forcing exactly over the step, and projects.
   subroutine integrate(modes, line, k_squared, symbols, old, advection1, advection2, load1, &
                        load2, new) bind(c, name="rm_integrate_modes")
      type(modes_t), intent(in) :: modes
      type(line_t), intent(in) :: line
      real(dp), intent(in) :: k_squared(modes%longest, 3)
      complex(dp), intent(in) :: symbols(modes%longest, 3, modes%components)
      complex(dp), dimension(modes%count(3), modes%count(2), modes%count(1), *), intent(in) :: &
         old, advection1, advection2, load1, load2
      complex(dp), intent(inout) :: new(modes%count(3), modes%count(2), modes%count(1), *)
      integer(ip), parameter :: chunk = 128
      real(dp), allocatable :: decays(:, :)
      real(dp), dimension(chunk) :: decay, mean, ramp, inverse
      complex(dp) :: u(chunk, 3), pressure(chunk), factor(chunk, 3, 3)
      integer(ip) :: i, j, a, b, n, c, f, index

      allocate (decays(modes%longest, 3))
      do a = 1, 3
         n = modes%count(a)
         decays(:n, a) = exp(-line%h*modes%viscosity*k_squared(:n, a))
      end do
      !$omp parallel do collapse(3) num_threads(modes%threads) schedule(dynamic, 32) &
      !$omp private(decay, mean, ramp, inverse, u, pressure, factor, b, n, c, f, index)
      do i = 1, modes%count(1)
         do j = 1, modes%count(2)
            do a = 1, modes%count(3), chunk
               b = min(a + chunk - 1, modes%count(3))
               n = b - a + 1
               decay(:n) = decays(i, 1)*decays(j, 2)*decays(a:b, 3)
               call weigh(line%h, modes%viscosity, k_squared(i, 1) + k_squared(j, 2) &
                          + k_squared(a:b, 3), decay(:n), mean(:n), ramp(:n), inverse(:n))
               pressure(:n) = 0
               do c = 1, modes%components
                  if (modes%axis(c) == 3) then
                     factor(:n, :, c) = symbols(a:b, :, c)
                  else
                     index = merge(i, j, modes%axis(c) == 1)
                     do f = 1, 3
                        factor(:n, f, c) = symbols(index, f, c)
                     end do
                  end if
                  u(:n, c) = scaled(decay(:n), old(a:b, j, i, c)) &
                             + blend(mean(:n), line%advection_slope*ramp(:n), &
                                     advection1(a:b, j, i, c), advection2(a:b, j, i, c))
                  f = c - modes%components + modes%forced
                  if (f > 0) then
                     u(:n, c) = u(:n, c) + factor(:n, load_on_face, c) &
                                *blend(mean(:n), line%offset*mean(:n) + line%load_slope*ramp(:n), &
                                       load1(a:b, j, i, f), load2(a:b, j, i, f))
                  end if
                  pressure(:n) = pressure(:n) + factor(:n, divergence, c)*u(:n, c)
               end do
               pressure(:n) = scaled(inverse(:n), pressure(:n))
               do c = 1, modes%components
                  new(a:b, j, i, c) = u(:n, c) + factor(:n, gradient, c)*pressure(:n)
               end do
            end do
         end do
      end do
   end subroutine integrate

   ! h phi1 and h phi2 of the exponential integrator, and 1/k^2.
   elemental subroutine weigh(h, viscosity, k_squared, decay, mean, ramp, inverse)
      real(dp), value :: h, viscosity, k_squared, decay
      real(dp), intent(out) :: mean, ramp, inverse
      real(dp) :: z, series, time, phi1

      z = h*viscosity*k_squared
      inverse = merge(1/max(k_squared, tiny(z)), 0.0_dp, k_squared > 0)
      time = inverse*(1/max(h*viscosity, tiny(z)))
      phi1 = (1 - decay)*time
      ! The closed forms cancel for small z.
      series = 1.0_dp/2 - z*(1.0_dp/6 - z*(1.0_dp/24 - z*(1.0_dp/120 - z*(1.0_dp/720 &
               - z*(1.0_dp/5040 - z*(1.0_dp/40320 - z*(1.0_dp/362880)))))))
      mean = h*merge(1 - z*series, phi1, z < 0.1_dp)
      ramp = h*merge(series, (1 - phi1)*time, z < 0.1_dp)
   end subroutine weigh

   ! Fortran would promote the real factor, and multiply two complex numbers.
   elemental complex(dp) function scaled(factor, z)
      real(dp), value :: factor
      complex(dp), value :: z

      scaled = cmplx(factor*real(z), factor*aimag(z), dp)
   end function scaled

   elemental complex(dp) function blend(weight, slope, first, second)
      real(dp), value :: weight, slope
      complex(dp), value :: first, second

      blend = scaled(weight, first) + scaled(slope, second - first)
   end function blend

end module navier_stokes
