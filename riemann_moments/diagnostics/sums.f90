! Sums in a fixed order. Several running ones hide the time that each addition takes.
module sums
   use sparse, only: dp, ip
   implicit none
   private
   public :: total, dot

   integer(ip), parameter :: strands = 16

contains

   pure real(dp) function total(n, values)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: values(n)
      real(dp) :: running(strands)
      integer(ip) :: i

      running = 0
      do i = 0, n - strands, strands
         running = running + values(i + 1:i + strands)
      end do
      total = joined(running) + sum(values(n - mod(n, strands) + 1:))
   end function total

   pure real(dp) function dot(n, a, b)
      integer(ip), intent(in) :: n
      real(dp), intent(in) :: a(n), b(n)
      real(dp) :: running(strands)
      integer(ip) :: i

      running = 0
      do i = 0, n - strands, strands
         running = running + a(i + 1:i + strands)*b(i + 1:i + strands)
      end do
      i = n - mod(n, strands)
      dot = joined(running) + sum(a(i + 1:)*b(i + 1:))
   end function dot

   pure real(dp) function joined(running)
      real(dp), intent(in) :: running(4, 4)

      joined = sum((running(:, 1) + running(:, 2)) + (running(:, 3) + running(:, 4)))
   end function joined

end module sums
