function out = filter_and_smooth(c)
%FILTER_AND_SMOOTH A square-root information filter and smoother, for MATLAB and Octave.
%   C is a case in the information form. srif.m has the commands that check it.
%   Equation numbers are those of JPL Technical Memorandum 33-735.
  n = c.n;
  steps = cell(c.n_epochs - 1, 1);
  S = [c.R0, c.z0];
  total = 0;
  for j = 1:c.n_epochs
    if j > 1
      [S, steps{j - 1}] = time_update(S, c.steps(j - 1));
    end
    % | R  z |      | R  z |
    % | A  z |  ->  | 0  e |
    work = triangular([S; c.epochs(j).A, c.epochs(j).z]);
    S = work(1:n, :);
    total = total + sum(work(n + 1:end, end) .^ 2);
    out(j).residual_sum = total;
    % Eq. 2-13. While R is singular these mean nothing, and are not judged.
    x = back_substituted(S(:, 1:n), S(:, end));
    L = back_substituted(S(:, 1:n), eye(n));
    out(j).estimate = x;
    out(j).covariance = L * L';
  end
  for j = c.n_epochs:-1:1
    if j < c.n_epochs
      [x, L] = smoothing_step(x, L, steps{j});
    end
    out(j).smoothed_estimate = x;
    out(j).smoothed_covariance = L * L';
  end
end

function T = triangular(a)
  [~, T] = qr(a, 0);
end

% Backslash would switch to least squares on a matrix that looks singular only because of its units.
function b = back_substituted(R, b)
  for i = size(R, 1):-1:1
    b(i, :) = (b(i, :) - R(i, i + 1:end) * b(i + 1:end, :)) / R(i, i);
  end
end

% The unknown whose term in an equation is largest. An unknown is taken to be as large as the information on
% it allows, and one with no information outweighs all others.
function k = largest_term(coefficients, information)
  terms = abs(coefficients) .* (information == 0);
  if ~any(terms)
    terms = abs(coefficients) ./ max(information, realmin);
  end
  [~, k] = max(terms);
end

% Move S to the next epoch (3-1, 3-10).
%
%        X    w   X'
%     | Phi   G  -I  -offset |    exact
%     |  0   Rw   0     zw   |
%     |  R    0   0     z    |
%
% The exact rows take n of the unknowns X and w out of the others, and triangularisation takes out the rest.
% To choose X always is to form R inv(Phi). Choosing the largest terms loses nothing where Phi is singular.
% For the smoother, kept.rows gives the unknowns from X', and kept.order is the order that they are in.
function [S, kept] = time_update(S, step)
  [n, n_w] = size(step.G);
  unknowns = n + n_w;
  work = [step.Phi, step.G, -eye(n), -step.offset
          zeros(n_w, n), diag(step.Rw), zeros(n_w, n), step.zw
          S(:, 1:n), zeros(n, unknowns), S(:, end)];
  information = max(abs(work(n + 1:end, 1:unknowns)), [], 1);
  order = 1:unknowns;
  for r = 1:n
    pivot = r - 1 + largest_term(work(r, r:unknowns), information(order(r:end)));
    order([r, pivot]) = order([pivot, r]);
    work(:, [r, pivot]) = work(:, [pivot, r]);
    work(r + 1:end, :) = work(r + 1:end, :) - work(r + 1:end, r) / work(r, r) * work(r, :);
  end
  work(n + 1:end, n + 1:end) = triangular(work(n + 1:end, n + 1:end));
  S = work(unknowns + 1:end, unknowns + 1:end);
  kept = struct('rows', work(1:unknowns, :), 'order', order);
end

% One step back (Section IV), carrying a factor L of the covariance, which keeps more digits than Eq. 4-9.
function [x, L] = smoothing_step(x, L, kept)
  n = numel(x);
  unknowns = numel(kept.order);
  on_later = kept.rows(:, unknowns + 1:end - 1);
  noise = [zeros(n, unknowns - n); eye(unknowns - n)];
  sides = [kept.rows(:, end) - on_later * x, -on_later * L, noise];
  solved(kept.order, :) = back_substituted(kept.rows(:, 1:unknowns), sides);
  x = solved(1:n, 1);
  L = triangular(solved(1:n, 2:end)')';
end
