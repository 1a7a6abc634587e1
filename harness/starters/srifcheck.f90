! Reads a srifcheck case and writes a result, for --exec-format txt. Fortran 2008.
!
!     call c%open('covariance')
!     do j = 1, c%n_epochs
!       s = c%step(j - 1)
!       e = c%epoch(j)
!       ... predict with s%F, s%Q and s%offset; update with e%H, e%R and e%z ...
!       call c%put('estimate', j, x)
!     end do
!     call c%close()
!
! Epochs count from 1 here, and from 0 in srifcheck's reports. Arrays are real64, in their natural shapes, and
! are your own copies. Those of the other forms are not allocated.
! On an error, a procedure prints one line and ends the program with status 1.
module srifcheck
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: error_unit, output_unit, real64
  implicit none
  private
  public :: srifcheck_case, srifcheck_epoch, srifcheck_step

  ! The m measurement rows of one epoch. m may be 0.
  type :: srifcheck_epoch
    integer :: m = 0
    real(real64), allocatable :: z(:)          ! m
    real(real64), allocatable :: A(:, :)       ! m x n, information: A X = z - noise of unit covariance
    real(real64), allocatable :: H(:, :)       ! m x n, covariance and factors: z = H X + noise
    real(real64), allocatable :: R(:, :)       ! m x m, covariance: that of the noise
    real(real64), allocatable :: R_root(:, :)  ! m x m, factors: lower triangular, with R = R_root R_root'
    logical, allocatable :: active(:)          ! n, which slots hold a state; only with changing states
  end type

  ! The step from one epoch to the next.
  type :: srifcheck_step
    real(real64), allocatable :: offset(:)           ! n
    real(real64), allocatable :: Phi(:, :), G(:, :)  ! n x n, n x n_w, information: X' = Phi X + offset + G w
    real(real64), allocatable :: Rw(:), zw(:)        ! n_w each, information: Rw w = zw - noise of variance 1
    real(real64), allocatable :: F(:, :)             ! n x n, covariance, factors: X' = F X + offset + noise
    real(real64), allocatable :: Q(:, :)             ! n x n, covariance: that of the noise
    real(real64), allocatable :: Q_root(:, :)        ! n x n_w, factors: Q = Q_root Q_root'
  end type

  ! One key of a file: an array, or else the quoted texts of its line. The file is in row order, so the
  ! array's axes are reversed: values(:, :, j) is the transpose of entry j.
  type :: item
    character(:), allocatable :: key, texts
    integer :: ndim = 0
    real(real64), allocatable :: values(:, :, :)
  end type

  type :: srifcheck_case
    integer :: n = 0, n_p = 0, n_x = 0, n_y = 0  ! the states [p, x, y]: n = n_p + n_x + n_y
    integer :: n_w = 0                           ! the noise inputs of each step; 0 in the covariance form
    integer :: n_epochs = 0
    real(real64), allocatable :: R0(:, :), z0(:)  ! information: R0 X = z0 - noise; R0 may be singular or full
    real(real64), allocatable :: x0(:)            ! covariance and factors: the prior's mean
    real(real64), allocatable :: P0(:, :)         ! covariance
    real(real64), allocatable :: P0_root(:, :)    ! factors: upper triangular, with P0 = P0_root P0_root'
    character(:), allocatable, private :: form, case_path, result_path, implementation, known_failures
    integer, allocatable, private :: rows_before(:)
    type(item), allocatable, private :: inputs(:), outputs(:)
  contains
    ! call c%open(form [, name]) reads the case. The program's last two arguments are the case file and the
    ! result file. form is 'information', 'covariance' or 'factors', and must be what --exec-form says.
    ! name labels the program in the reports.
    procedure :: open => open_case
    ! c%epoch(j) has the measurements of epoch j, for j from 1 to n_epochs.
    procedure :: epoch => get_epoch
    ! c%step(j) leads from epoch j to epoch j + 1. Steps 0 and n_epochs change nothing: their transition is
    ! the identity, and they add no noise. So a loop needs no special first or last turn.
    procedure :: step => get_step
    ! call c%put(output, j, value) stores epoch j's part of an output: x(n) for 'estimate', P(n, n) for
    ! 'covariance', v(m) for 'innovation', K(n, m) for 'gain', a scalar for 'residual_sum', and so on.
    ! What is never put is NaN.
    generic :: put => put_scalar, put_vector, put_matrix
    ! call c%known_failure(pattern, reason) declares a failure that you accept, as in 'lauchli-*:covariance'.
    procedure :: known_failure
    ! call c%decline(reason) ends the program with status 77: the case is outside the filter's scope.
    procedure :: decline
    ! call c%close() writes the result.
    procedure :: close => close_case
    procedure, private :: put_scalar, put_vector, put_matrix
  end type

  character(*), parameter :: by_row(*) = [character(19) :: &
    'residual', 'smoothed_residual', 'innovation', 'innovation_variance', 'gain']
  character(*), parameter :: by_step = 'smoothed_lag_covariance'

  interface
    subroutine c_exit(status) bind(c, name='exit')
      import :: c_int
      integer(c_int), value :: status
    end subroutine
  end interface

contains

  ! ---- Helpers ----

  ! STOP would print a line of its own, after the one that srifcheck is to show.
  subroutine leave(status, message)
    integer, intent(in) :: status
    character(*), intent(in) :: message
    flush (output_unit)
    write (error_unit, '(a)') message
    flush (error_unit)
    call c_exit(int(status, c_int))
  end subroutine

  subroutine check_range(what, j, first, last)
    character(*), intent(in) :: what
    integer, intent(in) :: j, first, last
    character(80) :: message
    if (first <= j .and. j <= last) return
    write (message, '(3(a, i0))') ': j is ', j, ', but must be from ', first, ' to ', last
    call leave(1, what//trim(message))
  end subroutine

  function argument(position) result(text)
    integer, intent(in) :: position
    character(:), allocatable :: text
    integer :: length
    call get_command_argument(position, length=length)
    allocate (character(length) :: text)
    call get_command_argument(position, text)
  end function

  ! A blank and then the text, quoted as in JSON.
  function quoted(text)
    character(*), intent(in) :: text
    character(:), allocatable :: quoted
    integer :: i
    quoted = ' "'
    do i = 1, len_trim(text)
      if (text(i:i) == '"' .or. text(i:i) == achar(92)) quoted = quoted//achar(92)
      quoted = quoted//merge(' ', text(i:i), text(i:i) < ' ')
    end do
    quoted = quoted//'"'
  end function

  ! Where a key is among the items, or 0.
  pure integer function place(items, key)
    type(item), intent(in) :: items(:)
    character(*), intent(in) :: key
    do place = size(items), 1, -1
      if (items(place)%key == key) return
    end do
  end function

  subroutine append(items, key)
    type(item), allocatable, intent(inout) :: items(:)
    character(*), intent(in) :: key
    type(item), allocatable :: longer(:)
    integer :: i
    allocate (longer(size(items) + 1))
    do i = 1, size(items)
      call move_alloc(items(i)%key, longer(i)%key)
      call move_alloc(items(i)%texts, longer(i)%texts)
      call move_alloc(items(i)%values, longer(i)%values)
      longer(i)%ndim = items(i)%ndim
    end do
    longer(size(longer))%key = key
    longer(size(longer))%texts = ''
    call move_alloc(longer, items)
  end subroutine

  ! ---- Reading ----

  subroutine read_line(unit, line, status)
    integer, intent(in) :: unit
    character(:), allocatable, intent(out) :: line
    integer, intent(out) :: status
    character(:), allocatable :: piece
    integer :: length
    line = ''
    status = 0
    do while (status == 0)
      piece = repeat(' ', len(line) + 256)
      length = 0
      read (unit, '(a)', advance='no', size=length, iostat=status) piece
      line = line//piece(:length)
    end do
    if (is_iostat_eor(status)) status = 0
  end subroutine

  ! Read an item, from the words that follow its key.
  subroutine read_item(unit, words, this, status)
    integer, intent(in) :: unit
    character(*), intent(in) :: words
    type(item), intent(inout) :: this
    integer, intent(out) :: status
    integer :: ndim, d(3), k
    status = 0
    if (index(words, ' "') == 1) then
      this%texts = words
      return
    end if
    d = 1
    ndim = 0
    read (words, *, iostat=status) ndim, (d(4 - k), k=1, min(ndim, 3))
    if (status == 0) allocate (this%values(d(1), d(2), d(3)), stat=status)
    if (status == 0 .and. all(d > 0)) read (unit, *, iostat=status) this%values
  end subroutine

  subroutine read_file(c)
    type(srifcheck_case), intent(inout) :: c
    character(:), allocatable :: line
    integer :: unit, status, blank
    open (newunit=unit, file=c%case_path, status='old', action='read', iostat=status)
    if (status /= 0) call leave(1, 'cannot open the case file '//c%case_path)
    allocate (c%inputs(0))
    do
      call read_line(unit, line, status)
      blank = index(line, ' ')
      if (status /= 0 .or. blank == 0) exit
      call append(c%inputs, line(:blank - 1))
      call read_item(unit, line(blank:), c%inputs(size(c%inputs)), status)
      if (status /= 0) exit
    end do
    close (unit)
    if (place(c%inputs, 'n_epochs') == 0) then
      call leave(1, 'the case file is not plain text: add --exec-format txt --exec-form '//c%form)
    end if
    if (line /= 'end') call leave(1, c%case_path//': is truncated or damaged')
    if (place(c%inputs, 'form') > 0) then
      if (texts_of(c, 'form') == quoted(c%form)) return
    end if
    call leave(1, 'the case file is in another form: add --exec-form '//c%form)
  end subroutine

  integer function required(c, key)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    required = place(c%inputs, key)
    if (required == 0) call leave(1, 'the case file has no '//key//': add --exec-form '//c%form)
  end function

  function texts_of(c, key) result(texts)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    character(:), allocatable :: texts
    integer :: at
    at = required(c, key)
    texts = c%inputs(at)%texts
  end function

  ! The length of an array's first, second or third axis in the file.
  integer function length_of(c, key, axis)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    integer, intent(in) :: axis
    integer :: at
    at = required(c, key)
    if (.not. allocated(c%inputs(at)%values)) call leave(1, c%case_path//': '//key//' is not an array')
    length_of = size(c%inputs(at)%values, 4 - axis)
  end function

  ! The leading columns of some rows of a matrix or vector: those after row `before`.
  function rows_of(c, key, before, rows, columns) result(a)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    integer, intent(in) :: before, rows, columns
    real(real64), allocatable :: a(:, :)
    integer :: at
    at = required(c, key)
    if (any([length_of(c, key, 1), length_of(c, key, 2)] < [before + rows, columns])) then
      call leave(1, c%case_path//': '//key//' has the wrong shape')
    end if
    allocate (a(rows, columns))
    a = transpose(c%inputs(at)%values(1, :columns, before + 1:before + rows))
  end function

  function vector_of(c, key, before, length) result(v)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    integer, intent(in) :: before, length
    real(real64) :: v(length)
    v = reshape(rows_of(c, key, before, length, 1), [length])
  end function

  integer function count_of(c, key)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    count_of = nint(sum(vector_of(c, key, 0, 1)))
  end function

  subroutine count_rows(c)
    type(srifcheck_case), intent(inout) :: c
    integer, allocatable :: epoch(:)
    integer :: j, row
    allocate (epoch(length_of(c, 'epoch', 1)))
    epoch = nint(vector_of(c, 'epoch', 0, size(epoch)))
    allocate (c%rows_before(c%n_epochs + 1), source=0)
    row = 0
    do j = 1, c%n_epochs
      do while (row < size(epoch))
        if (epoch(row + 1) /= j - 1) exit
        row = row + 1
      end do
      c%rows_before(j + 1) = row
    end do
    if (row < size(epoch)) call leave(1, c%case_path//': epoch is out of order or of range')
  end subroutine

  subroutine open_case(c, form, name)
    class(srifcheck_case), intent(out) :: c
    character(*), intent(in) :: form
    character(*), intent(in), optional :: name
    if (command_argument_count() < 2) call leave(1, 'usage: '//argument(0)//' CASE.txt RESULT.txt')
    if (form /= 'information' .and. form /= 'covariance' .and. form /= 'factors') then
      call leave(1, 'open: the form is information, covariance or factors, not '//form)
    end if
    c%form = trim(form)
    c%case_path = argument(command_argument_count() - 1)
    c%result_path = argument(command_argument_count())
    c%known_failures = ''
    if (present(name)) c%implementation = quoted(name)
    allocate (c%outputs(0))
    call read_file(c)
    c%n_p = count_of(c, 'n_p')
    c%n_x = count_of(c, 'n_x')
    c%n_y = count_of(c, 'n_y')
    c%n = c%n_p + c%n_x + c%n_y
    c%n_epochs = count_of(c, 'n_epochs')
    call count_rows(c)
    select case (form)
    case ('information')
      c%n_w = length_of(c, 'G', 3)
      c%R0 = rows_of(c, 'R0', 0, c%n, c%n)
      c%z0 = vector_of(c, 'z0', 0, c%n)
    case ('covariance')
      c%x0 = vector_of(c, 'x0', 0, c%n)
      c%P0 = rows_of(c, 'P0', 0, c%n, c%n)
    case ('factors')
      c%n_w = length_of(c, 'Q_root', 3)
      c%x0 = vector_of(c, 'x0', 0, c%n)
      c%P0_root = rows_of(c, 'P0_root', 0, c%n, c%n)
    end select
  end subroutine

  ! ---- Epochs and steps ----

  function get_epoch(c, j) result(e)
    class(srifcheck_case), intent(in) :: c
    integer, intent(in) :: j
    type(srifcheck_epoch) :: e
    integer :: before
    call check_range('epoch', j, 1, c%n_epochs)
    before = c%rows_before(j)
    e%m = c%rows_before(j + 1) - before
    allocate (e%z, source=vector_of(c, 'z', before, e%m))
    if (c%form == 'information') allocate (e%A, source=rows_of(c, 'A', before, e%m, c%n))
    if (c%form /= 'information') allocate (e%H, source=rows_of(c, 'H', before, e%m, c%n))
    if (c%form == 'covariance') allocate (e%R, source=rows_of(c, 'R', before, e%m, e%m))
    if (c%form == 'factors') allocate (e%R_root, source=rows_of(c, 'R_root', before, e%m, e%m))
    if (place(c%inputs, 'active') == 0) return
    allocate (e%active, source=reshape(rows_of(c, 'active', j - 1, 1, c%n), [c%n]) > 0)
  end function

  ! Step j's matrix. In a step that changes nothing, it is `idle` on the diagonal.
  function step_matrix(c, key, j, columns, idle) result(a)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    integer, intent(in) :: j, columns, idle
    real(real64) :: a(c%n, columns)
    integer :: at, k
    at = required(c, key)
    if (any([(length_of(c, key, k), k=1, 3)] /= [c%n_epochs - 1, c%n, columns])) then
      call leave(1, c%case_path//': '//key//' has the wrong shape')
    end if
    if (0 < j .and. j < c%n_epochs) then
      a = transpose(c%inputs(at)%values(:, :, j))
    else
      a = 0
      do k = 1, min(c%n, columns)
        a(k, k) = idle
      end do
    end if
  end function

  ! Step j's vector. In a step that changes nothing, it is `idle` throughout.
  function step_vector(c, key, j, length, idle) result(v)
    type(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: key
    integer, intent(in) :: j, length, idle
    real(real64) :: v(length)
    v = idle
    if (0 < j .and. j < c%n_epochs) v = reshape(rows_of(c, key, j - 1, 1, length), [length])
  end function

  function get_step(c, j) result(s)
    class(srifcheck_case), intent(in) :: c
    integer, intent(in) :: j
    type(srifcheck_step) :: s
    call check_range('step', j, 0, c%n_epochs)
    allocate (s%offset, source=step_vector(c, 'offset', j, c%n, idle=0))
    if (c%form == 'information') then
      allocate (s%Phi, source=step_matrix(c, 'Phi', j, c%n, idle=1))
      allocate (s%G, source=step_matrix(c, 'G', j, c%n_w, idle=0))
      allocate (s%Rw, source=step_vector(c, 'Rw', j, c%n_w, idle=1))
      allocate (s%zw, source=step_vector(c, 'zw', j, c%n_w, idle=0))
    else
      allocate (s%F, source=step_matrix(c, 'F', j, c%n, idle=1))
      if (c%form == 'covariance') allocate (s%Q, source=step_matrix(c, 'Q', j, c%n, idle=0))
      if (c%form == 'factors') allocate (s%Q_root, source=step_matrix(c, 'Q_root', j, c%n_w, idle=0))
    end if
  end function

  ! ---- Writing ----

  ! Store the entries of an output that follow entry `before`. It has `length` in all, and `ndim` axes.
  subroutine store(c, output, ndim, length, before, entries)
    type(srifcheck_case), intent(inout) :: c
    character(*), intent(in) :: output
    integer, intent(in) :: ndim, length, before
    real(real64), intent(in) :: entries(:, :, :)
    integer :: at
    at = place(c%outputs, output)
    if (at == 0) then
      call append(c%outputs, trim(output))
      at = size(c%outputs)
      c%outputs(at)%ndim = ndim
      allocate (c%outputs(at)%values(size(entries, 1), size(entries, 2), length))
      c%outputs(at)%values = ieee_value(1.0_real64, ieee_quiet_nan)
    end if
    if (any(shape(c%outputs(at)%values) /= [size(entries, 1), size(entries, 2), length])) then
      call leave(1, trim(output)//': its shape differs from one epoch to another')
    end if
    c%outputs(at)%values(:, :, before + 1:before + size(entries, 3)) = entries
  end subroutine

  ! `rank` is that of the caller's array, which has become the matrix `a`.
  subroutine put_any(c, output, j, a, rank)
    type(srifcheck_case), intent(inout) :: c
    character(*), intent(in) :: output
    integer, intent(in) :: j, rank
    real(real64), intent(in) :: a(:, :)
    integer :: last, m, width
    last = merge(c%n_epochs - 1, c%n_epochs, output == by_step)
    call check_range(trim(output), j, 1, last)
    if (all(output /= by_row)) then
      call store(c, output, rank + 1, last, j - 1, reshape(transpose(a), [size(a, 2), size(a, 1), 1]))
      return
    end if
    m = c%rows_before(j + 1) - c%rows_before(j)
    width = merge(c%n, 1, output == 'gain')
    if (size(a) /= width*m .or. (output == 'gain' .and. size(a, 1) /= c%n)) then
      call leave(1, trim(output)//': needs an entry for each row of the epoch; the gain is n x m')
    end if
    call store(c, output, merge(2, 1, output == 'gain'), c%rows_before(last + 1), c%rows_before(j), &
               reshape(a, [1, width, m]))
  end subroutine

  subroutine put_scalar(c, output, j, value)
    class(srifcheck_case), intent(inout) :: c
    character(*), intent(in) :: output
    integer, intent(in) :: j
    real(real64), intent(in) :: value
    call put_any(c, output, j, reshape([value], [1, 1]), 0)
  end subroutine

  subroutine put_vector(c, output, j, value)
    class(srifcheck_case), intent(inout) :: c
    character(*), intent(in) :: output
    integer, intent(in) :: j
    real(real64), intent(in) :: value(:)
    call put_any(c, output, j, reshape(value, [size(value), 1]), 1)
  end subroutine

  subroutine put_matrix(c, output, j, value)
    class(srifcheck_case), intent(inout) :: c
    character(*), intent(in) :: output
    integer, intent(in) :: j
    real(real64), intent(in) :: value(:, :)
    call put_any(c, output, j, value, 2)
  end subroutine

  subroutine known_failure(c, pattern, reason)
    class(srifcheck_case), intent(inout) :: c
    character(*), intent(in) :: pattern, reason
    c%known_failures = c%known_failures//quoted(pattern)//quoted(reason)
  end subroutine

  ! Seventeen significant digits keep every bit.
  subroutine write_result(c, outputs, last_line)
    type(srifcheck_case), intent(in) :: c
    type(item), intent(in) :: outputs(:)
    character(*), intent(in) :: last_line
    character(*), parameter :: header = '(a, *(1x, i0))'
    character(:), allocatable :: name, checksum
    integer :: unit, status, i, k
    name = texts_of(c, 'name')
    checksum = texts_of(c, 'case_checksum')
    open (newunit=unit, file=c%result_path, status='replace', action='write', access='stream', &
          form='formatted', iostat=status)
    if (status /= 0) call leave(1, 'cannot write the result file '//c%result_path)
    write (unit, header) 'format_version', 0, 1
    do i = 1, size(outputs)
      associate (ndim => outputs(i)%ndim, values => outputs(i)%values)
        write (unit, header) outputs(i)%key, ndim, (size(values, 4 - k), k=1, ndim)
        write (unit, '(es25.16e3)') values
      end associate
    end do
    write (unit, '(a)') 'form'//quoted(c%form), 'case'//name, 'case_checksum'//checksum
    if (allocated(c%implementation)) write (unit, '(a)') 'implementation'//c%implementation
    if (c%known_failures /= '') write (unit, '(a)') 'known_failures'//c%known_failures
    write (unit, '(a)') last_line, 'end'
    close (unit, iostat=status)
    if (status /= 0) call leave(1, 'cannot write the result file '//c%result_path)
  end subroutine

  subroutine decline(c, reason)
    class(srifcheck_case), intent(in) :: c
    character(*), intent(in) :: reason
    call write_result(c, c%outputs(:0), 'unsupported'//quoted(reason))
    call leave(77, trim(reason))
  end subroutine

  subroutine close_case(c)
    class(srifcheck_case), intent(in) :: c
    call write_result(c, c%outputs, '')
  end subroutine

end module
