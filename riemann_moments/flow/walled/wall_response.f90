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

   ! A row of modes. One that does not exist points at zeros, so that one loop serves all boxes.
   type :: row_t
      real(dp), pointer, contiguous :: at(:)
   end type row_t

   integer(ip), parameter :: walls_only = 0, add_spectra = 1, keep = 2, self_response = 3

contains

   ! `slip` must be zero on entry.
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
            do chunk = 1, chunks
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
      real(dp), intent(inout) :: slip(modes%entries, 2)
      real(dp), intent(inout) :: partial(2*modes%count(2)*modes%count(3), 2)
      real(dp), allocatable :: u(:, :), ends(:, :)
      real(dp), allocatable, target :: nothing(:)
      type(row_t) :: force(3), wall1(2), wall2(2)
      real(dp) :: e1, e2, wall3(2, 2)
      integer(ip) :: i, j, n, p1, p2, at1, at2, at3(2), c

      n = modes%count(3)
      allocate (u(n, 3), ends(n, 2), nothing(n))
      nothing = 0
      force = row_t(nothing)
      wall1 = row_t(nothing)
      wall2 = row_t(nothing)
      wall3 = 0
      ends = patterns(:n, :, 3)
      if (task == self_response) ends = ends**2
      if (modes%start(1) >= 0 .and. task /= keep) partial = 0
      do i = first, last
         p1 = merge(1, 0, patterns(i, 1, 1) == 0)
         e1 = patterns(i, p1 + 1, 1)
         do j = 1, modes%count(2)
            p2 = merge(1, 0, patterns(j, 1, 2) == 0)
            e2 = patterns(j, p2 + 1, 2)
            at1 = (p1*modes%count(2) + j - 1)*n
            at2 = modes%start(2) + (p2*modes%count(1) + i - 1)*n
            at3 = modes%start(3) + ([0, 1]*modes%count(1) + i - 1)*modes%count(2) + j

            if (task == self_response) then
               call weigh_modes(n, modes%alpha, s(i, 1)**2 + s(j, 2)**2, s(:, 3), u)
               if (modes%start(1) >= 0) call add_rows(n, e1**2, u(:, 1), u(:, 2), &
                                                      partial(at1 + 1, 1), partial(at1 + 1, 2))
               if (modes%start(2) >= 0) call add_rows(n, e2**2, u(:, 1), u(:, 2), &
                                                      slip(at2 + 1, 1), slip(at2 + 1, 2))
            else
               do c = 1, merge(0_ip, modes%components, task == walls_only)
                  force(axis_of(c, modes%components))%at => spectra(:, j, i, c)
               end do
               do c = 1, 2
                  if (modes%start(1) >= 0) wall1(c)%at => wall_forces(at1 + 1:at1 + n, c)
                  if (modes%start(2) >= 0) wall2(c)%at => wall_forces(at2 + 1:at2 + n, c)
               end do
               if (modes%start(3) >= 0) wall3 = wall_forces(at3, :)
               call free_slip(n, modes%alpha, s(i, 1), s(j, 2), s(:, 3), &
                              force(1)%at, force(2)%at, force(3)%at, e1, wall1(1)%at, wall1(2)%at, &
                              e2, wall2(1)%at, wall2(2)%at, ends, wall3, u)
               if (task == keep) then
                  do c = 1, modes%components
                     spectra(:, j, i, c) = u(:, axis_of(c, modes%components))
                  end do
                  cycle
               end if
               if (modes%start(1) >= 0) call add_rows(n, e1, u(:, 2), u(:, 3), &
                                                      partial(at1 + 1, 1), partial(at1 + 1, 2))
               if (modes%start(2) >= 0) call add_rows(n, e2, u(:, 1), u(:, 3), &
                                                      slip(at2 + 1, 1), slip(at2 + 1, 2))
            end if
            if (modes%start(3) >= 0) slip(at3, :) = sums_along_row(n, ends, u)
         end do
      end do
   end subroutine respond_in_planes

   pure integer(ip) function axis_of(component, components)
      integer(ip), intent(in) :: component, components

      axis_of = merge(3_ip, component, component == components)
   end function axis_of

   pure subroutine add_rows(n, weight, first, second, first_total, second_total)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: weight, first(n), second(n)
      real(dp), intent(inout) :: first_total(n), second_total(n)

      first_total = first_total + weight*first
      second_total = second_total + weight*second
   end subroutine add_rows

   ! u = G (force - the walls' forces times their patterns). wall12 is that of the walls across
   ! axis 1 along axis 2.
   pure subroutine free_slip(n, alpha, s1, s2, s3, force1, force2, force3, e1, wall12, wall13, &
                             e2, wall21, wall23, ends, wall3, u)
      integer(ip), value :: n
      real(dp), value :: alpha, s1, s2, e1, e2
      real(dp), dimension(n), intent(in) :: force1, force2, force3, wall12, wall13, wall21, wall23
      real(dp), intent(in) :: s3(n), ends(n, 2), wall3(2, 2)
      real(dp), intent(out) :: u(n, 3)
      real(dp) :: f1, f2, f3, square, both, gain, pressure
      integer(ip) :: k

      do k = 1, n
         f1 = force1(k) - e2*wall21(k) - ends(k, 1)*wall3(1, 1) - ends(k, 2)*wall3(2, 1)
         f2 = force2(k) - e1*wall12(k) - ends(k, 1)*wall3(1, 2) - ends(k, 2)*wall3(2, 2)
         f3 = force3(k) - e1*wall13(k) - e2*wall23(k)
         square = s1**2 + s2**2 + s3(k)**2
         both = over_both(alpha, square)
         gain = both*square
         pressure = both*(s1*f1 + s2*f2 + s3(k)*f3)
         u(k, 1) = gain*f1 - s1*pressure
         u(k, 2) = gain*f2 - s2*pressure
         u(k, 3) = gain*f3 - s3(k)*pressure
      end do
   end subroutine free_slip

   pure subroutine weigh_modes(n, alpha, across, s3, weights)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: alpha, across, s3(n)
      real(dp), intent(out) :: weights(n, 2)

      weights(:, 2) = over_both(alpha, across + s3**2)
      weights(:, 1) = weights(:, 2)*(across + s3**2)
   end subroutine weigh_modes

   ! 1/(s^2 (alpha + s^2)), and zero for the mean.
   elemental real(dp) function over_both(alpha, square)
      real(dp), value :: alpha, square

      over_both = merge(1.0_dp, 0.0_dp, square > 0)/max(square*(alpha + square), tiny(alpha))
   end function over_both

   ! (pattern, component)
   function sums_along_row(n, ends, u) result(sums)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: ends(n, 2), u(n, 2)
      real(dp) :: sums(2, 2), a, b, c, d
      integer(ip) :: k

      a = 0
      b = 0
      c = 0
      d = 0
      !$omp simd reduction(+: a, b, c, d)
      do k = 1, n
         a = a + ends(k, 1)*u(k, 1)
         b = b + ends(k, 2)*u(k, 1)
         c = c + ends(k, 1)*u(k, 2)
         d = d + ends(k, 2)*u(k, 2)
      end do
      sums(:, 1) = [a, b]
      sums(:, 2) = [c, d]
   end function sums_along_row

end module wall_response
