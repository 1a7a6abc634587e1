! A starting adapter for srifcheck: a Kalman filter whose predict and update you replace with your own.
!
!     gfortran -O2 -o adapter srifcheck.f90 adapter.f90
!     srifcheck verify --exec './adapter {case} {result}' --exec-format txt --exec-form covariance --algorithm kalman
!
! For another kind of filter, give another form to both c%open and --exec-form, and name the algorithm
! with --algorithm. `srifcheck algorithms` lists the names, and srifcheck.f90 gives the shapes.
!
!     Filter             Form         Prior, c%    Epoch, e%     Step, s%
!     Kalman             covariance   x0, P0       H, R, z       F, Q, offset
!     UD, square-root    factors      x0, P0_root  H, R_root, z  F, Q_root, offset
!     SRIF, information  information  R0, z0       A, z          Phi, G, Rw, zw, offset
!
! Call c%decline('the reason') for a case that your filter cannot take.
program adapter
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use srifcheck
  implicit none
  type(srifcheck_case) :: c
  type(srifcheck_epoch) :: e
  type(srifcheck_step) :: s
  real(dp), allocatable :: x(:), P(:, :)
  integer :: j

  call c%open('covariance', name='my-filter')
  x = c%x0
  P = c%P0
  do j = 1, c%n_epochs
    if (j > 1) then
      s = c%step(j - 1)
      call predict(x, P, s%F, s%Q, s%offset)
    end if
    e = c%epoch(j)
    if (e%m > 0) call update(x, P, e%H, e%R, e%z)
    call c%put('estimate', j, x)
    call c%put('covariance', j, P)
  end do
  call c%close()

contains

  ! REPLACE with your time update.
  subroutine predict(x, P, F, Q, offset)
    real(dp), intent(inout) :: x(:), P(:, :)
    real(dp), intent(in) :: F(:, :), Q(:, :), offset(:)
    x = matmul(F, x) + offset
    P = matmul(matmul(F, P), transpose(F)) + Q
  end subroutine

  ! REPLACE with your measurement update.
  subroutine update(x, P, H, R, z)
    real(dp), intent(inout) :: x(:), P(:, :)
    real(dp), intent(in) :: H(:, :), R(:, :), z(:)
    real(dp) :: HP(size(z), size(x)), K(size(x), size(z))
    HP = matmul(H, P)
    K = transpose(solve(matmul(HP, transpose(H)) + R, HP))
    x = x + matmul(K, z - matmul(H, x))
    P = P - matmul(K, HP)
    P = (P + transpose(P))/2
  end subroutine

  ! The X of A X = B, by Gaussian elimination. A is positive definite, so it needs no pivoting.
  function solve(A, B) result(X)
    real(dp), intent(in) :: A(:, :), B(:, :)
    real(dp), allocatable :: U(:, :), X(:, :)
    integer :: r, k
    allocate (U, source=A)
    allocate (X, source=B)
    do r = 1, size(U, 1)
      U(r + 1:, r) = U(r + 1:, r)/U(r, r)
      do k = r + 1, size(U, 2)
        U(r + 1:, k) = U(r + 1:, k) - U(r + 1:, r)*U(r, k)
      end do
      do k = 1, size(X, 2)
        X(r + 1:, k) = X(r + 1:, k) - U(r + 1:, r)*X(r, k)
      end do
    end do
    do r = size(U, 1), 1, -1
      do k = 1, size(X, 2)
        X(r, k) = X(r, k)/U(r, r)
        X(:r - 1, k) = X(:r - 1, k) - U(:r - 1, r)*X(r, k)
      end do
    end do
  end function

end program
