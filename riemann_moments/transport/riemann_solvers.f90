! Riemann solvers for PyClaw's own Fortran kernels. riemann_solvers.py is the readable twin.
!
! PyClaw tells a solver only the number of moments. So before each step, plugin.py names the waves
! that are in use. Each thread has its own, and two models do not disturb each other.
! The first rows of aux hold the velocity on each cell's lower faces.
module riemann_solvers
   use, intrinsic :: iso_c_binding, only: c_funloc, c_funptr, c_int
   use sparse, only: dp, ip
   implicit none
   private

   type :: waves_t
      real(dp), pointer, contiguous :: rest_speed(:), left(:, :), right(:, :)
   end type waves_t

   type(waves_t) :: in_use(3)  ! along each axis of the box
   !$omp threadprivate(in_use)

contains

   subroutine use_waves(axis, meqn, rest_speed, left, right) bind(c, name="rm_use_waves")
      integer(ip), value :: axis, meqn
      real(dp), intent(in), target :: rest_speed(meqn), left(meqn, meqn), right(meqn, meqn)

      in_use(axis) = waves_t(rest_speed, left, right)
   end subroutine use_waves

   subroutine entry_points(found) bind(c, name="rm_entry_points")
      type(c_funptr), intent(out) :: found(6)

      found = [c_funloc(rp1), c_funloc(rpn2), c_funloc(rpt2), &
               c_funloc(rpn3), c_funloc(rpt3), c_funloc(rptt3)]
   end subroutine entry_points

   ! `carried` is the row of aux that adds to the speeds, or 0.
   pure subroutine normal(waves, carried, meqn, maux, faces, ql, qr, aux, wave, s, amdq, apdq)
      type(waves_t), intent(in) :: waves
      integer(c_int), intent(in) :: carried, meqn, maux, faces
      real(dp), intent(in) :: ql(meqn, 0:faces), qr(meqn, 0:faces), aux(maux, 0:faces)
      real(dp), intent(inout) :: wave(meqn, meqn, 0:faces), s(meqn, 0:faces)
      real(dp), intent(inout) :: amdq(meqn, 0:faces), apdq(meqn, 0:faces)
      real(dp) :: strength(meqn)
      integer(c_int) :: i, p

      do i = 1, faces
         call decompose(meqn, waves%left, ql(:, i) - qr(:, i - 1), strength)
         s(:, i) = waves%rest_speed
         if (carried > 0) s(:, i) = s(:, i) + aux(carried, i)
         amdq(:, i) = 0
         apdq(:, i) = 0
         do p = 1, meqn
            wave(:, p, i) = strength(p)*waves%right(:, p)
            if (s(p, i) < 0) then
               amdq(:, i) = amdq(:, i) + s(p, i)*wave(:, p, i)
            else
               apdq(:, i) = apdq(:, i) + s(p, i)*wave(:, p, i)
            end if
         end do
      end do
   end subroutine normal

   ! Splits asdq by the speeds on the lower and upper faces of the cell that it enters: the left
   ! cell if imp is 1, else the right one.
   pure subroutine transverse(waves, carried, imp, meqn, maux, faces, lower, upper, asdq, down, up)
      type(waves_t), intent(in) :: waves
      integer(c_int), intent(in) :: carried, imp, meqn, maux, faces
      real(dp), intent(in) :: lower(maux, 0:faces), upper(maux, 0:faces), asdq(meqn, 0:faces)
      real(dp), intent(inout) :: down(meqn, 0:faces), up(meqn, 0:faces)
      real(dp) :: strength(meqn), s
      integer(c_int) :: i, p, cell

      do i = 1, faces
         cell = merge(i - 1, i, imp == 1)
         call decompose(meqn, waves%left, asdq(:, i), strength)
         down(:, i) = 0
         up(:, i) = 0
         do p = 1, meqn
            s = lower(carried, cell) + waves%rest_speed(p)
            if (s < 0) down(:, i) = down(:, i) + s*strength(p)*waves%right(:, p)
            s = upper(carried, cell) + waves%rest_speed(p)
            if (s > 0) up(:, i) = up(:, i) + s*strength(p)*waves%right(:, p)
         end do
      end do
   end subroutine transverse

   pure subroutine decompose(meqn, left, jump, strength)
      integer(c_int), intent(in) :: meqn
      real(dp), intent(in) :: left(meqn, meqn), jump(meqn)
      real(dp), intent(out) :: strength(meqn)
      integer(c_int) :: m

      strength = 0
      do m = 1, meqn
         strength = strength + jump(m)*left(:, m)
      end do
   end subroutine decompose

   ! The transverse solve in 3D, in the slice `layer` cells off along the third direction.
   pure subroutine transverse3(ixyz, icoor, imp, layer, maxm, meqn, maux, mbc, mx, aux1, aux2, &
                               aux3, asdq, down, up)
      integer(c_int), intent(in) :: ixyz, icoor, imp, layer, maxm, meqn, maux, mbc, mx
      real(dp), dimension(maux, maxm + 2*mbc, -1:1), intent(in) :: aux1, aux2, aux3
      real(dp), intent(in) :: asdq(*)
      real(dp), intent(inout) :: down(*), up(*)
      integer(c_int) :: axis, faces

      axis = mod(ixyz + icoor - 2, 3) + 1
      faces = mx + 2*mbc - 1
      associate (waves => in_use(axis))
         if (icoor == 2) then
            call transverse(waves, axis, imp, meqn, maux, faces, aux2(:, :, layer), &
                            aux3(:, :, layer), asdq, down, up)
         else if (layer < 0) then
            call transverse(waves, axis, imp, meqn, maux, faces, aux1(:, :, 0), aux1(:, :, 1), &
                            asdq, down, up)
         else if (layer == 0) then
            call transverse(waves, axis, imp, meqn, maux, faces, aux2(:, :, 0), aux2(:, :, 1), &
                            asdq, down, up)
         else
            call transverse(waves, axis, imp, meqn, maux, faces, aux3(:, :, 0), aux3(:, :, 1), &
                            asdq, down, up)
         end if
      end associate
   end subroutine transverse3

   ! The entry points, with the argument lists that PyClaw prescribes.

   subroutine rp1(maxm, meqn, mwaves, maux, mbc, mx, ql, qr, auxl, auxr, &
      wave, s, amdq, apdq) bind(c, name="rm_rp1")
      integer(c_int), intent(in) :: maxm, meqn, mwaves, maux, mbc, mx
      real(dp), intent(in) :: ql(*), qr(*), auxl(*), auxr(*)
      real(dp), intent(inout) :: wave(*), s(*), amdq(*), apdq(*)

      call normal(in_use(1), 0, meqn, maux, mx + 2*mbc - 1, &
                  ql, qr, auxl, wave, s, amdq, apdq)
   end subroutine rp1

   subroutine rpn2(ixy, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, auxl, auxr, &
      wave, s, amdq, apdq) bind(c, name="rm_rpn2")
      integer(c_int), intent(in) :: ixy, maxm, meqn, mwaves, maux, mbc, mx
      real(dp), intent(in) :: ql(*), qr(*), auxl(*), auxr(*)
      real(dp), intent(inout) :: wave(*), s(*), amdq(*), apdq(*)

      call normal(in_use(ixy), ixy, meqn, maux, mx + 2*mbc - 1, &
                  ql, qr, auxl, wave, s, amdq, apdq)
   end subroutine rpn2

   subroutine rpt2(ixy, imp, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, &
      aux1, aux2, aux3, asdq, down, up) bind(c, name="rm_rpt2")
      integer(c_int), intent(in) :: ixy, imp, maxm, meqn, mwaves, maux, mbc, mx
      real(dp), intent(in) :: ql(*), qr(*), aux1(*), aux2(*), aux3(*), asdq(*)
      real(dp), intent(inout) :: down(*), up(*)

      call transverse(in_use(3 - ixy), 3 - ixy, imp, meqn, maux, &
                      mx + 2*mbc - 1, aux2, aux3, asdq, down, up)
   end subroutine rpt2

   subroutine rpn3(ixyz, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, auxl, auxr, &
      wave, s, amdq, apdq) bind(c, name="rm_rpn3")
      integer(c_int), intent(in) :: ixyz, maxm, meqn, mwaves, maux, mbc, mx
      real(dp), intent(in) :: ql(*), qr(*), auxl(*), auxr(*)
      real(dp), intent(inout) :: wave(*), s(*), amdq(*), apdq(*)

      call normal(in_use(ixyz), ixyz, meqn, maux, mx + 2*mbc - 1, &
                  ql, qr, auxl, wave, s, amdq, apdq)
   end subroutine rpn3

   subroutine rpt3(ixyz, icoor, imp, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, &
      aux1, aux2, aux3, asdq, down, up) bind(c, name="rm_rpt3")
      integer(c_int), intent(in) :: ixyz, icoor, imp, maxm, meqn, mwaves, maux, mbc, mx
      real(dp), intent(in) :: ql(*), qr(*), aux1(*), aux2(*), aux3(*), asdq(*)
      real(dp), intent(inout) :: down(*), up(*)

      call transverse3(ixyz, icoor, imp, 0, maxm, meqn, maux, mbc, mx, aux1, aux2, aux3, &
                       asdq, down, up)
   end subroutine rpt3

   subroutine rptt3(ixyz, icoor, imp, impt, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, &
      aux1, aux2, aux3, asdq, down, up) bind(c, name="rm_rptt3")
      integer(c_int), intent(in) :: ixyz, icoor, imp, impt, maxm, meqn, mwaves, maux, mbc, mx
      real(dp), intent(in) :: ql(*), qr(*), aux1(*), aux2(*), aux3(*), asdq(*)
      real(dp), intent(inout) :: down(*), up(*)

      call transverse3(ixyz, icoor, imp, 2*impt - 3, maxm, meqn, maux, mbc, mx, aux1, aux2, aux3, &
                       asdq, down, up)
   end subroutine rptt3

end module riemann_solvers
