! A square-root information filter in Fortran 2008 that reads and writes srifcheck's text format.
!
!     gfortran -O2 -o srif srif.f90
!     srifcheck verify --exec './srif {case} {result}' --exec-format txt
!
! Equation numbers are those of JPL Technical Memorandum 33-735. The file is in row order, so an array read
! whole has its dimensions reversed: A(:, i) is row i, and Phi(:, :, j) is the transpose of step j's matrix.
program srif
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none

  integer, parameter :: unsupported = 77  ! the exit status for a case outside the program's scope

  ! A key that the file does not have stays unallocated.
  type :: problem
    integer :: n_p = 0, n_x = 0, n_epochs = 0
    integer, allocatable :: epoch(:)
    real(dp), allocatable :: z0(:), z(:), sigma(:), R0(:, :), A(:, :), corr(:, :), M(:, :), Rw(:, :), zw(:, :)
    real(dp), allocatable :: Vp(:, :, :), Phi(:, :, :), G(:, :, :)
  end type

  if (command_argument_count() /= 2) error stop 'usage: srif CASE.txt RESULT.txt'
  call run(read_case(argument(1)), argument(2))

contains

  subroutine run(c, result_path)
    type(problem), intent(in) :: c
    character(*), intent(in) :: result_path
    real(dp), allocatable :: S(:, :), x(:, :), P(:, :, :), sums(:)
    real(dp) :: total
    integer :: n, j, first, last
    n = size(c%z0)
    allocate (S(n, n + 1), x(n, c%n_epochs), P(n, n, c%n_epochs), sums(c%n_epochs))
    S(:, :n) = transpose(c%R0)
    S(:, n + 1) = c%z0
    total = 0
    last = 0
    do j = 1, c%n_epochs
      first = last + 1
      do while (last < size(c%epoch))
        if (c%epoch(last + 1) /= j - 1) exit
        last = last + 1
      end do
      call measurement_update(S, total, whitened(c, first, last))
      sums(j) = total
      call solve(S, x(:, j), P(:, :, j))
      if (allocated(c%Rw) .and. j < c%n_epochs) call time_update(S, c, j)
    end do
    call write_result(result_path, x, P, sums)
  end subroutine

  function argument(position) result(text)
    integer, intent(in) :: position
    character(:), allocatable :: text
    integer :: length
    call get_command_argument(position, length=length)
    allocate (character(length) :: text)
    call get_command_argument(position, text)
  end function

  function read_case(path) result(c)
    character(*), intent(in) :: path
    type(problem) :: c
    character(64) :: key
    integer :: unit, status, ndim, d(3), k
    real(dp), allocatable :: values(:)
    open (newunit=unit, file=path, status='old', action='read')
    do
      ! The labels and the line "end" come last. They have no ndim, so they end the loop.
      d = 1
      read (unit, *, iostat=status) key, ndim, (d(k), k=ndim, 1, -1)
      if (status /= 0) exit
      allocate (values(product(d)))
      if (size(values) > 0) read (unit, *) values
      select case (key)
      case ('format_version'); if (nint(values(1)) /= 1) stop unsupported
      case ('n_p'); c%n_p = nint(values(1))
      case ('n_x'); c%n_x = nint(values(1))
      case ('n_epochs'); c%n_epochs = nint(values(1))
      case ('epoch'); c%epoch = nint(values)
      case ('z0'); c%z0 = values
      case ('z'); c%z = values
      case ('sigma'); c%sigma = values
      case ('R0'); c%R0 = reshape(values, d(:2))
      case ('A'); c%A = reshape(values, d(:2))
      case ('corr'); c%corr = reshape(values, d(:2))
      case ('M'); c%M = reshape(values, d(:2))
      case ('Rw'); c%Rw = reshape(values, d(:2))
      case ('zw'); c%zw = reshape(values, d(:2))
      case ('Vp'); c%Vp = reshape(values, d)
      case ('Phi'); c%Phi = reshape(values, d)
      case ('G'); c%G = reshape(values, d)
      end select
      deallocate (values)
    end do
    close (unit)
    if (.not. allocated(c%R0) .or. c%n_epochs == 0) error stop 'not a case in normal form'
  end function

  ! Seventeen significant digits keep every bit.
  subroutine write_result(path, x, P, sums)
    character(*), intent(in) :: path
    real(dp), intent(in) :: x(:, :), P(:, :, :), sums(:)
    character(*), parameter :: header = '(a, *(1x, i0))', numbers = '(es25.16e3)'
    integer :: unit
    open (newunit=unit, file=path, status='replace', action='write')
    write (unit, header) 'format_version', 0, 1
    write (unit, header) 'estimate', 2, size(sums), size(x, 1)
    write (unit, numbers) x
    write (unit, header) 'covariance', 3, size(sums), size(x, 1), size(x, 1)
    write (unit, numbers) P
    write (unit, header) 'residual_sum', 1, size(sums)
    write (unit, numbers) sums
    write (unit, '(a)') 'end'
    close (unit)
  end subroutine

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

  ! Rows first to last of [A z], with unit covariance: divided by sigma and by the Cholesky factor of corr.
  pure function whitened(c, first, last) result(rows)
    type(problem), intent(in) :: c
    integer, intent(in) :: first, last
    real(dp), allocatable :: rows(:, :), L(:, :)
    integer :: m, i, k
    m = last - first + 1
    allocate (rows(m, size(c%z0) + 1))
    do i = 1, m
      rows(i, :) = [c%A(:, first + i - 1), c%z(first + i - 1)]/c%sigma(first + i - 1)
    end do
    if (.not. allocated(c%corr)) return
    allocate (L(m, m))
    do k = 1, m
      L(k:, k) = c%corr(k:m, first + k - 1) - matmul(L(k:, :k - 1), L(k, :k - 1))
      L(k:, k) = L(k:, k)/sqrt(L(k, k))
      rows(k, :) = (rows(k, :) - matmul(L(k, :k - 1), rows(:k - 1, :)))/L(k, k)
    end do
  end function

  ! Add rows to the information array S = [R z], and e**2 to the residual sum.
  !
  !     | R  z |      | R  z |
  !     | A  z |  ->  | 0  e |
  pure subroutine measurement_update(S, total, rows)
    real(dp), intent(inout) :: S(:, :), total
    real(dp), intent(in) :: rows(:, :)
    real(dp), allocatable :: work(:, :)
    integer :: n
    n = size(S, 1)
    allocate (work(n + size(rows, 1), n + 1))
    work(:n, :) = S
    work(n + 1:, :) = rows
    call triangularise(work)
    S = work(:n, :)
    total = total + sum(work(n + 1:, n + 1)**2)
  end subroutine

  ! Gauss-Jordan elimination on columns turns [Phi; I] into [I; inv(Phi)].
  pure function inverse(Phi)
    real(dp), intent(in) :: Phi(:, :)
    real(dp), allocatable :: inverse(:, :), a(:, :)
    integer :: n, k, l, pivot
    n = size(Phi, 1)
    allocate (a(2*n, n), source=0.0_dp)
    a(:n, :) = Phi
    do k = 1, n
      a(n + k, k) = 1
    end do
    do k = 1, n
      pivot = k - 1 + maxloc(abs(a(k, k:)), 1)
      if (pivot /= k) a(:, [k, pivot]) = a(:, [pivot, k])
      a(k + 1:, k) = a(k + 1:, k)/a(k, k)
      do l = 1, n
        if (l /= k) a(k + 1:, l) = a(k + 1:, l) - a(k + 1:, k)*a(k, l)
      end do
    end do
    inverse = a(n + 1:, :)
  end function

  ! Move S from epoch j to the next. The first n_w columns belong to what is eliminated.
  !
  !     general dynamics (3-1)          epoch-state dynamics (3-4)
  !          w      X'                      p        p'  x'  y
  !     |   Rw      0   zw |            |  -Rw M     Rw  0   0   zw |
  !     | -Rd G    Rd   z  |            | Rp - Rx Vp 0   Rx  Ry  z  |
  !     with Rd = R inv(Phi)
  pure subroutine time_update(S, c, j)
    real(dp), intent(inout) :: S(:, :)
    type(problem), intent(in) :: c
    integer, intent(in) :: j
    real(dp), allocatable :: work(:, :)
    integer :: n, n_w, k
    n = size(S, 1)
    n_w = size(c%Rw, 1)
    allocate (work(n_w + n, n_w + n + 1), source=0.0_dp)
    work(:n_w, n_w + n + 1) = c%zw(:, j)
    if (allocated(c%Phi)) then
      S(:, :n) = matmul(S(:, :n), inverse(transpose(c%Phi(:, :, j))))
      do k = 1, n_w
        work(k, k) = c%Rw(k, j)
        work(n_w + 1:, k) = -matmul(S(:, :n), c%G(k, :, j))
      end do
    else
      do k = 1, n_w
        work(k, k) = -c%Rw(k, j)*c%M(k, j)
        work(k, n_w + k) = c%Rw(k, j)
        work(n_w + 1:, k) = S(:, k) - matmul(S(:, c%n_p + 1:c%n_p + c%n_x), c%Vp(k, :, j))
        S(:, k) = 0
      end do
    end if
    work(n_w + 1:, n_w + 1:) = S
    call triangularise(work)
    S = work(n_w + 1:, n_w + 1:)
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
