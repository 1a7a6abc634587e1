! SLICOT's conventional Kalman filter. docs/peers.md has the commands and the findings.
program check_fb01vd
  use, intrinsic :: ieee_arithmetic
  use srifcheck
  implicit none
  type(srifcheck_case) :: c
  type(srifcheck_epoch) :: e
  type(srifcheck_step) :: s, identity
  double precision, allocatable :: x(:), P(:, :), K(:, :), work(:)
  integer, allocatable :: iwork(:)
  integer :: n, j, i, info
  call c%open('covariance', name='FB01VD')
  n = c%n
  x = c%x0
  P = c%P0
  identity = c%step(0)
  do j = 1, c%n_epochs
    call c%put('predicted_estimate', j, x)
    call c%put('predicted_covariance', j, P)
    e = c%epoch(j)
    s = c%step(j)
    allocate (K(n, e%m), iwork(e%m), work((n + 3)*(n + e%m)))
    call fb01vd(n, n, e%m, P, n, s%F, n, identity%F, n, e%H, max(1, e%m), s%Q, n, e%R, max(1, e%m), K, n, &
                tiny(1d0), iwork, work, size(work), info)
    if (info /= 0) then  ! it has broken down, which is judged as NaN
      P = ieee_value(1d0, ieee_quiet_nan)
      K = ieee_value(1d0, ieee_quiet_nan)
    end if
    do i = 1, n  ! it updates the upper triangle alone
      P(i, :i) = P(:i, i)
    end do
    x = x + matmul(K, e%z - matmul(e%H, x))
    call c%put('gain', j, K)
    call c%put('estimate', j, x)
    x = matmul(s%F, x) + s%offset
    deallocate (K, iwork, work)
  end do
  call c%close()
end program
