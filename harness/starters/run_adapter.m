% Runs the adapter from Octave's command line: octave run_adapter.m CASE.mat RESULT.mat
addpath(fileparts(mfilename('fullpath')));
paths = argv();
if numel(paths) ~= 2
  fprintf(2, 'usage: octave run_adapter.m CASE.mat RESULT.mat\n');
  exit(1);
end
exit(adapter(paths{:}));
