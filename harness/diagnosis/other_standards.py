"""Find the standard, if there is one, under which an implementation's failures would go away.

An output's errors do not depend on the standard, so it can be judged again without running anything: only the
other standard's budget is new. Budgets are what the search costs. So it starts with the cheapest cases, drops
a standard as soon as too many of them still fail, and settles the filter before it tries smoothers.

A standard that leaves an output undecidable has not accounted for it: any bug would do as well there. So a
standard fits only if it turns failures into passes. Large cases are left out: the search would cost many
times what their verdict did.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...cases.outputs import OUTPUTS
from ...reference.algorithms.standards import DEFAULT_STANDARD, SMOOTHERS, USUAL_STANDARDS, Standard
from ...reference.budget import NO_DIGIT, Budget
from ...reference.storage.size import is_large, work_of
from ..judging.criteria import criterion_of
from ..judging.grounds.budget import by_budget, why_undecided
from ..judging.runner import needs_the_machine
from ..judging.truth import Truth, truth_of
from ..records.facts import CaseFacts
from ..records.result import Row, Settings, Verdict
from .trials import Trial

_MOST_LEFT = 30
"""A standard fits if it leaves no more cases failing than this, and fewer than half of them."""
_FEWEST_BESIDE_A_BUG = 3
"""A bug that shows on some cases may be small enough to pass on one or two others by chance."""
_FAILING = ("fail", "error")

ByCase = dict[str, list[Row]]


@dataclass(frozen=True)
class Fit:
    """What becomes of the failing cases under another standard.

    Attributes:
        standard: That standard.
        passing: The cases on which a failing output passes, and none still fails.
        undecidable: The cases on which every failing output becomes undecidable.
        left: For each of the other cases, an output that still fails.
        hidden_by: A wider standard under which nothing would fail, but only because it cannot judge `left`.
    """

    standard: Standard
    passing: list[str]
    undecidable: list[str]
    left: list[Row]
    hidden_by: Standard | None = None


def best_fit(trials: list[Trial], settings: Settings) -> Fit | None:
    """The most accurate standard that accounts for all the failures in `trials`, or for all but a few."""
    if not criterion_of(settings).allows_for_rounding or trials[0].standard.has_own:
        return None
    affordable = [trial for trial in trials if not is_large(trial.facts.case)]
    if not affordable or _is_mostly_systematic([trial for trial in trials if trial.to_explain]):
        return None
    search = _Search(affordable, settings)
    usual = list(USUAL_STANDARDS.values())
    of_the_filter = search.best(usual, with_smoother=False)
    algorithm = of_the_filter.standard.algorithm if of_the_filter else search.declared.algorithm
    place = list(USUAL_STANDARDS).index(algorithm)
    other_smoothers = [Standard(algorithm, name) for name in SMOOTHERS if name != usual[place].smoother]
    # A weak filter may show its weakness in the smoother's outputs alone, so later algorithms get a turn.
    return search.best([usual[place], *other_smoothers, *usual[place + 1 :]], with_smoother=True)


def _is_mostly_systematic(trials: list[Trial]) -> bool:
    """What sets algorithms apart is noise. A small fault may fit inside a wider budget all the same."""
    return 2 * sum(trial.nature == "systematic" for trial in trials) > len(trials)


def not_tried(rows: list[Row], cases: Mapping[str, CaseFacts], settings: Settings) -> list[str]:
    """A note on the large cases with failures that another standard might explain, if there are any."""
    failing = (row for row in rows if row.verdict == "fail" and _could_pass(row))
    names = dict.fromkeys(row.case for row in failing)
    large = [name for name in names if needs_the_machine(cases[name].case)]
    if not large or not criterion_of(settings).allows_for_rounding:
        return []
    return [
        f"other algorithms' budgets were not tried on {', '.join(large)}, as they take long at that size; if "
        "the filter is not what it was judged as, name it with --algorithm, or diagnose it on the library"
    ]


class _Search:
    """Judges one implementation's rows under other standards, and works nothing out twice."""

    def __init__(self, trials: list[Trial], settings: Settings) -> None:
        self.declared = trials[0].standard
        self._settings = settings
        cheapest_first = sorted(trials, key=lambda trial: work_of(trial.facts.case))
        self._trials = {trial.facts.name: trial for trial in cheapest_first}
        self._truths: dict[str, Truth] = {}

    def best(self, candidates: Iterable[Standard], with_smoother: bool) -> Fit | None:
        """The first of `candidates` that fits, unless a later one fits better."""
        failing = _by_case((trial.to_explain for trial in self._trials.values()), with_smoother)
        if not any(_could_pass(row) for rows in failing.values() for row in rows):
            return None
        best = None
        most_left = min((len(failing) - 1) // 2, _MOST_LEFT)
        for candidate in candidates:
            if candidate == self.declared:
                continue
            fit = self._fit(candidate, failing, most_left)
            if fit is None or self._fails_what_held(candidate, with_smoother):
                continue
            # A wider budget must not take the place of a narrower one just by hiding what that one shows.
            if best is None or any(self._verdict(row, candidate) == "pass" for row in best.left):
                best = fit
            elif not fit.left and best.hidden_by is None:
                best = replace(best, hidden_by=candidate)
            if not best.left:
                break
            most_left = len(best.left) - 1
        return best

    def _fit(self, standard: Standard, failing: ByCase, most_left: int) -> Fit | None:
        fit = Fit(standard, passing=[], undecidable=[], left=[])
        for case, rows in failing.items():
            still_failing = next((row for row in rows if self._verdict(row, standard) in _FAILING), None)
            if still_failing:
                fit.left.append(still_failing)
            elif any(self._verdict(row, standard) == "pass" for row in rows):
                fit.passing.append(case)
            else:
                fit.undecidable.append(case)
            if len(fit.left) > most_left:
                return None
        fewest_passing = _FEWEST_BESIDE_A_BUG if fit.left else 1
        passing = [self._trials[case] for case in fit.passing]
        return fit if len(passing) >= fewest_passing and not _is_mostly_systematic(passing) else None

    def _fails_what_held(self, standard: Standard, with_smoother: bool) -> bool:
        """Every budget covers the default one, but one declaration need not cover another."""
        if self.declared == DEFAULT_STANDARD:
            return False
        passed = ([row for row in trial.rows if row.verdict == "pass"] for trial in self._trials.values())
        for rows in _by_case(passed, with_smoother).values():
            by_declaration = (row for row in rows if self._verdict(row, DEFAULT_STANDARD) == "fail")
            if any(self._verdict(row, standard) == "fail" for row in by_declaration):
                return True
        return False

    def _verdict(self, row: Row, standard: Standard) -> Verdict:
        if row.verdict != "error" and not OUTPUTS[row.output].is_smoothed:
            # The smoother has no part in a filtered output, so one budget serves for all of them.
            if standard.algorithm == self.declared.algorithm:
                return row.verdict
            standard = USUAL_STANDARDS[standard.algorithm]
        if row.evidence is None and not row.gave_up:
            return row.verdict  # No budget excuses a crash or a wrong shape.
        return _verdict_under(
            row, standard, self._truth(row.case).under(standard).budget(row.given_covariances)
        )

    def _truth(self, case: str) -> Truth:
        """The run has left the answer in the cache."""
        if case not in self._truths:
            self._truths[case] = truth_of(self._trials[case].facts.case, self._settings)
        return self._truths[case]


def _verdict_under(row: Row, standard: Standard, budget: Budget) -> Verdict:
    """What a row's verdict would be under another `standard`, whose `budget` this is."""
    if row.evidence is None:
        return "undecidable" if row.gave_up and budget.lost else row.verdict
    errors = row.evidence.errors
    comparison = by_budget(row.output, errors, row.evidence.thin_errors, budget)
    if row.resumes is not None and standard.algorithm in row.evidence.steps_fit:
        return "pass"  # This budget does not allow for the flaws of the P that the run resumed from.
    if comparison.fails:
        return "fail"
    if why_undecided(row.output, errors, comparison, budget) is None:
        return "pass"
    if row.basis == "reruns":
        return "fail"  # They do not depend on the standard.
    has_a_digit = np.nanmax(errors) <= NO_DIGIT
    return "pass" if standard.algorithm in row.evidence.steps_fit and has_a_digit else "undecidable"


def _by_case(groups: Iterable[list[Row]], with_smoother: bool) -> ByCase:
    """The rows of each case that has any. The filter's come first, as they do in the table of outputs."""
    by_case: ByCase = {}
    for rows in groups:
        for row in rows:
            if with_smoother or not OUTPUTS[row.output].is_smoothed:
                by_case.setdefault(row.case, []).append(row)
    return by_case


def _could_pass(row: Row) -> bool:
    """No budget passes an output that has no correct digit at most epochs."""
    if row.evidence is None:
        return False
    errors = row.evidence.errors[~np.isnan(row.evidence.errors)]
    return 2 * int((errors < NO_DIGIT).sum()) >= len(errors)
