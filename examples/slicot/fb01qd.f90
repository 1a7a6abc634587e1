! SLICOT's square-root covariance filter. docs/peers.md has the commands and the findings.
program check_fb01qd
  use srifcheck
  implicit none
  type(srifcheck_case) :: c
  type(srifcheck_step) :: prior
  double precision, allocatable :: x(:), S(:, :), x_filtered(:), S_filtered(:, :)
  integer :: j
  call c%open('factors', name='FB01QD')
  ! It needs a lower triangular root. It makes one itself, if the prior comes as the noise of a step from 0.
  prior = srifcheck_step(offset=c%x0, F=0*c%P0_root, Q_root=c%P0_root)
  x = 0*c%x0
  S = 0*c%P0_root
  call recursion(x, S, srifcheck_epoch(0, z=x(:0), H=S(:0, :), R_root=S(:0, :0)), prior)
  do j = 1, c%n_epochs
    call c%put('predicted_estimate', j, x)
    call c%put('predicted_covariance', j, matmul(S, transpose(S)))
    x_filtered = x
    S_filtered = S
    call recursion(x_filtered, S_filtered, c%epoch(j), c%step(0))  ! this step changes nothing
    call c%put('estimate', j, x_filtered)
    call c%put('covariance_root', j, S_filtered)
    call recursion(x, S, c%epoch(j), c%step(j))
  end do
  call c%close()
contains
  subroutine recursion(x, S, e, step)
    double precision, intent(inout) :: x(c%n), S(c%n, c%n)
    type(srifcheck_epoch), intent(in) :: e
    type(srifcheck_step), intent(in) :: step
    double precision :: K(c%n, e%m), R(e%m, e%m), work((c%n + 3)*(2*c%n + c%n_w + e%m))
    integer :: iwork(e%m), info
    R = e%R_root
    K = huge(1d0)  ! an output, so this shows any entry that it does not set
    call fb01qd('K', 'P', c%n, size(step%Q_root, 2), e%m, S, c%n, step%F, c%n, step%Q_root, c%n, [0d0], 1, &
                e%H, max(1, e%m), R, max(1, e%m), K, c%n, tiny(1d0), iwork, work, size(work), info)
    if (info /= 0) call c%decline('FB01QD finds the covariance of the innovations singular')
    x = matmul(step%F, x) + matmul(K, e%z - matmul(e%H, x)) + step%offset
  end subroutine
end program
