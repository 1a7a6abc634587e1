"""All that can be measured of one implementation's outputs on one case. Each part is made on first use."""

from dataclasses import dataclass, field
from functools import cached_property

from ...cases.case import Case
from ...cases.support.arrays import Array
from ...reference.algorithms.standards import ALGORITHMS
from ...reference.budget import Budget
from ...reference.steps import FilterRun, StepErrors, compare_steps
from ..running.outcome import Outcome
from .errors import Errors
from .grounds.noise import Reruns, RunAgain
from .truth import Truth

COVARIANCE_FILTERS = tuple(name for name, algorithm in ALGORITHMS.items() if algorithm.updates)


@dataclass(frozen=True)
class Examination:
    """`errors` has each well-formed output of the `outcome`. A stored result has no `run_again`."""

    truth: Truth
    outcome: Outcome
    errors: dict[str, Errors]
    run_again: RunAgain | None
    _steps: dict[str, dict[str, StepErrors]] = field(default_factory=dict, init=False)

    @property
    def case(self) -> Case:
        return self.truth.answer.case

    def budget(self, name: str) -> Budget:
        """That of the output `name`. On a large case it is a quick one."""
        return self.truth.budget(self.outcome.given_covariances, name)

    @cached_property
    def resumed(self) -> dict[int, Array]:
        """By epoch, each P that a recorded filter went on from with no recorded step."""
        recording = self.outcome.recording
        if recording is None:
            return {}
        return dict(zip(recording.resumed_epochs.tolist(), recording.resumed_covariance, strict=True))

    def steps(self, *algorithms: str) -> dict[str, dict[str, StepErrors]]:
        """By algorithm and output. There are none but for covariance filters that give x and P."""
        has_state = {"estimate", "covariance"} <= self.errors.keys()
        wanted = [name for name in algorithms if name in COVARIANCE_FILTERS and has_state]
        declared = self.truth.standard.algorithm
        missing = sorted(
            (name for name in wanted if name not in self._steps), key=lambda name: name != declared
        )
        if missing:
            returned = {name: errors.returned for name, errors in self.errors.items()}
            filter_run = FilterRun(returned, declared, self.truth.precision, self.resumed)
            self._steps.update(compare_steps(self.truth.answer, filter_run, missing))
        return {name: self._steps[name] for name in wanted}

    @cached_property
    def reruns(self) -> Reruns | None:
        if self.run_again is None:
            return None
        returned = {name: errors.returned for name, errors in self.errors.items()}
        return Reruns(self.truth.answer.outputs, returned, self.run_again, self.truth.precision)
