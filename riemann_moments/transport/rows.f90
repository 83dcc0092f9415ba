! Wave propagation on one row of cells, in characteristic variables: a wave is one number.
module rows
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_ptr
   use limiters, only: correct, lanes, use_mc, use_mp5
   use sparse, only: batch, dp, ip, matrix_t, multiply, multiply_wide
   implicit none
   private
   public :: system_t, step_t, face_t
   public :: to_waves, from_waves, to_other_waves, read_face, correct_face, limiter_across
   public :: normal_update, add_transverse, store

   ! The waves along one axis at one order. The first 2*pairs come in pairs of opposite speed,
   ! whose eigenvectors are the sum and the difference of two sparser vectors. The matrices hold
   ! those, and `mix` supplies the sums. There may be fewer waves, `size`, than moments.
   type, bind(c) :: system_t
      integer(ip) :: size, pairs
      type(c_ptr) :: rest_speed
      type(matrix_t) :: left, right, to_other
   end type system_t

   ! What one call of the kernel does.
   type, bind(c) :: step_t
      integer(ip) :: axis        ! the axis swept, or 0 for the unsplit step on axes 2 and 3
      integer(ip) :: limiter, transverse
      integer(ip) :: reach       ! cells that the stencil needs on each side
      integer(ip) :: ceiling     ! the highest order
      integer(ip) :: varies      ! 1 if the order varies in space
      integer(ip) :: own_waves   ! 1 for the paper's correction flux where it does
      integer(ip) :: odd_count   ! of the moments that are odd in y, in a box without that axis
      type(c_ptr) :: odd         ! their numbers, from zero
      integer(ip) :: carried(3)  ! offset of each axis's face velocity, negative if it has none
      integer(ip) :: beside_walls(2)  ! as `limits` in mp5_fallback.py, across the rows
      real(dp) :: nu(3)          ! dt / dx
      real(dp) :: swept(3)       ! dt / dx for the axes that make up the capacity, else 0
      real(dp) :: clear          ! rows with no larger moment within reach stay as they are
   end type step_t

   ! A row of faces, each on the lower side of its cell.
   type :: face_t
      real(dp) :: u(lanes), nu(lanes), active(lanes), corrected(lanes, 2)
   end type face_t

contains

   subroutine apply(a, x, x_stride, y)
      type(matrix_t), intent(in) :: a
      integer(ip), intent(in) :: x_stride
      real(dp), intent(in) :: x(0:*)
      real(dp), intent(inout) :: y(0:*)

      call multiply(a, x, x_stride, y, lanes)
      call multiply_wide(a, x(batch), x_stride, y(batch), lanes)
   end subroutine apply

   pure subroutine mix(pairs, w)
      integer(ip), intent(in) :: pairs
      real(dp), intent(inout) :: w(lanes*pairs, 2)
      real(dp) :: even
      integer(ip) :: i

      !$omp simd private(even)
      do i = 1, lanes*pairs
         even = w(i, 1)
         w(i, 1) = even + w(i, 2)
         w(i, 2) = even - w(i, 2)
      end do
   end subroutine mix

   subroutine to_waves(system, q, volume, w)
      type(system_t), intent(in) :: system
      integer(ip), intent(in) :: volume
      real(dp), intent(in) :: q(*)
      real(dp), intent(inout) :: w(*)

      call apply(system%left, q, volume, w)
      call mix(system%pairs, w)
   end subroutine to_waves

   ! Overwrites w.
   subroutine from_waves(system, w, q)
      type(system_t), intent(in) :: system
      real(dp), intent(inout) :: w(*), q(*)

      call mix(system%pairs, w)
      call apply(system%right, w, lanes, q)
   end subroutine from_waves

   ! Overwrites w.
   subroutine to_other_waves(system, other, w, transverse)
      type(system_t), intent(in) :: system, other
      real(dp), intent(inout) :: w(*), transverse(*)

      call mix(system%pairs, w)
      call apply(system%to_other, w, lanes, transverse)
      call mix(other%pairs, transverse)
   end subroutine to_other_waves

   ! A face takes the higher order of its two cells, and is active in the pass for that order.
   pure subroutine read_face(step, axis, stride, velocity, orders, at, order, face)
      type(step_t), intent(in) :: step
      integer(ip), intent(in) :: axis, stride, at, order
      real(dp), intent(in) :: velocity(0:*), orders(0:*)
      type(face_t), intent(inout) :: face

      if (step%carried(axis) >= 0) then
         face%u = velocity(step%carried(axis) + at:step%carried(axis) + at + lanes - 1)
      end if
      if (step%varies == 0) return
      associate (below => orders(at - stride:at - stride + lanes - 1), &
                 above => orders(at:at + lanes - 1), k => real(order, dp))
         face%active = merge(1.0_dp, 0.0_dp, max(below, above) == k)
         if (step%own_waves == 1) then
            face%corrected(:, 1) = merge(1.0_dp, 0.0_dp, below == k)
            face%corrected(:, 2) = merge(1.0_dp, 0.0_dp, above == k)
         else
            face%corrected(:, 1) = face%active
            face%corrected(:, 2) = face%active
         end if
      end associate
   end subroutine read_face

   ! For the row of faces with this padded index.
   pure integer(ip) function limiter_across(step, index)
      type(step_t), intent(in) :: step
      integer(ip), intent(in) :: index

      limiter_across = step%limiter
      if (index <= step%beside_walls(1) .or. index >= step%beside_walls(2)) then
         if (step%limiter == use_mp5) limiter_across = use_mc
      end if
   end function limiter_across

   subroutine correct_face(limiter, system, face, w, at, flux)
      integer(ip), intent(in) :: limiter
      type(system_t), intent(in) :: system
      type(face_t), intent(in) :: face
      real(dp), intent(in) :: w(*)
      integer(ip), intent(in) :: at(-3:2)
      real(dp), intent(inout) :: flux(*)
      real(dp), pointer, contiguous :: rest_speed(:)

      call c_f_pointer(system%rest_speed, rest_speed, [system%size])
      call correct(limiter, system%size, rest_speed, face%u, face%corrected, face%nu, w, at, flux)
   end subroutine correct_face

   ! change = -nu (fluctuations + difference of the correction fluxes). `sideways` is what the
   ! transverse waves carry: the fluctuations and `share` of that difference, doubled.
   subroutine normal_update(system, lower, upper, w_below, w, w_above, flux_lower, flux_upper, &
                            nu, change, share, sideways)
      type(system_t), intent(in) :: system
      type(face_t), intent(in) :: lower, upper
      real(dp), dimension(lanes, *), intent(in) :: w_below, w, w_above, flux_lower, flux_upper
      real(dp), intent(in) :: nu(lanes)
      real(dp), intent(inout) :: change(lanes, *)
      real(dp), intent(in), optional :: share
      real(dp), intent(inout), optional :: sideways(lanes, *)
      real(dp), pointer, contiguous :: rest_speed(:)
      real(dp) :: speed, entering, correction
      integer(ip) :: p, l

      call c_f_pointer(system%rest_speed, rest_speed, [system%size])
      do p = 1, system%size
         speed = rest_speed(p)
         do l = 1, lanes
            entering = max(lower%u(l) + speed, 0.0_dp)*lower%active(l)*(w(l, p) - w_below(l, p)) &
                       + min(upper%u(l) + speed, 0.0_dp)*upper%active(l)*(w_above(l, p) - w(l, p))
            correction = flux_upper(l, p) - flux_lower(l, p)
            change(l, p) = -nu(l)*(entering + 0.5_dp*correction)
            if (present(sideways)) sideways(l, p) = entering + share*correction
         end do
      end do
   end subroutine normal_update

   ! Adds the difference of the upwind fluxes of the other axis's fluctuations b.
   subroutine add_transverse(system, lower, upper, b_below, b, b_above, scale, change)
      type(system_t), intent(in) :: system
      type(face_t), intent(in) :: lower, upper
      real(dp), dimension(lanes, *), intent(in) :: b_below, b, b_above
      real(dp), intent(in) :: scale
      real(dp), intent(inout) :: change(lanes, *)
      real(dp), pointer, contiguous :: rest_speed(:)
      real(dp) :: s_lower, s_upper, below, here, above
      integer(ip) :: p, l

      call c_f_pointer(system%rest_speed, rest_speed, [system%size])
      do p = 1, system%size
         do l = 1, lanes
            s_lower = lower%u(l) + rest_speed(p)
            s_upper = upper%u(l) + rest_speed(p)
            below = b_below(l, p)
            here = b(l, p)
            above = b_above(l, p)
            change(l, p) = change(l, p) + scale*(s_upper*merge(here, above, s_upper > 0) &
                                                 - s_lower*merge(below, here, s_lower > 0))
         end do
      end do
   end subroutine add_transverse

   ! new = old + change (+ more) in `width` cells. Where the order varies, `new` collects the
   ! passes, and a cell takes only the moments of its own order.
   pure subroutine store(step, size, width, volume, level, orders, old, change, more, new)
      type(step_t), intent(in) :: step
      integer(ip), intent(in) :: size, width, volume
      real(dp), intent(in) :: level(size), orders(width), old(volume, *)
      real(dp), intent(in) :: change(lanes, *), more(lanes, *)
      real(dp), intent(inout) :: new(volume, *)
      integer(ip) :: p

      do p = 1, size
         if (step%varies == 1) then
            new(:width, p) = new(:width, p) &
                             + merge(change(:width, p) + more(:width, p), 0.0_dp, &
                                     orders >= level(p))
         else
            new(:width, p) = old(:width, p) + (change(:width, p) + more(:width, p))
         end if
      end do
   end subroutine store

end module rows
