"""The criterion of ``--min-digits``: a number of digits that the user has chosen, whatever the algorithm."""

from dataclasses import dataclass

from ..examination import Examination
from ..grounds.budget import by_budget
from .decision import Decision


@dataclass(frozen=True)
class ByDigits:
    least: float
    allows_for_rounding = False

    def describe(self, algorithm: str) -> str:
        return f"{self.least:g} digits, as {algorithm}"

    def decide(self, examination: Examination) -> dict[str, Decision]:
        return {name: self._decision(name, examination) for name in examination.errors}

    def _decision(self, name: str, examination: Examination) -> Decision:
        errors = examination.errors[name].entries
        budget = examination.budget(name)
        comparison = by_budget(name, errors, None, budget)
        defined = comparison.is_defined
        is_wrong = defined & ~(errors <= 10.0**-self.least)
        if not is_wrong.any():
            return Decision("pass", comparison, budget, defined, errors, is_wrong)
        remark = f"has fewer than the {self.least:g} digits asked for"
        return Decision("fail", comparison, budget, defined, errors, is_wrong, remark)
