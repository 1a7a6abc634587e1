! probe FORM ACTION CASE RESULT: see tests/harness/test_starter_readers.py.
program probe
  use srifcheck
  implicit none
  type(srifcheck_case) :: c
  type(srifcheck_epoch) :: e
  type(srifcheck_step) :: s
  character(20) :: form, action
  double precision :: values(1000)
  integer :: j, i
  call get_command_argument(1, form)
  call get_command_argument(2, action)
  call c%open(form, name='a "probe" \ é')
  call c%known_failure('a-*:gain', 'one'//achar(9)//'reason')
  call c%known_failure('b', 'another')
  if (allocated(c%R0)) call show('R0', 0, [c%R0])
  if (allocated(c%z0)) call show('z0', 0, c%z0)
  if (allocated(c%x0)) call show('x0', 0, c%x0)
  if (allocated(c%P0)) call show('P0', 0, [c%P0])
  if (allocated(c%P0_root)) call show('P0_root', 0, [c%P0_root])
  do j = 0, c%n_epochs - 1
    e = c%epoch(j + 1)
    call show('z', j, e%z)
    if (allocated(e%A)) call show('A', j, [e%A])
    if (allocated(e%H)) call show('H', j, [e%H])
    if (allocated(e%R)) call show('R', j, [e%R])
    if (allocated(e%R_root)) call show('R_root', j, [e%R_root])
    if (allocated(e%active)) call show('active', j, merge(1d0, 0d0, e%active))
    if (j == 2) cycle
    values = [((1000d0*j + i)/3, i=1, 1000)]
    call c%put('residual_sum', j + 1, values(1))
    call c%put('estimate', j + 1, values(:c%n))
    call c%put('sensitivity', j + 1, reshape(values, [c%n_p + c%n_x, c%n_y]))
    call c%put('innovation', j + 1, values(:e%m))
    call c%put('gain', j + 1, reshape(values, [c%n, e%m]))
    if (j + 1 < c%n_epochs) call c%put('smoothed_lag_covariance', j + 1, reshape(values, [c%n, c%n]))
  end do
  if (action == 'decline') call c%decline('not 100% "mine"')
  if (action == 'overrun') call c%put('estimate', c%n_epochs + 1, c%x0)
  if (action == 'reshape') call c%put('estimate', 1, c%x0(2:))
  if (action == 'turn') call c%put('gain', c%n_epochs, e%H)
  do j = -1, c%n_epochs - 1
    s = c%step(j + 1)
    call show('offset', j, s%offset)
    if (allocated(s%Phi)) call show('Phi', j, [s%Phi])
    if (allocated(s%G)) call show('G', j, [s%G])
    if (allocated(s%Rw)) call show('Rw', j, s%Rw)
    if (allocated(s%zw)) call show('zw', j, s%zw)
    if (allocated(s%F)) call show('F', j, [s%F])
    if (allocated(s%Q)) call show('Q', j, [s%Q])
    if (allocated(s%Q_root)) call show('Q_root', j, [s%Q_root])
  end do
  call c%close()
contains
  subroutine show(key, j, a)
    character(*), intent(in) :: key
    integer, intent(in) :: j
    double precision, intent(in) :: a(:)
    write (*, '(a, 1x, i0, *(es26.16e3))') key, j, a
  end subroutine
end program
