% The filter of tracker.c.
slip = str2double(argv(){1});
measured = [23.9, 24.6, 26.1, 27.3, 28.0, 29.4, 30.1, 31.2];
names = {'position', 'velocity', 'the "bias"'};
x = [20; 1];
P = diag([25, 1]);
srifcheck_log('run.log', 'start', 'P0', P, 'nominal', x, 'states', names(1:2));
for j = 1:8
  n = 2 + (j >= 3 && j <= 5);
  Phi = [1, 1, 0; 0, 1, 0; 0, 0, 1](1:n, 1:numel(x));
  Q = [0; 0.01; 0.25 * (j == 3)](1:n);
  x = Phi * x;
  P = Phi * P * Phi' + diag(Q);
  if j == 7
    srifcheck_log('run.log', 'resume', 'P', P, 'nominal', x);
  else
    srifcheck_log('run.log', 'predict', 'Phi', Phi, 'Q', Q, 'nominal', x, 'states', names(1:n), ...
                  'estimate', 0 * x, 'covariance', P);
  end
  range = sqrt(x(1)^2 + 100);
  H = [x(1) / range, 0, 1](1:n);
  prefit = measured(j) - range - sum(x(3:end));
  PH = P * H';
  S = H * PH + 0.04 * (1 + 0.001 * (j == slip));
  x = x + PH / S * prefit;
  P = P - PH * PH' / S;
  srifcheck_log('run.log', 'update', 'H', H, 'R', 0.04, 'prefit', prefit, 'state', x, 'covariance', P);
end
