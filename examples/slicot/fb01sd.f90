! SLICOT's square-root information filter. docs/peers.md has the commands and the findings.
program check_fb01sd
  use srifcheck
  implicit none
  type(srifcheck_case) :: c
  double precision, allocatable :: x(:), R(:, :)
  integer :: j
  call c%open('information', name='FB01SD')
  allocate (x(c%n), R(c%n, c%n), source=0d0)
  ! It needs a triangular root. It makes one itself, if the prior comes as measurements.
  call recursion(c%step(0), srifcheck_epoch(c%n, A=c%R0, z=c%z0))
  do j = 1, c%n_epochs
    call recursion(c%step(j - 1), c%epoch(j))
    call c%put('estimate', j, x)
    call c%put('information_root', j, R)
  end do
  call c%close()
contains
  subroutine recursion(step, e)
    type(srifcheck_step), intent(in) :: step
    type(srifcheck_epoch), intent(in) :: e
    double precision :: LU(c%n, c%n), inverse(c%n, c%n), Rw(c%n_w, c%n_w), errors(e%m)
    double precision :: work((c%n + 3)*(c%n + 2*c%n_w + e%m + 1))
    integer :: iwork(c%n), info, k
    LU = step%Phi
    call dlaset('A', c%n, c%n, 0d0, 1d0, inverse, c%n)
    call dgesv(c%n, c%n, LU, c%n, iwork, inverse, c%n, info)
    if (info /= 0) call c%decline('FB01SD needs the inverse of Phi, which is singular')
    x = x + matmul(inverse, step%offset)
    Rw = 0
    do k = 1, c%n_w
      Rw(k, k) = step%Rw(k)
    end do
    call fb01sd('X', 'N', 'P', c%n, c%n_w, e%m, R, c%n, inverse, c%n, step%G, c%n, [0d0], 1, &
                e%A, max(1, e%m), Rw, max(1, c%n_w), x, e%z, step%zw/step%Rw, errors, tiny(1d0), &
                iwork, work, size(work), info)
    if (all([(abs(R(k, k)) > 1d-14*norm2(R(:, k)), k=1, c%n)])) return  ! its own test depends on the units
    if (any(x /= 0)) call c%decline('FB01SD carries the estimate, which is not determined yet')
  end subroutine
end program
