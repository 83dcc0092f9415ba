! Orthonormal real transforms along one axis of an array. real_modes.py builds their tables.
!
! Two real lines travel through FFTW as one complex line. The coefficient of mode k is
! Re(t(k) X(k)) = (t(k) X(k) + conj(t(k)) X(-k))/2, where X is the Fourier transform of one line.
! The second form is linear, so it holds for the pair as well.
module real_lines
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_ptr
   use omp_lib, only: omp_get_thread_num
   use fourier, only: gather_columns, group, plan_t, run, scatter_columns
   use sparse, only: dp, ip
   implicit none
   private

   integer(ip), parameter :: lanes = 2*group

   ! An array seen as (outer, position along the axis, lane). Strides count numbers, and either the
   ! positions or the lanes are neighbours in memory.
   type, bind(c) :: view_t
      type(c_ptr) :: first
      integer(ip) :: shape(3), stride(3)
   end type view_t

   ! One family of modes, and the direction of the transform.
   type, bind(c) :: family_t
      integer(ip) :: inverse
      integer(ip) :: folded       ! FFTW sees the even points in order, then the odd ones backward
      real(dp) :: odd_sign        ! on the odd points of a folded line
      integer(ip) :: differenced  ! it sees differences of values on faces, which vanish at walls
   end type family_t

contains

   ! Source and target may be the same.
   subroutine transform(plan, family, twiddles, source, target, threads, buffer) &
      bind(c, name="rm_real_lines")
      type(plan_t), intent(in) :: plan
      type(family_t), intent(in) :: family
      type(view_t), intent(in) :: source, target
      real(dp), intent(in) :: twiddles(2, source%shape(2), 2)
      integer(ip), value :: threads
      real(dp), intent(inout) :: buffer(2, plan%pitch, group + 2, 0:*)  ! the pairs, and two spare
      integer(ip) :: outer, lane, width, thread, n, pair

      n = source%shape(2)
      !$omp parallel do collapse(2) num_threads(threads) private(width, thread, pair)
      do outer = 0, source%shape(1) - 1
         do lane = 0, source%shape(3) - 1, lanes
            thread = omp_get_thread_num()
            width = min(lanes, source%shape(3) - lane)
            call load(source, outer, lane, width, plan%pitch, buffer(:, :, :group, thread))
            do pair = 1, (width + 1)/2
               if (family%inverse == 0) then
                  call to_modes(plan, family, n, twiddles, buffer(:, :, pair, thread), &
                                buffer(:, :, group + 1, thread), buffer(:, :, group + 2, thread))
               else
                  call to_points(plan, family, n, twiddles, buffer(:, :, pair, thread), &
                                 buffer(:, :, group + 1, thread), buffer(:, :, group + 2, thread))
               end if
            end do
            call store(target, outer, lane, width, plan%pitch, buffer(:, :, :group, thread))
         end do
      end do
   end subroutine transform

   subroutine to_modes(plan, family, n, twiddles, line, input, output)
      type(plan_t), intent(in) :: plan
      type(family_t), intent(in) :: family
      integer(ip), value :: n
      real(dp), intent(in) :: twiddles(*)
      real(dp), dimension(2, 0:n - 1), intent(inout), target :: line, input, output

      if (family%differenced == 1) call take_differences(n, line)
      if (family%folded == 1) then
         call fold(n, family%odd_sign, line, input)
         call run(plan, c_loc(input), c_loc(output))
      else
         call run(plan, c_loc(line), c_loc(output))
      end if
      call mix_with_mirror(n, twiddles, output, line)
   end subroutine to_modes

   subroutine to_points(plan, family, n, twiddles, line, input, output)
      type(plan_t), intent(in) :: plan
      type(family_t), intent(in) :: family
      integer(ip), value :: n
      real(dp), intent(in) :: twiddles(*)
      real(dp), dimension(2, 0:n - 1), intent(inout), target :: line, input, output

      call mix_with_mirror(n, twiddles, line, input)
      if (family%folded == 1) then
         call run(plan, c_loc(input), c_loc(output))
         call unfold(n, family%odd_sign, output, line)
      else
         call run(plan, c_loc(input), c_loc(line))
      end if
      if (family%differenced == 1) call add_up(n, line)
   end subroutine to_points

   ! y(k) = a(k) x(k) + b(k) x(-k) in complex numbers, where a and b are the two twiddles.
   pure subroutine mix_with_mirror(n, twiddles, x, y)
      integer(ip), value :: n
      real(dp), intent(in) :: twiddles(2, 0:n - 1, 2), x(2, 0:n - 1)
      real(dp), intent(out) :: y(2, 0:n - 1)
      integer(ip) :: k

      y(:, 0) = times(twiddles(:, 0, 1) + twiddles(:, 0, 2), x(:, 0))
      do k = 1, n - 1
         y(:, k) = times(twiddles(:, k, 1), x(:, k)) + times(twiddles(:, k, 2), x(:, n - k))
      end do
   end subroutine mix_with_mirror

   pure function times(a, b)
      real(dp), intent(in) :: a(2), b(2)
      real(dp) :: times(2)

      times(1) = a(1)*b(1) - a(2)*b(2)
      times(2) = a(1)*b(2) + a(2)*b(1)
   end function times

   pure subroutine fold(n, odd_sign, line, folded)
      integer(ip), value :: n
      real(dp), value :: odd_sign
      real(dp), intent(in) :: line(2, 0:n - 1)
      real(dp), intent(out) :: folded(2, 0:n - 1)
      integer(ip) :: j

      do j = 0, n/2 - 1
         folded(:, j) = line(:, 2*j)
         folded(:, n - 1 - j) = odd_sign*line(:, 2*j + 1)
      end do
      if (mod(n, 2_ip) == 1) folded(:, n/2) = line(:, n - 1)
   end subroutine fold

   pure subroutine unfold(n, odd_sign, folded, line)
      integer(ip), value :: n
      real(dp), value :: odd_sign
      real(dp), intent(in) :: folded(2, 0:n - 1)
      real(dp), intent(out) :: line(2, 0:n - 1)
      integer(ip) :: j

      do j = 0, n/2 - 1
         line(:, 2*j) = folded(:, j)
         line(:, 2*j + 1) = odd_sign*folded(:, n - 1 - j)
      end do
      if (mod(n, 2_ip) == 1) line(:, n - 1) = folded(:, n/2)
   end subroutine unfold

   pure subroutine take_differences(n, line)
      integer(ip), value :: n
      real(dp), intent(inout) :: line(2*n)

      line(:2) = 0
      line(:2*n - 2) = line(3:) - line(:2*n - 2)
      line(2*n - 1:) = -line(2*n - 1:)
   end subroutine take_differences

   pure subroutine add_up(n, line)
      integer(ip), value :: n
      real(dp), intent(inout) :: line(2, n)
      real(dp) :: total(2), difference(2)
      integer(ip) :: j

      total = 0
      do j = 1, n
         difference = line(:, j)
         line(:, j) = total
         total = total + difference
      end do
   end subroutine add_up

   ! Copies `width` lines into pairs. An odd one out is paired with zeros.
   subroutine load(view, outer, lane, width, pitch, pairs)
      type(view_t), intent(in) :: view
      integer(ip), value :: outer, lane, width, pitch
      real(dp), intent(inout) :: pairs(2, pitch, group)
      real(dp), pointer, contiguous :: array(:)
      integer(ip) :: at, n, along, across, l

      call c_f_pointer(view%first, array, [1 + sum((view%shape - 1)*view%stride)])
      n = view%shape(2)
      along = view%stride(2)
      across = view%stride(3)
      at = 1 + outer*view%stride(1) + lane*across
      if (along == 1 .or. n == 1) then
         do l = 0, width - 2, 2
            call interleave(n, array(at + l*across:), array(at + (l + 1)*across:), &
                            pairs(:, :, l/2 + 1))
         end do
      else
         call gather_columns(array(at:), along, width/2, n, pairs, pitch)
      end if
      if (mod(width, 2_ip) == 1) then
         at = at + (width - 1)*across
         pairs(1, :n, width/2 + 1) = array(at:at + (n - 1)*along:along)
         pairs(2, :n, width/2 + 1) = 0
      end if
   end subroutine load

   subroutine store(view, outer, lane, width, pitch, pairs)
      type(view_t), intent(in) :: view
      integer(ip), value :: outer, lane, width, pitch
      real(dp), intent(in) :: pairs(2, pitch, group)
      real(dp), pointer, contiguous :: array(:)
      integer(ip) :: at, n, along, across, l

      call c_f_pointer(view%first, array, [1 + sum((view%shape - 1)*view%stride)])
      n = view%shape(2)
      along = view%stride(2)
      across = view%stride(3)
      at = 1 + outer*view%stride(1) + lane*across
      if (along == 1 .or. n == 1) then
         do l = 0, width - 2, 2
            call separate(n, pairs(:, :, l/2 + 1), array(at + l*across:), &
                          array(at + (l + 1)*across:))
         end do
      else
         call scatter_columns(pairs, pitch, width/2, n, array(at:), along)
      end if
      if (mod(width, 2_ip) == 1) then
         at = at + (width - 1)*across
         array(at:at + (n - 1)*along:along) = pairs(1, :n, width/2 + 1)
      end if
   end subroutine store

   pure subroutine interleave(n, first, second, line)
      integer(ip), value :: n
      real(dp), intent(in) :: first(n), second(n)
      real(dp), intent(out) :: line(2, n)
      integer(ip) :: j

      do j = 1, n
         line(1, j) = first(j)
         line(2, j) = second(j)
      end do
   end subroutine interleave

   pure subroutine separate(n, line, first, second)
      integer(ip), value :: n
      real(dp), intent(in) :: line(2, n)
      real(dp), intent(out) :: first(n), second(n)
      integer(ip) :: j

      do j = 1, n
         first(j) = line(1, j)
         second(j) = line(2, j)
      end do
   end subroutine separate

end module real_lines
