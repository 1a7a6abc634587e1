function srifcheck_write(file, c, out, varargin)
%SRIFCHECK_WRITE Write a filter's outputs on a srifcheck case, as a MAT-file.
%   SRIFCHECK_WRITE(FILE, C, OUT) takes C from SRIFCHECK_READ. OUT is a struct array, and OUT(j) has the
%   outputs of epoch j: OUT(j).estimate = x, OUT(j).covariance = P, OUT(j).innovation = v (m by 1),
%   OUT(j).gain = K (n by m), and so on. What is not set is NaN.
%
%   SRIFCHECK_WRITE(..., KEY, VALUE) adds 'implementation', a name; 'known_failures', a cell array of patterns
%   and reasons in turn; or 'unsupported', the reason why the filter declines the case.
  if ~isstruct(out) || numel(out) > c.n_epochs
    error('srifcheck:output', 'the outputs must be a struct array, with an element for each epoch');
  end
  result = struct('format_version', 1, 'form', c.form);
  result.('case') = c.name;
  result.case_checksum = c.case_checksum;
  by_row = {'residual', 'smoothed_residual', 'innovation', 'innovation_variance', 'gain'};
  names = fieldnames(out);
  for k = 1:numel(names)
    parts = {out.(names{k})};
    given = find(~cellfun('isempty', parts));
    if isempty(given)
      continue
    elseif any(strcmp(names{k}, by_row))
      result.(names{k}) = stacked_by_row(c, names{k}, parts, given);
    else
      result.(names{k}) = stacked_by_epoch(c, names{k}, parts, given);
    end
  end
  for k = 1:2:numel(varargin)
    if ~isempty(varargin{k + 1})
      result.(varargin{k}) = varargin{k + 1};
    end
  end
  % As one struct, since 'case' is a keyword and cannot name a variable.
  save(char(file), 'result', '-v7');
end

function values = stacked_by_epoch(c, name, parts, given)
  count = c.n_epochs - strcmp(name, 'smoothed_lag_covariance');
  shape = size(parts{given(1)});
  values = nan([count, shape]);
  for j = given
    if j > count
      error('srifcheck:output', '%s: j is %d, but must be from 1 to %d', name, j, count);
    elseif ~isequal(size(parts{j}), shape)
      error('srifcheck:output', '%s: its shape differs from one epoch to another', name);
    end
    values(j, :) = reshape(full(parts{j}), 1, []);
  end
end

function values = stacked_by_row(c, name, parts, given)
  last = cumsum([c.epochs.m]);
  is_gain = strcmp(name, 'gain');
  width = 1;
  if is_gain
    width = c.n;
  end
  values = nan(last(end), width);
  for j = given
    m = c.epochs(j).m;
    if numel(parts{j}) ~= width * m || (is_gain && size(parts{j}, 1) ~= c.n)
      error('srifcheck:output', '%s: needs an entry for each row of the epoch; the gain is n x m', name);
    end
    values(last(j) - m + 1:last(j), :) = reshape(full(parts{j}), width, m).';
  end
end
