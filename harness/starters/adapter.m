function status = adapter(case_path, result_path)
%ADAPTER A starting adapter for srifcheck: a Kalman filter whose predict and update you replace with your own.
%   `srifcheck init matlab` and `srifcheck init octave` print the command that checks it.
%   The paths are two files, or two folders: see SRIFCHECK_RUN.
%
%   For another kind of filter, give another form to both SRIFCHECK_RUN and --exec-form, and name the
%   algorithm with --algorithm. `srifcheck algorithms` lists the names, and SRIFCHECK_READ gives the shapes.
%
%     Filter             Form         c            c.epochs(j)   c.steps(j)
%     Kalman             covariance   x0, P0       H, R, z       F, Q, offset
%     UD, square-root    factors      x0, P0_root  H, R_root, z  F, Q_root, offset
%     SRIF, information  information  R0, z0       A, z          Phi, G, Rw, zw, offset
%
%   Call srifcheck_decline('the reason') for a case that your filter cannot take.
  status = srifcheck_run(@run_case, 'covariance', case_path, result_path, 'implementation', 'my-filter');
end

function out = run_case(c)
  x = c.x0;
  P = c.P0;
  out = struct();
  for j = 1:c.n_epochs
    if j > 1
      s = c.steps(j - 1);
      [x, P] = predict(x, P, s.F, s.Q, s.offset);
    end
    e = c.epochs(j);
    if e.m > 0
      [x, P] = update(x, P, e.H, e.R, e.z);
    end
    out(j).estimate = x;
    out(j).covariance = P;
  end
end

% REPLACE with your time update.
function [x, P] = predict(x, P, F, Q, offset)
  x = F * x + offset;
  P = F * P * F' + Q;
end

% REPLACE with your measurement update.
function [x, P] = update(x, P, H, R, z)
  HP = H * P;
  S = HP * H' + R;
  % Scaled to a unit diagonal: with rows in very different units, Octave would take S for singular.
  scale = sqrt(abs(diag(S)));
  K = ((S ./ scale ./ scale') \ (HP ./ scale) ./ scale)';
  x = x + K * (z - H * x);
  P = P - K * HP;
  P = (P + P') / 2;
end
