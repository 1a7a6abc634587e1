"""The words and figures that every form of benchmark report shares. All of it is unescaped text."""

from collections.abc import Iterator

from ..records.text import count, one_line
from ..reports.summary import NOTABLE_DIGITS, grouped
from .results import BenchReport, Gate, Timing

_LABELS = {"fail": "WRONG", "known": "WRONG (known)", "error": "ERROR"}


def label(timing: Timing) -> str:
    if timing.verdict == "known" and timing.median is None:
        return "ERROR (known)"
    return _LABELS.get(timing.verdict, timing.verdict)


def digits(timing: Timing) -> str:
    """The cell "kept / attainable", with the digits that an SRIF attains if those are more."""
    kept = "-" if timing.digits is None else f"{max(timing.digits, 0):.1f}"
    if timing.attainable_digits is None:
        return kept
    attainable = max(timing.attainable_digits, 0)
    text = f"{kept} / {attainable:4.1f}"
    if timing.srif_digits is not None and timing.srif_digits - attainable >= NOTABLE_DIGITS:
        text += f" (srif {timing.srif_digits:.1f})"
    return text


def gate_line(gate: Gate) -> str:
    decision = "SLOWER" if gate.decision == "slower" else gate.decision
    return (
        f"{gate.case}: {decision}; time ratio {gate.ratio:.3f}, "
        f"interval {gate.low:.3f} to {gate.high:.3f}, from {gate.rounds} rounds"
    )


def outputs(report: BenchReport) -> Iterator[str]:
    """What each implementation computed, case by case where that differs."""
    timed = [timing for timing in report.timings if timing.outputs]
    by_implementation = grouped(timed, lambda timing: timing.implementation)
    for names, group in grouped(timed, lambda timing: timing.outputs).items():
        who = []
        for name, timings in grouped(group, lambda timing: timing.implementation).items():
            cases = ", ".join(timing.case for timing in timings)
            who.append(name if timings == by_implementation[name] else f"{name} on {cases}")
        yield f"{' and '.join(who)}: {', '.join(names)}"


def cautions(report: BenchReport) -> Iterator[str]:
    """The notes on anything that limits what a gate's result shows."""
    for adapter in report.new_adapters:
        if adapter.compared:
            yield (
                f"{adapter.reason}, so the old side of {adapter.implementation} is that revision's code "
                "under the new adapter"
            )
        else:
            yield (
                f"{adapter.implementation} was not compared, as {adapter.reason}. "
                "If it had another name then, give that as --against"
            )
    for new, old in report.sides:
        where = f"{new.implementation} on {new.case}"
        if old.median is None and new.median is not None:
            yield f"{where} was not compared, as the old side could not be timed"
        elif old.median is not None and new.median is not None:
            if differing := sorted(set(new.outputs) ^ set(old.outputs)):
                yield f"{where}: unequal work, as only one side computes {', '.join(differing)}"
            if new.prepared != old.prepared:
                yield f"{where}: unequal work, as only one side has its set-up left out"


def headline(report: BenchReport) -> str:
    """The verdict on the whole run."""
    wrong = [timing for timing in report.timings if timing.wrong and timing.median is not None]
    sentences = [_outcome(report), *_of_new_adapters(report)]
    if report.broken:
        sentences.insert(0, f"BROKE: {count(len(report.broken), 'run')} failed or lost a case.")
    if undecidable := sum(timing.verdict == "undecidable" for timing in report.timings):
        sentences.append(f"Undecidable: {count(undecidable, 'answer')}.")
    if wrong:
        declared = sum(timing.verdict == "known" for timing in wrong)
        of_which = f", {declared} declared" if declared else ""
        sentences.append(f"WRONG: {count(len(wrong), 'timed answer')}{of_which}.")
        gate = "The gate judges speed alone; " if report.slowdown is not None else ""
        sentences.append(f"{gate}Run srifcheck verify for the details.")
    return " ".join(filter(None, sentences))


def _of_new_adapters(report: BenchReport) -> Iterator[str]:
    for adapter in report.new_adapters:
        name = one_line(adapter.implementation)
        if adapter.compared:
            yield f"{name} is new, so only the code that it calls was compared."
        elif any(timing.median is not None for timing in report.alone[adapter.implementation]):
            yield f"{name} is new, so it was timed alone."
        else:
            yield f"{name} is new, and could not be timed."


def _outcome(report: BenchReport) -> str:
    if report.slowdown is None:
        timed = sum(timing.median is not None for timing in report.timings)
        return f"Timed {timed} of {len(report.timings)}." if timed else "NOTHING WAS TIMED."
    if not report.gates:
        return "NOTHING WAS COMPARED." if report.exit_status else "Nothing to compare with."
    threshold = f"{100 * report.slowdown:g}%"
    decisions = [gate.decision for gate in report.gates]
    total = count(len(decisions), "comparison")
    if slower := decisions.count("slower"):
        return f"SLOWER: by more than {threshold} in {slower} of {total}."
    if undecided := decisions.count("undecided"):
        return (
            f"UNDECIDED: a slowdown of {threshold} is neither shown nor ruled out in {undecided} of {total}."
        )
    return f"No slowdown above {threshold} in {total}."
