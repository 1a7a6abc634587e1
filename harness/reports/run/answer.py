"""The findings on one run, in its owner's terms. All of it is unescaped text."""

from dataclasses import dataclass

import numpy as np

from ....cases.outputs import OUTPUTS
from ....reference.algorithms.standards import ALGORITHMS, parse_standard
from ...diagnosis.alternatives import gains
from ...diagnosis.causes import diagnose
from ...records.facts import CaseFacts
from ...records.findings import Findings
from ...records.result import Row
from ...records.text import count
from .. import summary
from .notes import inverts_s, notes_on_digits, sum_and_freedom

_CHANGES = {
    "short-form": "solving for the gain",
    "joseph": "Joseph's form",
    "ud": "a UD filter",
    "srif": "an SRIF",
}


@dataclass(frozen=True)
class OneRun:
    """One implementation on one case of the user's own. `rows` are those of the outputs that it gave."""

    findings: Findings
    facts: CaseFacts
    rows: list[Row]

    @staticmethod
    def of(findings: Findings) -> "OneRun | None":
        """``None`` if the findings are of more than that, or hold no numbers."""
        rows = [row for row in findings.results if row.verdict != "unsupported"]
        if len(findings.cases) > 1 or len(findings.algorithms) > 1 or not rows:
            return None
        regressions = findings.comparison.regressions if findings.comparison else []
        if any(change.row not in rows for change in regressions):
            return None  # The baseline has more than this run.
        (facts,) = findings.cases.values()
        is_own = facts.fit is not None
        return OneRun(findings, facts, rows) if is_own and all(row.evidence for row in rows) else None

    @property
    def implementation(self) -> str:
        return self.rows[0].implementation

    @property
    def weakest(self) -> Row:
        """The output that keeps fewest digits."""
        return min(self.rows, key=digits_kept)

    def row(self, output: str) -> Row | None:
        return next((row for row in self.rows if row.output == output), None)


def digits_kept(row: Row) -> float:
    return max(row.digits or 0.0, 0.0)


def answer(run: OneRun) -> str:
    """One sentence: whether the code is right, the digits that it kept, and what would keep more."""
    gravest = summary.worst(run.rows)
    if gravest.verdict in ("fail", "known") and run.findings.settings.min_digits is None:
        return _of_a_failure(run, [row for row in run.rows if row.verdict == gravest.verdict])
    kept = f"its {run.weakest.output} {_keeps(run.weakest)}"
    return f"{_standing(run, gravest)}: {kept}, {_what_would_keep_more(run)}."


def _standing(run: OneRun, gravest: Row) -> str:
    asked = run.findings.settings.min_digits
    if asked is not None:
        return f"The code {'has' if gravest.verdict == 'pass' else 'lacks'} the {asked:g} digits asked for"
    if gravest.verdict == "pass" and run.facts.fit is not None and run.facts.fit.misfit is not None:
        return "The code solves its problem rightly, but the data do not fit that problem's model"
    if gravest.verdict == "pass":
        return "The code is right on this run"
    undecided = [row for row in run.rows if row.verdict == "undecidable"]
    if all((row.message or "").startswith("the code is sound") for row in undecided):
        return "The code is right, but its algorithm is not good enough for this run"
    return f"This run cannot show whether the {_names(undecided)} of the code can be trusted"


def _of_a_failure(run: OneRun, failing: list[Row]) -> str:
    others = [row for row in failing if not row.lacks_nominal]
    if others == failing:
        return f"The code is {_fault(run, failing)}."
    lack = "the estimates look like differences of whole states, so record the nominal too"
    if not others:
        return f"The recording is at fault, and not the code: {lack}."
    return f"The recording is at fault: {lack}. Apart from that, the code is {_fault(run, others)}."


def _fault(run: OneRun, failing: list[Row]) -> str:
    first = min(failing, key=lambda row: (row.first_epoch or 0, row.step is None, digits_kept(row)))
    weakest = min(failing, key=digits_kept)
    declared = _noun(first.algorithm)
    if (like := _behaves_like(run, failing)) is not None:
        kept = f"its {weakest.output} {_keeps(weakest)}"
        return f"less accurate than {declared}, and as accurate as {_noun(like)} (--algorithm {like}): {kept}"
    where = f"at epoch {first.first_epoch}" + (f", in the {first.step} update" if first.step else "")
    kept = _keeps(first) if weakest is first else f"its {weakest.output} {_keeps(weakest)}"
    return f"wrong, if it is meant to be {declared}: its {first.output} first goes wrong {where}, and {kept}"


def _behaves_like(run: OneRun, failing: list[Row]) -> str | None:
    """The algorithm that the diagnosis names. It tries none on a large run, but the steps may show one."""
    named = [one.algorithm for one in diagnose(run.findings, run.implementation) if one.algorithm]
    fits = [row.evidence.steps_fit if row.evidence else () for row in failing]
    by_steps = [name for name in fits[0] if all(name in fit for fit in fits)]
    others = [name for name in (*named, *by_steps) if name != failing[0].algorithm]
    return others[0] if others else None


def _keeps(row: Row) -> str:
    return f"keeps {digits_kept(row):.1f} digits" if digits_kept(row) else "keeps no digit"


def _what_would_keep_more(run: OneRun) -> str:
    settings = run.findings.settings
    found = gains(run.facts.case, settings, run.weakest)
    if not found:
        in_single = " in single precision" if settings.precision == "single" else ""
        return f"and no other algorithm is sure to keep much more{in_single}"
    first, *further = found
    text = f"where {_CHANGES[first.algorithm]} would keep {first.digits:.1f} or more"
    return "".join([text, *(f", and {_CHANGES[gain.algorithm]} {gain.digits:.1f}" for gain in further)])


def _noun(standard: str) -> str:
    algorithm = ALGORITHMS.get(parse_standard(standard).algorithm)
    return "its own method" if algorithm is None else algorithm.noun


def _names(rows: list[Row]) -> str:
    *others, last = [row.output for row in rows]
    return f"{', '.join(others)} and {last}" if others else last


def particulars(run: OneRun) -> list[str]:
    """The sentences that follow the answer: the cause of a loss, the estimate's error, and the fit."""
    sentences = []
    if inverts_s(run.rows):
        sentences.append("The loss is that of an explicit inverse of S, the innovations' covariance.")
    estimate = run.row("estimate")
    if estimate is not None and estimate.sigmas is not None:
        sentences.append(f"The estimate is off by at most {estimate.sigmas:.2g} σ.")
    fit = run.facts.fit
    if fit is not None and fit.degrees_of_freedom > 0:
        sentences.append(f"The residuals' sum Σ is {sum_and_freedom(fit)}.")
    return sentences


def other_notes(run: OneRun) -> list[str]:
    """The notes that the answer does not stand for. There is no need to say whose they are."""
    repeated = notes_on_digits(run.rows)
    notes = [note for note in summary.notes(run.findings) if note not in repeated]
    return [note.removeprefix(f"{run.implementation} on {run.facts.name}: ") for note in notes]


def size(run: OneRun) -> str:
    """Such as ``115 epochs, 2440 rows, up to 17 states``."""
    case = run.facts.case
    states = count(case.n, "state")
    if case.active is not None:
        states = f"up to {count(int(case.active.sum(axis=1).max()), 'state')}"
    return f"{count(case.n_epochs, 'epoch')}, {count(len(case.z), 'row')}, {states}"


def verdict_on(row: Row) -> str:
    """The verdict on one output, with its ground and how near it came to the threshold."""
    if row.verdict == "undecidable":
        return f"undecidable: {row.message}"
    ground = {"steps": "step by step", "reruns": "by its own noise"}.get(
        row.basis or "", "over the whole run"
    )
    text = f"{row.verdict} {ground}"
    if row.ratio is not None:
        text += f", ratio {row.ratio:.2g}"
    return f"{text}; {row.message}" if row.verdict == "pass" and row.message else text


def shown_outputs(run: OneRun) -> list[Row]:
    """Those whose digits are plotted: the estimate, and the weakest of the others."""
    others = [row for row in run.rows if row.output != "estimate"]
    spreads = [row for row in others if OUTPUTS[row.output].has_thin_measure] or others
    weakest = min(others, key=digits_kept, default=None)
    chosen = [run.row("estimate"), min(spreads, key=digits_kept, default=None), weakest]
    return list({row.output: row for row in chosen if row is not None and _has_numbers(row)}.values())


def _has_numbers(row: Row) -> bool:
    return row.evidence is not None and not np.isnan(row.evidence.errors).all()
