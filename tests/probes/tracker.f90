! The filter of tracker.c.
program tracker
    use srifcheck_log
    implicit none
    integer, parameter :: dp = kind(1d0)
    real(dp), parameter :: measured(8) = [23.9d0, 24.6d0, 26.1d0, 27.3d0, 28d0, 29.4d0, 30.1d0, 31.2d0]
    real(dp) :: x(3), P(3, 3), Phi(3, 3), Q(3, 3), H(1, 3), R(1, 1), PH(3), prefit(1), S, distance
    integer, allocatable :: now(:), earlier(:)
    integer :: run, j, slip
    character(8) :: word

    call get_command_argument(1, word)
    read (word, *) slip
    x = [20, 1, 0]
    P = reshape([25, 0, 0, 0, 1, 0, 0, 0, 0], [3, 3])
    R = 0.04d0
    now = [1, 2]
    open (newunit=run, file='run.log', status='replace')
    call srifcheck_log_start(run, P0=P(now, now), nominal=x(now), states=now)
    do j = 1, 8
        earlier = now
        now = [1, 2]
        if (j >= 3 .and. j <= 5) now = [1, 2, 3]
        Phi = reshape([1, 0, 0, 1, 1, 0, 0, 0, size(now) - 2], [3, 3])
        Q = 0
        Q(2, 2) = 0.01d0
        if (j == 3) Q(3, 3) = 0.25d0
        x = matmul(Phi, x)
        P = matmul(matmul(Phi, P), transpose(Phi)) + Q
        if (j == 7) then
            call srifcheck_log_resume(run, P(now, now), nominal=x(now))
        else
            call srifcheck_log_predict(run, Phi(now, earlier), Q(now, now), nominal=x(now), states=now, &
                                       covariance=P(now, now))
        end if

        distance = sqrt(x(1)**2 + 100)
        H(1, :) = [x(1)/distance, 0d0, Phi(3, 3)]
        prefit = measured(j) - distance - x(3)
        PH = matmul(P, H(1, :))
        S = dot_product(H(1, :), PH) + merge(1.001d0, 1d0, j == slip)*R(1, 1)
        x = x + PH/S*prefit(1)
        P = P - spread(PH, 2, 3)*spread(PH, 1, 3)/S
        call srifcheck_log_update(run, H(:, now), R, prefit, state=x(now), covariance=P(now, now))
    end do
end program
