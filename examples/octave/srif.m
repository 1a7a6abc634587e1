% A square-root information filter and smoother in Octave that reads and writes MAT-files.
%
%     srifcheck verify --exec 'octave --norc --quiet srif.m {case} {result}' --exec-format mat
%
% Equation numbers are those of JPL Technical Memorandum 33-735. In the files the epoch comes first.
1;  % a script, not a function file

function out = filter_and_smooth(c)
  N = c.n_epochs;
  n = numel(c.z0);
  out = struct('estimate', zeros(N, n), 'covariance', zeros(N, n, n), 'residual_sum', zeros(N, 1));
  steps = cell(N - 1, 1);
  last = cumsum([0; accumarray(c.epoch + 1, 1, [N, 1])]);
  S = [c.R0, c.z0];
  total = 0;
  for j = 1:N
    % | R  z |      | R  z |
    % | A  z |  ->  | 0  e |
    work = triangular([S; whitened(c, (last(j) + 1:last(j + 1))')]);
    S = work(1:n, :);
    total = total + sum(work(n + 1:end, end) .^ 2);
    out.residual_sum(j) = total;
    % Eq. 2-13. While R is singular these mean nothing, and are not judged.
    x = back_substituted(S(:, 1:n), S(:, end));
    L = back_substituted(S(:, 1:n), eye(n));
    out.estimate(j, :) = x;
    out.covariance(j, :, :) = L * L';
    if j < N && isfield(c, 'Rw')
      [S, steps{j}] = time_update(S, c, j);
    end
  end
  out.smoothed_estimate = out.estimate;
  out.smoothed_covariance = out.covariance;
  for j = N - 1:-1:1
    if isfield(c, 'Rw')
      [x, L] = smoothing_step(x, L, steps{j});
    end
    out.smoothed_estimate(j, :) = x;
    out.smoothed_covariance(j, :, :) = L * L';
  end
end

function T = triangular(a)
  [~, T] = qr(a, 0);
end

% Backslash would switch to least squares on a matrix that looks singular only because of its units.
function b = back_substituted(R, b)
  for i = rows(R):-1:1
    b(i, :) = (b(i, :) - R(i, i + 1:end) * b(i + 1:end, :)) / R(i, i);
  end
end

% By Gaussian elimination, whatever the units.
function B = inverse_of(Phi)
  [L, U, P] = lu(Phi);
  B = back_substituted(U, back_substituted(L', eye(rows(L)))' * P);
end

% These rows of [A z], with unit covariance.
function data = whitened(c, at)
  data = [c.A(at, :), c.z(at, :)] ./ c.sigma(at, :);
  if isfield(c, 'corr') && ~isempty(at)
    data = chol(c.corr(at, 1:numel(at)), 'lower') \ data;
  end
end

% Eliminate u, which is the noise w or the old p. What the smoother needs of the step is returned too:
% the rows [Ru Rux zu] that are left over, and how the old state X follows from u and the new X'.
%
%     general dynamics (3-1)          epoch-state dynamics (3-4)
%          w      X'                      p        p'  x'  y
%     |   Rw      0   zw |            |  -Rw M     Rw  0   0   zw |
%     | -Rd G    Rd   z  |            | Rp - Rx Vp 0   Rx  Ry  z  |
%     with Rd = R inv(Phi)
function [S, step] = time_update(S, c, j)
  n = rows(S);
  n_w = columns(c.Rw);
  R = S(:, 1:n);
  Rw = diag(c.Rw(j, :));
  if isfield(c, 'Phi')
    back = inverse_of(reshape(c.Phi(j, :, :), n, n));
    G = reshape(c.G(j, :, :), n, n_w);
    Rd = R * back;
    work = [Rw, zeros(n_w, n); -Rd * G, Rd];
    step.old_state = @(u, X) back * (X - G * u);
  else
    from_p = [eye(n_w); -reshape(c.Vp(j, :, :), c.n_x, n_w); zeros(c.n_y, n_w)];
    kept = (1:n)' > n_w;
    work = [-Rw .* c.M(j, :), Rw, zeros(n_w, n - n_w); R * from_p, R .* kept'];
    step.old_state = @(u, X) from_p * u + kept .* X;
  end
  work = triangular([work, [c.zw(j, :)'; S(:, end)]]);
  S = work(n_w + 1:end, n_w + 1:end);
  step.Ru = work(1:n_w, 1:n_w);
  step.Rux = work(1:n_w, n_w + 1:end - 1);
  step.zu = work(1:n_w, end);
end

% One step back (Section IV), carrying a factor L of the covariance, which keeps more digits than Eq. 4-9.
function [x, L] = smoothing_step(x, L, step)
  n_w = rows(step.Ru);
  x = step.old_state(back_substituted(step.Ru, step.zu - step.Rux * x), x);
  u_factor = back_substituted(step.Ru, [-step.Rux * L, eye(n_w)]);
  L = triangular(step.old_state(u_factor, [L, zeros(rows(L), n_w)])')';
end

paths = argv();
c = load(paths{1});
if c.format_version ~= 1
  exit(77);  % the exit status for a case outside the program's scope
end
out = filter_and_smooth(c);
save('-v7', paths{2}, '-struct', 'out');
