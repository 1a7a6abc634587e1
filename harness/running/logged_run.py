"""The log of a real run, which is both a case and the stored result on it."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from ...cases.case import Case
from ...cases.files.paths import PathLike, naming
from ...cases.recording.recorder import RecordedRun, run_of
from ...cases.recording.replay import read_log
from ...cases.support.errors import InputError
from .outcome import Outcome, outcome_of
from .stored import Selected, StoredResults


@dataclass(frozen=True)
class LoggedRun(StoredResults):
    """The log is read once, into `run`, since its program may still be writing it."""

    run: RecordedRun = field(kw_only=True, compare=False)

    @staticmethod
    def read(path: PathLike) -> "LoggedRun":
        recorder = read_log(path)
        with naming(path):
            run = run_of(recorder)
            if not run.result.outputs:
                raise InputError(
                    "has nothing to judge: no update gives what the filter got, such as its estimate and "
                    "covariance"
                )
        return LoggedRun(os.fspath(path), run=run)

    @property
    def arguments(self) -> list[str]:
        return ["--run", self.path]

    def matched(self, selected: Selected) -> "LoggedRun":
        return self

    def outcome(self, case: Case) -> Outcome:
        result = self.run.result
        return replace(outcome_of(result, case), given_covariances="form" in result.metadata)

    def doubts(self, failing: Collection[str]) -> list[str]:
        return []
