! A square-root information filter in Fortran 2008. From the root of the checkout:
!
!     gfortran -O2 -o srif harness/starters/srifcheck.f90 examples/fortran/srif.f90
!     srifcheck verify --exec './srif {case} {result}' --exec-format txt --exec-form information --accepts all
!
! Equation numbers are those of JPL Technical Memorandum 33-735.
program srif
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use srifcheck
  implicit none
  type(srifcheck_case) :: c
  real(dp), allocatable :: S(:, :), x(:), P(:, :)
  real(dp) :: total
  integer :: j

  call c%open('information', name='fortran-srif')
  allocate (x(c%n), P(c%n, c%n))
  S = reshape([c%R0, c%z0], [c%n, c%n + 1])
  total = 0
  do j = 1, c%n_epochs
    if (j > 1) call time_update(S, c%step(j - 1))
    call measurement_update(S, total, c%epoch(j))
    call solve(S, x, P)
    call c%put('estimate', j, x)
    call c%put('covariance', j, P)
    call c%put('residual_sum', j, total)
  end do
  call c%close()

contains

  ! Make a upper triangular by Householder reflections (Appendix A).
  pure subroutine triangularise(a)
    real(dp), intent(inout) :: a(:, :)
    real(dp) :: largest, norm
    integer :: k, l
    do k = 1, minval(shape(a))
      largest = maxval(abs(a(k:, k)))
      if (largest <= 0) cycle
      a(k:, k) = a(k:, k)/largest  ! scaled, so that no square overflows or underflows
      norm = sign(sqrt(sum(a(k:, k)**2)), a(k, k))  ! this sign avoids cancellation
      a(k, k) = a(k, k) + norm
      do l = k + 1, size(a, 2)
        a(k:, l) = a(k:, l) - dot_product(a(k:, k), a(k:, l))/(norm*a(k, k))*a(k:, k)
      end do
      a(k, k) = -norm*largest
      a(k + 1:, k) = 0
    end do
  end subroutine

  ! Add an epoch's rows to the information array S = [R z], and e**2 to the residual sum.
  !
  !     | R  z |      | R  z |
  !     | A  z |  ->  | 0  e |
  pure subroutine measurement_update(S, total, epoch)
    real(dp), intent(inout) :: S(:, :), total
    type(srifcheck_epoch), intent(in) :: epoch
    real(dp), allocatable :: work(:, :)
    integer :: n
    n = size(S, 1)
    allocate (work(n + epoch%m, n + 1))
    work(:n, :) = S
    work(n + 1:, :n) = epoch%A
    work(n + 1:, n + 1) = epoch%z
    call triangularise(work)
    S = work(:n, :)
    total = total + sum(work(n + 1:, n + 1)**2)
  end subroutine

  ! The unknown whose term in an equation is largest. An unknown is taken to be as large as the information on
  ! it allows, and one with no information outweighs all others.
  pure integer function largest_term(coefficients, information)
    real(dp), intent(in) :: coefficients(:), information(:)
    largest_term = maxloc(abs(coefficients), 1, mask=abs(coefficients) > 0 .and. information <= 0)
    if (largest_term == 0) largest_term = maxloc(abs(coefficients)/max(information, tiny(1.0_dp)), 1)
  end function

  ! Use each of the first n rows, which hold exactly, to take one unknown out of the rows below it.
  pure subroutine eliminate(work, n, unknowns)
    real(dp), intent(inout) :: work(:, :)
    integer, intent(in) :: n, unknowns
    real(dp) :: information(unknowns)
    integer :: r, k, pivot
    information = maxval(abs(work(n + 1:, :unknowns)), 1)
    do r = 1, n
      pivot = r - 1 + largest_term(work(r, r:unknowns), information(r:))
      if (pivot /= r) then
        information([r, pivot]) = information([pivot, r])
        work(:, [r, pivot]) = work(:, [pivot, r])
      end if
      work(r + 1:, r) = work(r + 1:, r)/work(r, r)
      do k = r + 1, size(work, 2)
        work(r + 1:, k) = work(r + 1:, k) - work(r + 1:, r)*work(r, k)
      end do
    end do
  end subroutine

  ! Move S to the next epoch (3-1, 3-10).
  !
  !        X    w   X'
  !     | Phi   G  -I  -offset |    exact
  !     |  0   Rw   0     zw   |
  !     |  R    0   0     z    |
  !
  ! The exact rows take n of the unknowns X and w out of the others, and triangularisation takes out the rest.
  ! To choose X always is to form R inv(Phi). Choosing the largest terms loses nothing where Phi is singular.
  pure subroutine time_update(S, step)
    real(dp), intent(inout) :: S(:, :)
    type(srifcheck_step), intent(in) :: step
    real(dp), allocatable :: work(:, :)
    integer :: n, unknowns, k
    n = size(S, 1)
    unknowns = n + size(step%Rw)
    allocate (work(n + unknowns, unknowns + n + 1), source=0.0_dp)
    work(:n, :n) = step%Phi
    work(:n, n + 1:unknowns) = step%G
    do k = 1, n
      work(k, unknowns + k) = -1
    end do
    do k = 1, size(step%Rw)
      work(n + k, n + k) = step%Rw(k)
    end do
    work(unknowns + 1:, :n) = S(:, :n)
    work(:, unknowns + n + 1) = [-step%offset, step%zw, S(:, n + 1)]
    call eliminate(work, n, unknowns)
    call triangularise(work(n + 1:, n + 1:))
    S = work(unknowns + 1:, unknowns + 1:)
  end subroutine

  ! x = inv(R) z and P = inv(R) inv(R)' (2-13). While R is singular these are not finite, and are not judged.
  pure subroutine solve(S, x, P)
    real(dp), intent(in) :: S(:, :)
    real(dp), intent(out) :: x(:), P(:, :)
    real(dp), allocatable :: both(:, :)  ! [inv(R) x]
    integer :: n, i
    n = size(S, 1)
    allocate (both(n, n + 1), source=0.0_dp)
    both(:, n + 1) = S(:, n + 1)
    do i = n, 1, -1
      both(i, i) = 1
      both(i, :) = (both(i, :) - matmul(S(i, i + 1:n), both(i + 1:, :)))/S(i, i)
    end do
    x = both(:, n + 1)
    P = matmul(both(:, :n), transpose(both(:, :n)))
  end subroutine

end program
