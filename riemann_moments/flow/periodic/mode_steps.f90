! Viscosity, forcing and projection in a periodic box, mode by mode. modes.py builds the tables.
module mode_steps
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
   ! For the load that holds in a frame with the given speed along z, which coincides with ours
   ! at the time of load(1). The step begins `start` after that, and load(2) is `apart` after it.
   type, bind(c) :: line_t
      real(dp) :: h, offset, load_slope, advection_slope, frame_speed, start, apart
   end type line_t

   ! Columns of the symbol table.
   integer(ip), parameter :: divergence = 1, gradient = 2, load_on_face = 3
   integer(ip), parameter :: chunk = 128  ! modes of a row that are handled at once

contains

   ! Solves u' = -viscosity k^2 u + forcing exactly over the step, and projects.
   subroutine integrate(modes, line, k_squared, symbols, k_z, old, advection1, advection2, &
                        load1, load2, new) bind(c, name="rm_integrate_modes")
      type(modes_t), intent(in) :: modes
      type(line_t), intent(in) :: line
      real(dp), intent(in) :: k_squared(modes%longest, 3), k_z(modes%count(3))
      complex(dp), intent(in) :: symbols(modes%longest, 3, modes%components)
      complex(dp), dimension(modes%count(3), modes%count(2), modes%count(1), *), intent(in) :: &
         old, advection1, advection2, load1, load2
      complex(dp), intent(inout) :: new(modes%count(3), modes%count(2), modes%count(1), *)
      real(dp), allocatable :: decays(:, :)
      complex(dp), allocatable :: turns(:, :)
      real(dp), dimension(chunk) :: square, decay, mean, ramp, inverse
      complex(dp) :: first(chunk), second(chunk), load(chunk), u(chunk, 3)
      integer(ip) :: i, j, a, b, n, c, f

      allocate (decays(modes%longest, 3))
      do a = 1, 3
         n = modes%count(a)
         decays(:n, a) = exp(-line%h*modes%viscosity*k_squared(:n, a))
      end do
      if (line%frame_speed /= 0) turns = frame_turns(line, k_z)
      !$omp parallel do collapse(3) num_threads(modes%threads) &
      !$omp private(square, decay, mean, ramp, inverse, first, second, load, u, b, n, c, f)
      do i = 1, modes%count(1)
         do j = 1, modes%count(2)
            do a = 1, modes%count(3), chunk
               b = min(a + chunk - 1, modes%count(3))
               n = b - a + 1
               square(:n) = k_squared(i, 1) + k_squared(j, 2) + k_squared(a:b, 3)
               decay(:n) = decays(i, 1)*decays(j, 2)*decays(a:b, 3)
               call weigh(line%h, modes%viscosity, square(:n), decay(:n), mean(:n), ramp(:n), &
                          inverse(:n))
               if (line%frame_speed /= 0) then
                  call weigh_moving(line, modes%viscosity*square(:n), k_z(a:b), decay(:n), &
                                    turns(a:b, 1), turns(a:b, 2), turns(a:b, 3), first(:n), &
                                    second(:n))
               end if
               do c = 1, modes%components
                  u(:n, c) = scaled(decay(:n), old(a:b, j, i, c)) &
                             + blend(mean(:n), line%advection_slope*ramp(:n), &
                                     advection1(a:b, j, i, c), advection2(a:b, j, i, c))
               end do
               do f = 1, modes%forced
                  if (line%frame_speed /= 0) then
                     load(:n) = first(:n)*load1(a:b, j, i, f) + second(:n)*load2(a:b, j, i, f)
                  else
                     load(:n) = blend(mean(:n), line%offset*mean(:n) + line%load_slope*ramp(:n), &
                                      load1(a:b, j, i, f), load2(a:b, j, i, f))
                  end if
                  c = f + modes%components - modes%forced
                  call add_product(modes, symbols, load_on_face, c, [i, j, a], n, load, u(:, c))
               end do
               call project(modes, symbols, [i, j, a], n, inverse, u)
               new(a:b, j, i, :modes%components) = u(:n, :modes%components)
            end do
         end do
      end do
   end subroutine integrate

   ! The Stokes flow of a load: k^2 u + grad p = load.
   subroutine balance(modes, k_squared, symbols, load, new) bind(c, name="rm_balance_modes")
      type(modes_t), intent(in) :: modes
      real(dp), intent(in) :: k_squared(modes%longest, 3)
      complex(dp), intent(in) :: symbols(modes%longest, 3, modes%components)
      complex(dp), intent(in) :: load(modes%count(3), modes%count(2), modes%count(1), *)
      complex(dp), intent(inout) :: new(modes%count(3), modes%count(2), modes%count(1), *)
      real(dp) :: inverse(chunk)
      complex(dp) :: load_over_square(chunk), u(chunk, 3)
      integer(ip) :: i, j, a, b, n, c, f

      !$omp parallel do collapse(3) num_threads(modes%threads) &
      !$omp private(inverse, load_over_square, u, b, n, c, f)
      do i = 1, modes%count(1)
         do j = 1, modes%count(2)
            do a = 1, modes%count(3), chunk
               b = min(a + chunk - 1, modes%count(3))
               n = b - a + 1
               inverse(:n) = reciprocal(k_squared(i, 1) + k_squared(j, 2) + k_squared(a:b, 3))
               u(:n, :modes%components) = 0
               do f = 1, modes%forced
                  c = f + modes%components - modes%forced
                  load_over_square(:n) = scaled(inverse(:n), load(a:b, j, i, f))
                  call add_product(modes, symbols, load_on_face, c, [i, j, a], n, &
                                   load_over_square, u(:, c))
               end do
               call project(modes, symbols, [i, j, a], n, inverse, u)
               new(a:b, j, i, :modes%components) = u(:n, :modes%components)
            end do
         end do
      end do
   end subroutine balance

   ! Removes the divergence of u, in n modes of a row from `mode` on. `inverse` is 1/k^2.
   pure subroutine project(modes, symbols, mode, n, inverse, u)
      type(modes_t), intent(in) :: modes
      complex(dp), intent(in) :: symbols(modes%longest, 3, modes%components)
      integer(ip), intent(in) :: mode(3), n
      real(dp), intent(in) :: inverse(n)
      complex(dp), intent(inout) :: u(chunk, modes%components)
      complex(dp) :: pressure(chunk)
      integer(ip) :: c

      pressure(:n) = 0
      do c = 1, modes%components
         call add_product(modes, symbols, divergence, c, mode, n, u(:, c), pressure)
      end do
      pressure(:n) = scaled(inverse, pressure(:n))
      do c = 1, modes%components
         call add_product(modes, symbols, gradient, c, mode, n, pressure, u(:, c))
      end do
   end subroutine project

   ! Adds z times a symbol of component c, which varies only along that component's axis.
   pure subroutine add_product(modes, symbols, column, c, mode, n, z, total)
      type(modes_t), intent(in) :: modes
      complex(dp), intent(in) :: symbols(modes%longest, 3, modes%components)
      integer(ip), intent(in) :: column, c, mode(3), n
      complex(dp), intent(in) :: z(n)
      complex(dp), intent(inout) :: total(n)

      if (modes%axis(c) == 3) then
         total = total + symbols(mode(3):mode(3) + n - 1, column, c)*z
      else
         total = total + symbols(mode(modes%axis(c)), column, c)*z
      end if
   end subroutine add_product

   ! 1/k^2, and zero for the mean.
   elemental real(dp) function reciprocal(k_squared)
      real(dp), value :: k_squared

      reciprocal = merge(1/max(k_squared, tiny(k_squared)), 0.0_dp, k_squared > 0)
   end function reciprocal

   ! h phi1 and h phi2 of the exponential integrator, and 1/k^2.
   elemental subroutine weigh(h, viscosity, k_squared, decay, mean, ramp, inverse)
      real(dp), value :: h, viscosity, k_squared, decay
      real(dp), intent(out) :: mean, ramp, inverse
      real(dp) :: z, series, time, phi1

      z = h*viscosity*k_squared
      inverse = reciprocal(k_squared)
      time = inverse*(1/max(h*viscosity, tiny(z)))
      phi1 = (1 - decay)*time
      ! The closed forms cancel for small z.
      series = 1.0_dp/2 - z*(1.0_dp/6 - z*(1.0_dp/24 - z*(1.0_dp/120 - z*(1.0_dp/720 &
               - z*(1.0_dp/5040 - z*(1.0_dp/40320 - z*(1.0_dp/362880)))))))
      mean = h*merge(1 - z*series, phi1, z < 0.1_dp)
      ramp = h*merge(series, (1 - phi1)*time, z < 0.1_dp)
   end subroutine weigh

   ! How the frame turns each mode's phase: within the step, by its end, and back from load(2).
   pure function frame_turns(line, k_z) result(turns)
      type(line_t), intent(in) :: line
      real(dp), intent(in) :: k_z(:)
      complex(dp) :: turns(size(k_z), 3)

      turns(:, 1) = exp(cmplx(0, line%frame_speed*k_z*line%h, dp))
      turns(:, 2) = exp(cmplx(0, -line%frame_speed*k_z*(line%start + line%h), dp))
      turns(:, 3) = exp(cmplx(0, line%frame_speed*k_z*line%apart, dp))
   end function frame_turns

   ! The weights of the two loads: the same functions as in `weigh`, of a complex rate.
   elemental subroutine weigh_moving(line, rate, k_z, decay, within, by_end, back, first, second)
      type(line_t), intent(in) :: line
      real(dp), value :: rate, k_z, decay
      complex(dp), value :: within, by_end, back
      complex(dp), intent(out) :: first, second
      complex(dp) :: z, over_z, phi1, phi2, series
      real(dp) :: square

      z = scaled(line%h, cmplx(rate, -line%frame_speed*k_z, dp))
      square = real(z)**2 + aimag(z)**2
      over_z = scaled(1/max(square, tiny(square)), conjg(z))
      phi1 = (1 - scaled(decay, within))*over_z
      series = 0.5_dp - z*(1.0_dp/6 - z*(1.0_dp/24 - z*(1.0_dp/120 - z*(1.0_dp/720 &
               - scaled(1.0_dp/5040, z)))))
      phi2 = either(square < 1e-3_dp, series, (1 - phi1)*over_z)
      phi1 = either(square < 1e-3_dp, 1 - z*series, phi1)
      second = scaled(line%h, by_end*(scaled(line%offset, phi1) + scaled(line%load_slope, phi2)))
      first = scaled(line%h, by_end*phi1) - second
      second = second*back
   end subroutine weigh_moving

   ! merge, in a form that is vectorised.
   elemental complex(dp) function either(condition, yes, no)
      logical, value :: condition
      complex(dp), value :: yes, no

      either = cmplx(merge(real(yes), real(no), condition), &
                     merge(aimag(yes), aimag(no), condition), dp)
   end function either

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

end module mode_steps
