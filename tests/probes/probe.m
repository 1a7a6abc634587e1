% probe.m FORM ACTION CASE RESULT: see tests/harness/test_starter_readers.py.
1;

function show(part, j, keys)
  for key = intersect(keys, fieldnames(part)')
    printf('%s %d%s\n', key{1}, j, sprintf(' %.17g', part.(key{1})));
  end
end

function out = run_case(c, action)
  show(c, 0, {'R0', 'z0', 'x0', 'P0', 'P0_root'});
  for j = 0:c.n_epochs - 1
    e = c.epochs(j + 1);
    show(e, j, {'z', 'A', 'H', 'R', 'R_root', 'active'});
    assert(size(e.z), [e.m, 1]);
    if j + 1 < c.n_epochs
      assert(strcmp(c.form, 'covariance') || c.n_w == columns(struct2cell(c.steps(j + 1)){2}));
      show(c.steps(j + 1), j, {'offset', 'Phi', 'G', 'Rw', 'zw', 'F', 'Q', 'Q_root'});
    end
    if j == 2
      continue
    end
    matrix = @(rows, columns) reshape((1000 * j + (1:rows * columns)) / 3, rows, columns);
    out(j + 1).residual_sum = matrix(1, 1);
    out(j + 1).estimate = matrix(c.n, 1);
    out(j + 1).sensitivity = matrix(c.n_p + c.n_x, c.n_y);
    out(j + 1).innovation = matrix(e.m, 1);
    out(j + 1).gain = matrix(c.n, e.m);
    if j + 1 < c.n_epochs
      out(j + 1).smoothed_lag_covariance = matrix(c.n, c.n);
    end
  end
  switch action
    case 'decline'
      srifcheck_decline('not 100% "mine"');
    case 'overrun'
      out(end + 1).estimate = c.x0;
    case 'reshape'
      out(1).estimate = c.x0(2:end);
    case 'turn'
      out(end).gain = e.H;
    case 'raise'
      error('two\n%s', 'lines');
  end
end

words = argv();
known = {'a-*:gain', 'one reason', 'b', 'another'};
texts = {'implementation', 'a "probe" \ é', 'known_failures', known};
exit(srifcheck_run(@(c) run_case(c, words{2}), words{1}, words{3:4}, texts{:}));
