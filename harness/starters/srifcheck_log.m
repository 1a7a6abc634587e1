function srifcheck_log(file, call, varargin)
%SRIFCHECK_LOG Log one step of a running filter, for `srifcheck verify --run`.
%   SRIFCHECK_LOG(FILE, CALL, KEY, VALUE, ...) appends a record to the file of that name. CALL is 'start', which
%   begins the file anew, 'predict', 'resume', 'update' or 'reset'. Each comes after the step that it logs:
%
%     srifcheck_log('run.log', 'start', 'P0', P, 'nominal', x)
%     srifcheck_log('run.log', 'predict', 'Phi', Phi, 'Q', Q, 'nominal', x, 'covariance', P)
%     srifcheck_log('run.log', 'update', 'H', H, 'R', R, 'prefit', z - computed, 'state', x, 'covariance', P)
%
%   A value is double or single, or for 'states', 'parameters' and 'name' a text or a cell array of texts.
  if mod(numel(varargin), 2)
    error('srifcheck:log', 'the arguments of %s must be keys and values in turn', char(call));
  end
  record = sprintf('%s\n', char(call));
  mode = 'a';
  if strcmp(call, 'start')
    record = [record sprintf('format_version 0 1\n')];
    mode = 'w';
  end
  for k = 1:2:numel(varargin)
    record = [record char(varargin{k}) as_text(varargin{k + 1})]; %#ok<AGROW>
  end
  [id, cause] = fopen(char(file), mode, 'native', 'UTF-8');
  if id < 0
    error('srifcheck:log', '%s: cannot be written: %s', char(file), cause);
  end
  fprintf(id, '%send\n', record);
  fclose(id);
end

function text = as_text(value)
% A log is in row order, and 17 digits give every bit back.
  if ~isnumeric(value) && ~islogical(value)
    texts = regexprep(cellstr(value), '(["\\])', '\\$1');
    text = sprintf(' "%s"', texts{:});
  elseif isempty(value)
    text = sprintf(' 2 %d %d', size(value));
  elseif isscalar(value)
    text = sprintf(' 0 %.17g', full(double(value)));
  else
    text = [sprintf(' 2 %d %d', size(value)) sprintf(' %.17g', full(double(value)).')];
  end
  text = sprintf('%s\n', text);
end
