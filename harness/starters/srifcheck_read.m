function c = srifcheck_read(file, form)
%SRIFCHECK_READ Read a srifcheck case, as --exec-format mat --exec-form FORM writes it.
%   C = SRIFCHECK_READ(FILE, FORM) has the counts n, n_p, n_x, n_y, n_w and n_epochs, the texts form, name,
%   parameters and case_checksum, the prior, and two struct arrays. C.epochs(j) has the m rows of epoch j, and
%   m may be 0. C.steps(j) leads from epoch j to epoch j + 1. Epochs count from 1 here, and from 0 in
%   srifcheck's reports. Vectors are columns.
%
%     FORM           C            C.epochs(j)      C.steps(j)
%     'covariance'   x0, P0       m, H, R, z       F, Q, offset
%     'factors'      x0, P0_root  m, H, R_root, z  F, Q_root, offset
%     'information'  R0, z0       m, A, z          Phi, G, Rw, zw, offset
%
%   In the first two, z = H X + noise of covariance R, and X' = F X + offset + noise of covariance Q. A root S
%   has S * S' for its covariance: P0_root is upper triangular, R_root lower, and Q_root is n by n_w.
%   In the last, R0 X = z0, A X = z and Rw .* w = zw each hold but for noise of unit covariance, and
%   X' = Phi X + offset + G w. R0 may be singular, or not triangular.
%   With changing states, C.epochs(j).active marks the slots that hold one.
  keys = keys_of(form);
  data = loaded(char(file), form, keys);
  for key = [{'n_p', 'n_x', 'n_y', 'n_epochs', 'form', 'name', 'parameters', 'case_checksum'}, keys.prior]
    c.(key{1}) = data.(key{1});
  end
  c.n = c.n_p + c.n_x + c.n_y;
  c.n_w = 0;
  if ~strcmp(form, 'covariance')
    c.n_w = size(data.(keys.matrices{2}), 3);
  end
  c.epochs = epochs_of(data, keys);
  c.steps = steps_of(data, keys, c.n);
end

% Those of the prior; of an epoch's rows and its square blocks; and of a step's matrices and vectors.
function keys = keys_of(form)
  switch form
    case 'information'
      lists = {{'R0', 'z0'}; {'A', 'z'}; {}; {'Phi', 'G'}; {'Rw', 'zw', 'offset'}};
    case 'covariance'
      lists = {{'x0', 'P0'}; {'H', 'z'}; {'R'}; {'F', 'Q'}; {'offset'}};
    case 'factors'
      lists = {{'x0', 'P0_root'}; {'H', 'z'}; {'R_root'}; {'F', 'Q_root'}; {'offset'}};
    otherwise
      error('srifcheck:form', 'the form is information, covariance or factors, not %s', form);
  end
  keys = cell2struct(lists, {'prior'; 'rows'; 'blocks'; 'matrices'; 'vectors'});
end

function data = loaded(file, form, keys)
  if ~isfile(file)
    error('srifcheck:file', 'cannot open the case file %s', file);
  end
  if ~begins_as_mat(file)
    error('srifcheck:format', 'the case file is not a MAT-file: add --exec-format mat --exec-form %s', form);
  end
  data = load(file, '-mat');
  if ~isfield(data, 'form') || ~strcmp(data.form, form)
    error('srifcheck:form', 'the case file is in another form: add --exec-form %s', form);
  end
  common = {'n_p', 'n_x', 'n_y', 'n_epochs', 'epoch', 'name', 'parameters', 'case_checksum'};
  for key = [common, keys.prior, keys.rows, keys.blocks, keys.matrices, keys.vectors]
    if ~isfield(data, key{1})
      error('srifcheck:key', 'the case file has no %s: add --exec-form %s', key{1}, form);
    end
  end
end

function answer = begins_as_mat(file)
  stream = fopen(file, 'r');
  answer = strcmp(char(fread(stream, [1, 6])), 'MATLAB');
  fclose(stream);
end

function epochs = epochs_of(data, keys)
  counts = accumarray(data.epoch(:) + 1, 1, [data.n_epochs, 1]);
  last = cumsum(counts);
  epochs = struct('m', num2cell(counts));
  for j = 1:data.n_epochs
    at = last(j) - counts(j) + 1:last(j);
    for key = keys.rows
      epochs(j).(key{1}) = data.(key{1})(at, :);
    end
    for k = 1:numel(keys.blocks)
      epochs(j).(keys.blocks{k}) = data.(keys.blocks{k})(at, 1:counts(j));
    end
    if isfield(data, 'active')
      epochs(j).active = data.active(j, :)' ~= 0;
    end
  end
end

function steps = steps_of(data, keys, n)
  names = [keys.matrices, keys.vectors];
  steps = cell2struct(cell(data.n_epochs - 1, numel(names)), names, 2);
  for j = 1:data.n_epochs - 1
    for key = keys.matrices
      steps(j).(key{1}) = reshape(data.(key{1})(j, :, :), n, size(data.(key{1}), 3));
    end
    for key = keys.vectors
      steps(j).(key{1}) = data.(key{1})(j, :)';
    end
  end
end
