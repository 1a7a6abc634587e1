% Runs the SRIF of filter_and_smooth.m. From the root of the checkout, in Octave:
%
%     srifcheck verify --exec-format mat --exec-form information --accepts all \
%       --exec 'octave --norc --no-history --quiet --path harness/starters examples/octave/srif.m {case} {result}'
%
% MATLAB gives a script no arguments, so there the command sets them:
%
%       --exec "matlab -batch \"addpath harness/starters examples/octave; paths = {'{case}', '{result}'}; srif\""
addpath(fileparts(mfilename('fullpath')));
if exist('OCTAVE_VERSION', 'builtin') && ~exist('paths', 'var')
  paths = argv();
end
exit(srifcheck_run(@filter_and_smooth, 'information', paths{:}, 'implementation', 'octave-srif'));
