function srifcheck_decline(reason)
%SRIFCHECK_DECLINE Leave a case that is outside the filter's scope.
%   SRIFCHECK_DECLINE(REASON) does not return. SRIFCHECK_RUN records the reason, and returns 77.
  error('srifcheck:declined', '%s', reason);
end
