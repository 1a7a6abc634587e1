! Logs a running filter, for `srifcheck verify --run`. Fortran 2008, in single or double precision.
!
!     open (newunit=run, file='run.log', status='replace')
!     call srifcheck_log_start(run, P0=P, nominal=x)
!     do ...
!         ... your time update ...
!         call srifcheck_log_predict(run, Phi, Q, nominal=x, covariance=P)
!         ... your measurement update, with prefit = z - h(x) ...
!         call srifcheck_log_update(run, H, R, prefit, state=x, covariance=P)
!     end do
!
! Each call comes after the step that it logs, and each record is flushed. Pick states or rows out of a larger
! array with a section, such as P(used, used), and give `states=used` where they change. For any other
! argument of the log format, such as a diagonal R or a root, make the record with begin, put and end.
module srifcheck_log
    use, intrinsic :: iso_fortran_env, only: real32, real64
    implicit none
    private
    public :: srifcheck_log_start, srifcheck_log_predict, srifcheck_log_resume, srifcheck_log_update
    public :: srifcheck_log_reset, srifcheck_log_begin, srifcheck_log_put, srifcheck_log_end

    !> One argument of a record, by name: a number, a vector or a matrix, real or integer.
    interface srifcheck_log_put
        module procedure put_number, put_vector, put_matrix
    end interface

contains

    !> The prior. For a batch fit that has none, give `states` alone.
    subroutine srifcheck_log_start(unit, P0, x0, nominal, states)
        integer, intent(in) :: unit
        class(*), intent(in), optional :: P0(:, :), x0(:), nominal(:)
        integer, intent(in), optional :: states(:)
        call srifcheck_log_begin(unit, 'start')
        if (present(P0)) call put_matrix(unit, 'P0', P0)
        if (present(x0)) call put_vector(unit, 'x0', x0)
        if (present(nominal)) call put_vector(unit, 'nominal', nominal)
        if (present(states)) call put_vector(unit, 'states', states)
        call srifcheck_log_end(unit)
    end subroutine

    !> A time update. With `nominal`, an `estimate` that is left out is 0: the state is the nominal.
    subroutine srifcheck_log_predict(unit, Phi, Q, G, nominal, states, estimate, covariance)
        integer, intent(in) :: unit
        class(*), intent(in) :: Phi(:, :)
        class(*), intent(in), optional :: Q(:, :), G(:, :), nominal(:), estimate(:), covariance(:, :)
        integer, intent(in), optional :: states(:)
        integer :: zeros(size(Phi, 1))
        zeros = 0
        call srifcheck_log_begin(unit, 'predict')
        call put_matrix(unit, 'Phi', Phi)
        if (present(Q)) call put_matrix(unit, 'Q', Q)
        if (present(G)) call put_matrix(unit, 'G', G)
        if (present(nominal)) call put_vector(unit, 'nominal', nominal)
        if (present(states)) call put_vector(unit, 'states', states)
        if (present(estimate)) call put_vector(unit, 'estimate', estimate)
        if (present(nominal) .and. .not. present(estimate)) call put_vector(unit, 'estimate', zeros)
        if (present(covariance)) call put_matrix(unit, 'covariance', covariance)
        call srifcheck_log_end(unit)
    end subroutine

    !> Where the filter stands after steps that were not logged.
    subroutine srifcheck_log_resume(unit, P, x, nominal, states)
        integer, intent(in) :: unit
        class(*), intent(in) :: P(:, :)
        class(*), intent(in), optional :: x(:), nominal(:)
        integer, intent(in), optional :: states(:)
        call srifcheck_log_begin(unit, 'resume')
        call put_matrix(unit, 'P', P)
        if (present(x)) call put_vector(unit, 'x', x)
        if (present(nominal)) call put_vector(unit, 'nominal', nominal)
        if (present(states)) call put_vector(unit, 'states', states)
        call srifcheck_log_end(unit)
    end subroutine

    !> A measurement update. Give the deviation as `estimate`, or else the whole state as `state`.
    subroutine srifcheck_log_update(unit, H, R, prefit, estimate, state, covariance)
        integer, intent(in) :: unit
        class(*), intent(in) :: H(:, :), R(:, :), prefit(:)
        class(*), intent(in), optional :: estimate(:), state(:), covariance(:, :)
        call srifcheck_log_begin(unit, 'update')
        call put_matrix(unit, 'H', H)
        call put_matrix(unit, 'R', R)
        call put_vector(unit, 'prefit', prefit)
        if (present(estimate)) call put_vector(unit, 'estimate', estimate)
        if (present(state)) call put_vector(unit, 'state', state)
        if (present(covariance)) call put_matrix(unit, 'covariance', covariance)
        call srifcheck_log_end(unit)
    end subroutine

    !> What a filter of deviations added to its nominal.
    subroutine srifcheck_log_reset(unit, correction)
        integer, intent(in) :: unit
        class(*), intent(in) :: correction(:)
        call srifcheck_log_begin(unit, 'reset')
        call put_vector(unit, 'correction', correction)
        call srifcheck_log_end(unit)
    end subroutine

    !> `word` is 'start', 'predict', 'resume', 'update' or 'reset'.
    subroutine srifcheck_log_begin(unit, word)
        integer, intent(in) :: unit
        character(*), intent(in) :: word
        write (unit, '(a)') trim(word)
        if (word == 'start') write (unit, '(a)') 'format_version 0 1'
    end subroutine

    subroutine srifcheck_log_end(unit)
        integer, intent(in) :: unit
        write (unit, '(a)') 'end'
        flush (unit)
    end subroutine

    subroutine put_number(unit, key, a)
        integer, intent(in) :: unit
        character(*), intent(in) :: key
        class(*), intent(in) :: a
        write (unit, '(a, " 0")') trim(key)
        call put_entry(unit, a)
    end subroutine

    subroutine put_vector(unit, key, a)
        integer, intent(in) :: unit
        character(*), intent(in) :: key
        class(*), intent(in) :: a(:)
        integer :: i
        write (unit, '(a, " 1 ", i0)') trim(key), size(a)
        do i = 1, size(a)
            call put_entry(unit, a(i))
        end do
    end subroutine

    !> A log is in row order.
    subroutine put_matrix(unit, key, a)
        integer, intent(in) :: unit
        character(*), intent(in) :: key
        class(*), intent(in) :: a(:, :)
        integer :: i, k
        write (unit, '(a, " 2 ", i0, " ", i0)') trim(key), size(a, 1), size(a, 2)
        do i = 1, size(a, 1)
            do k = 1, size(a, 2)
                call put_entry(unit, a(i, k))
            end do
        end do
    end subroutine

    !> 17 digits give every bit back.
    subroutine put_entry(unit, a)
        integer, intent(in) :: unit
        class(*), intent(in) :: a
        select type (a)
        type is (real(real64))
            write (unit, '(es24.16e3)') a
        type is (real(real32))
            write (unit, '(es24.16e3)') real(a, real64)
        type is (integer)
            write (unit, '(i0)') a
        class default
            error stop 'srifcheck_log: an array must be real32, real64 or default integer'
        end select
    end subroutine

end module
