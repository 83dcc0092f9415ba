! The free-slip velocity of forces on the walls, and its slip there. free_slip.py is the twin.
module wall_response
   use sparse, only: dp, ip
   implicit none
   private

   ! The local block of modes. Axis 3 is contiguous; a 2D box has one mode along axis 2.
   type, bind(c) :: modes_t
      integer(ip) :: count(3)
      integer(ip) :: start(3)  ! entries before each axis's block, or -1 without a no-slip wall
      integer(ip) :: longest, entries, components
      integer(ip) :: planes    ! in a chunk of axis 1
      integer(ip) :: threads
      real(dp) :: alpha
   end type modes_t

   ! A row of modes. One that does not exist points at zeros or at spare memory, so that one loop
   ! serves all boxes.
   type :: row_t
      real(dp), pointer, contiguous :: at(:)
   end type row_t

   integer(ip), parameter :: walls_only = 0, add_spectra = 1, keep = 2, self_response = 3

contains

   subroutine respond(modes, task, s, patterns, spectra, wall_forces, slip, partial) &
      bind(c, name="rm_wall_response")
      type(modes_t), intent(in) :: modes
      integer(ip), value :: task
      real(dp), intent(in) :: s(modes%longest, 3), patterns(modes%longest, 2, 3)
      real(dp), intent(inout) :: spectra(*), slip(modes%entries, 2)
      real(dp), intent(in) :: wall_forces(modes%entries, 2)
      real(dp), intent(inout) :: partial(2*modes%count(2)*modes%count(3), 2, *)
      integer(ip) :: chunk, chunks, first, last

      chunks = (modes%count(1) - 1)/modes%planes + 1
      !$omp parallel num_threads(modes%threads) private(first, last, chunk)
      !$omp do schedule(dynamic)
      do chunk = 1, chunks
         first = (chunk - 1)*modes%planes + 1
         last = min(chunk*modes%planes, modes%count(1))
         call respond_in_planes(modes, task, first, last, s, patterns, spectra, wall_forces, slip, &
                                partial(:, :, chunk))
      end do
      if (modes%start(1) >= 0 .and. task /= keep) then
         !$omp do
         do first = 1, size(partial, 1), modes%count(3)
            last = first + modes%count(3) - 1
            slip(first:last, :) = partial(first:last, :, 1)
            do chunk = 2, chunks
               slip(first:last, :) = slip(first:last, :) + partial(first:last, :, chunk)
            end do
         end do
      end if
      !$omp end parallel
   end subroutine respond

   ! Sums along axes 2 and 3 stay within a plane, and go to `slip`. Those along axis 1 go to
   ! `partial`. Along axes 1 and 2 only one of the two patterns is not zero for a mode.
   subroutine respond_in_planes(modes, task, first, last, s, patterns, spectra, wall_forces, slip, &
                                partial)
      type(modes_t), intent(in) :: modes
      integer(ip), intent(in) :: task, first, last
      real(dp), intent(in) :: s(modes%longest, 3), patterns(modes%longest, 2, 3)
      real(dp), intent(inout), target :: spectra(modes%count(3), modes%count(2), modes%count(1), *)
      real(dp), intent(in), target :: wall_forces(modes%entries, 2)
      real(dp), intent(inout), target :: slip(modes%entries, 2)
      real(dp), intent(inout), target :: partial(2*modes%count(2)*modes%count(3), 2)
      real(dp), allocatable, target :: nothing(:), spare(:, :)
      type(row_t) :: force(3), wall1(2), wall2(2), slip1(2), slip2(2)
      real(dp) :: e1, e2, wall3(2, 2), slip3(2, 2)
      integer(ip) :: i, j, n, p1, p2, at1, at2, at3(2), c

      n = modes%count(3)
      allocate (nothing(n), spare(n, 5), source=0.0_dp)
      force = row_t(nothing)
      if (task == keep) force(2)%at => spare(:, 5)
      wall1 = row_t(nothing)
      wall2 = row_t(nothing)
      do c = 1, 2
         slip1(c)%at => spare(:, c)
         slip2(c)%at => spare(:, 2 + c)
      end do
      wall3 = 0
      if (task /= keep) call clear_sums(modes, first, last, slip, partial)
      do j = 1, modes%count(2)
         p2 = merge(1, 0, patterns(j, 1, 2) == 0)
         e2 = patterns(j, p2 + 1, 2)
         do i = first, last
            p1 = merge(1, 0, patterns(i, 1, 1) == 0)
            e1 = patterns(i, p1 + 1, 1)
            at1 = (p1*modes%count(2) + j - 1)*n
            at2 = modes%start(2) + (p2*modes%count(1) + i - 1)*n
            at3 = modes%start(3) + ([0, 1]*modes%count(1) + i - 1)*modes%count(2) + j
            do c = 1, merge(modes%components, 0_ip, task == add_spectra .or. task == keep)
               force(axis_of(c, modes%components))%at => spectra(:, j, i, c)
            end do
            do c = 1, 2
               if (modes%start(1) >= 0) wall1(c)%at => wall_forces(at1 + 1:at1 + n, c)
               if (modes%start(1) >= 0) slip1(c)%at => partial(at1 + 1:at1 + n, c)
               if (modes%start(2) >= 0) wall2(c)%at => wall_forces(at2 + 1:at2 + n, c)
               if (modes%start(2) >= 0) slip2(c)%at => slip(at2 + 1:at2 + n, c)
            end do
            if (modes%start(3) >= 0) wall3 = wall_forces(at3, :)

            if (task == keep) then
               call keep_row(n, modes%alpha, s(i, 1), s(j, 2), s(:, 3), &
                             force(1)%at, force(2)%at, force(3)%at, e1, wall1(1)%at, wall1(2)%at, &
                             e2, wall2(1)%at, wall2(2)%at, patterns(:, 1, 3), patterns(:, 2, 3), &
                             wall3)
               cycle
            else if (task == self_response) then
               call weigh_row(n, modes%alpha, s(i, 1), s(j, 2), s(:, 3), e1, e2, &
                              patterns(:, 1, 3), patterns(:, 2, 3), &
                              slip1(1)%at, slip1(2)%at, slip2(1)%at, slip2(2)%at, slip3)
            else if (modes%components == 2) then
               call slip_of_flat_row(n, modes%alpha, s(i, 1), s(:, 3), force(1)%at, force(3)%at, &
                                     e1, wall1(2)%at, patterns(:, 1, 3), patterns(:, 2, 3), wall3, &
                                     slip1(2)%at, slip3)
            else
               call slip_of_row(n, modes%alpha, s(i, 1), s(j, 2), s(:, 3), &
                                force(1)%at, force(2)%at, force(3)%at, &
                                e1, wall1(1)%at, wall1(2)%at, e2, wall2(1)%at, wall2(2)%at, &
                                patterns(:, 1, 3), patterns(:, 2, 3), wall3, &
                                slip1(1)%at, slip1(2)%at, slip2(1)%at, slip2(2)%at, slip3)
            end if
            if (modes%start(3) >= 0) slip(at3, :) = slip3
         end do
      end do
   end subroutine respond_in_planes

   pure integer(ip) function axis_of(component, components)
      integer(ip), intent(in) :: component, components

      axis_of = merge(3_ip, component, component == components)
   end function axis_of

   pure subroutine clear_sums(modes, first, last, slip, partial)
      type(modes_t), intent(in) :: modes
      integer(ip), intent(in) :: first, last
      real(dp), intent(inout) :: slip(modes%entries, 2)
      real(dp), intent(inout) :: partial(4*modes%count(2)*modes%count(3))
      integer(ip) :: pattern, at

      if (modes%start(1) >= 0) partial = 0
      do pattern = 0, merge(1, -1, modes%start(2) >= 0)
         at = modes%start(2) + pattern*modes%count(1)*modes%count(3)
         slip(at + (first - 1)*modes%count(3) + 1:at + last*modes%count(3), :) = 0
      end do
   end subroutine clear_sums

   ! Adds P u to the slips, for u = G (force - the walls' forces times their patterns). wall12 is
   ! the force of the walls across axis 1 along axis 2. wall3 and slip3 are (pattern, component).
   subroutine slip_of_row(n, alpha, s1, s2, s3, force1, force2, force3, e1, wall12, wall13, &
                          e2, wall21, wall23, even, odd, wall3, slip12, slip13, slip21, slip23, &
                          slip3)
      integer(ip), value :: n
      real(dp), value :: alpha, s1, s2, e1, e2
      real(dp), dimension(n), intent(in) :: force1, force2, force3, wall12, wall13, wall21, wall23
      real(dp), intent(in) :: s3(n), even(n), odd(n), wall3(2, 2)
      real(dp), dimension(n), intent(inout) :: slip12, slip13, slip21, slip23
      real(dp), intent(out) :: slip3(2, 2)
      real(dp) :: u1, u2, u3, a, b, c, d
      integer(ip) :: k

      a = 0
      b = 0
      c = 0
      d = 0
      !$omp simd reduction(+: a, b, c, d)
      do k = 1, n
         u1 = force1(k) - e2*wall21(k) - even(k)*wall3(1, 1) - odd(k)*wall3(2, 1)
         u2 = force2(k) - e1*wall12(k) - even(k)*wall3(1, 2) - odd(k)*wall3(2, 2)
         u3 = force3(k) - e1*wall13(k) - e2*wall23(k)
         call free_slip(alpha, s1, s2, s3(k), u1, u2, u3)
         slip12(k) = slip12(k) + e1*u2
         slip13(k) = slip13(k) + e1*u3
         slip21(k) = slip21(k) + e2*u1
         slip23(k) = slip23(k) + e2*u3
         a = a + even(k)*u1
         b = b + odd(k)*u1
         c = c + even(k)*u2
         d = d + odd(k)*u2
      end do
      slip3(:, 1) = [a, b]
      slip3(:, 2) = [c, d]
   end subroutine slip_of_row

   ! The same in 2D, where a stream function does it in half the time.
   subroutine slip_of_flat_row(n, alpha, s1, s3, force1, force3, e1, wall13, even, odd, wall3, &
                               slip13, slip3)
      integer(ip), value :: n
      real(dp), value :: alpha, s1, e1
      real(dp), intent(in) :: s3(n), force1(n), force3(n), wall13(n), even(n), odd(n), wall3(2, 2)
      real(dp), intent(inout) :: slip13(n)
      real(dp), intent(out) :: slip3(2, 2)
      real(dp) :: f1, f3, stream, a, b
      integer(ip) :: k

      a = 0
      b = 0
      !$omp simd reduction(+: a, b)
      do k = 1, n
         f1 = force1(k) - even(k)*wall3(1, 1) - odd(k)*wall3(2, 1)
         f3 = force3(k) - e1*wall13(k)
         stream = over_both(alpha, s1**2 + s3(k)**2)*(s3(k)*f1 - s1*f3)
         slip13(k) = slip13(k) - e1*s1*stream
         a = a + even(k)*(s3(k)*stream)
         b = b + odd(k)*(s3(k)*stream)
      end do
      slip3(:, 1) = [a, b]
      slip3(:, 2) = 0
   end subroutine slip_of_flat_row

   ! Replaces the force by the velocity.
   subroutine keep_row(n, alpha, s1, s2, s3, u1, u2, u3, e1, wall12, wall13, &
                       e2, wall21, wall23, even, odd, wall3)
      integer(ip), value :: n
      real(dp), value :: alpha, s1, s2, e1, e2
      real(dp), dimension(n), intent(inout) :: u1, u2, u3
      real(dp), dimension(n), intent(in) :: s3, wall12, wall13, wall21, wall23, even, odd
      real(dp), intent(in) :: wall3(2, 2)
      integer(ip) :: k

      !$omp simd
      do k = 1, n
         u1(k) = u1(k) - e2*wall21(k) - even(k)*wall3(1, 1) - odd(k)*wall3(2, 1)
         u2(k) = u2(k) - e1*wall12(k) - even(k)*wall3(1, 2) - odd(k)*wall3(2, 2)
         u3(k) = u3(k) - e1*wall13(k) - e2*wall23(k)
         call free_slip(alpha, s1, s2, s3(k), u1(k), u2(k), u3(k))
      end do
   end subroutine keep_row

   ! Applies G to one mode.
   pure subroutine free_slip(alpha, s1, s2, s3, u1, u2, u3)
      real(dp), value :: alpha, s1, s2, s3
      real(dp), intent(inout) :: u1, u2, u3
      real(dp) :: square, both, along

      square = s1**2 + s2**2 + s3**2
      both = over_both(alpha, square)
      along = s1*u1 + s2*u2 + s3*u3
      u1 = both*(square*u1 - s1*along)
      u2 = both*(square*u2 - s2*along)
      u3 = both*(square*u3 - s3*along)
   end subroutine free_slip

   ! The sums of the squared patterns times 1/(alpha + s^2), and times that over s^2.
   subroutine weigh_row(n, alpha, s1, s2, s3, e1, e2, even, odd, plain1, over1, plain2, over2, &
                        sums3)
      integer(ip), value :: n
      real(dp), value :: alpha, s1, s2, e1, e2
      real(dp), dimension(n), intent(in) :: s3, even, odd
      real(dp), dimension(n), intent(inout) :: plain1, over1, plain2, over2
      real(dp), intent(out) :: sums3(2, 2)
      real(dp) :: square, plain, over, a, b, c, d
      integer(ip) :: k

      a = 0
      b = 0
      c = 0
      d = 0
      !$omp simd reduction(+: a, b, c, d)
      do k = 1, n
         square = s1**2 + s2**2 + s3(k)**2
         over = over_both(alpha, square)
         plain = over*square
         plain1(k) = plain1(k) + e1**2*plain
         over1(k) = over1(k) + e1**2*over
         plain2(k) = plain2(k) + e2**2*plain
         over2(k) = over2(k) + e2**2*over
         a = a + even(k)**2*plain
         b = b + odd(k)**2*plain
         c = c + even(k)**2*over
         d = d + odd(k)**2*over
      end do
      sums3(:, 1) = [a, b]
      sums3(:, 2) = [c, d]
   end subroutine weigh_row

   ! 1/(s^2 (alpha + s^2)), and zero for the mean.
   elemental real(dp) function over_both(alpha, square)
      real(dp), value :: alpha, square

      over_both = merge(1.0_dp, 0.0_dp, square > 0)/max(square*(alpha + square), tiny(alpha))
   end function over_both

end module wall_response
