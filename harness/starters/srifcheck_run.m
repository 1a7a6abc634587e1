function status = srifcheck_run(run_case, form, case_path, result_path, varargin)
%SRIFCHECK_RUN Run a filter on a srifcheck case, or on a folder of them, and write the results.
%   STATUS = SRIFCHECK_RUN(RUN_CASE, FORM, CASE_PATH, RESULT_PATH) calls OUT = RUN_CASE(C), where C is as
%   SRIFCHECK_READ returns it and OUT as SRIFCHECK_WRITE takes it. FORM is 'information', 'covariance' or
%   'factors', and must be what --exec-form says. STATUS is for EXIT: 0, or 77 if RUN_CASE called
%   SRIFCHECK_DECLINE, or 1 after an error.
%
%   If CASE_PATH is a folder, each MAT-file in it gets a result of the same name in the folder RESULT_PATH,
%   for srifcheck verify --result. STATUS is then 1 if any case had an error, and else 0.
%
%   SRIFCHECK_RUN(..., 'implementation', NAME) labels the filter in the reports.
%   SRIFCHECK_RUN(..., 'known_failures', {PATTERN, REASON, ...}) declares failures that you accept.
  case_path = char(case_path);
  result_path = char(result_path);
  if ~isfolder(case_path)
    status = run_file(run_case, form, case_path, result_path, varargin);
    return
  end
  files = dir(fullfile(case_path, '*.mat'));
  if isempty(files)
    fprintf(2, '%s has no MAT-files: export the cases with --format mat --exec-form %s\n', case_path, form);
    status = 1;
    return
  end
  if ~isfolder(result_path)
    mkdir(result_path);
  end
  status = 0;
  for k = 1:numel(files)
    name = files(k).name;
    outcome = run_file(run_case, form, fullfile(case_path, name), fullfile(result_path, name), varargin);
    if outcome ~= 0
      fprintf(2, '  in %s\n', name);
    end
    if outcome == 1
      status = 1;
    end
  end
end

function status = run_file(run_case, form, case_file, result_file, texts)
  try
    forget(result_file);
    c = srifcheck_read(case_file, form);
    [out, declined] = outputs_of(run_case, c);
    srifcheck_write(result_file, c, out, texts{:}, declined{:});
  catch problem
    fprintf(2, '%s\n', one_line(problem));
    status = 1;
    return
  end
  status = 0;
  if ~isempty(declined)
    fprintf(2, '%s\n', declined{2});
    status = 77;
  end
end

% An earlier run's result must not outlive an error in this one.
function forget(result_file)
  if isfile(result_file)
    if is_case(result_file)
      error('srifcheck:path', '%s is a case, and will not be overwritten by a result', result_file);
    end
    delete(result_file);
  end
end

function answer = is_case(file)
  try
    answer = ~isempty(who('-file', file, 'n_epochs'));
  catch
    answer = false;
  end
end

function [out, declined] = outputs_of(run_case, c)
  out = struct();
  declined = {};
  try
    out = run_case(c);
  catch problem
    if ~strcmp(problem.identifier, 'srifcheck:declined')
      rethrow(problem);
    end
    declined = {'unsupported', problem.message};
  end
end

% srifcheck shows the last line of standard error, so that has both the cause and the place.
function line = one_line(problem)
  line = regexprep(strtrim(problem.message), '\s+', ' ');
  if ~strncmp(problem.identifier, 'srifcheck:', 10) && ~isempty(problem.stack)
    line = sprintf('%s, at line %d of %s', line, problem.stack(1).line, problem.stack(1).name);
  end
end
