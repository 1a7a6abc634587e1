"""The tables of docs/peers.md, and how `tuned` compares with the best peer. Takes minutes.

It needs the `fast` and `peers` extras: python benchmarks/peers.py
"""

from collections import Counter

from measuring import run_all, start_again_on_the_best_kernel, target

from srifcheck.cases import library
from srifcheck.cases.outputs import SMOOTHED
from srifcheck.harness import verify
from srifcheck.harness.reports.summary import cells, grouped, worst
from srifcheck.harness.verification import findings_of
from srifcheck.implementations.builtin import builtin_modules
from srifcheck.reference.storage.size import work_of

PEERS = [name for name, module in builtin_modules().items() if ".peers." in module]
MOST_WORK = 450_000
"""Of a case whose verdicts are counted. The few larger ones would take several times as long as the rest."""
SHOWN_CASES = ["general-plain", "nearly-equal-rows-1e-6", "deep-space-cruise", "gravity-field"]
SHOWN_OUTPUTS = ["estimate", "covariance", "smoothed_covariance"]
PARTLY_WITHOUT_A_BUDGET = ["gtsam", "statsmodels"]
"""GTSAM's order of elimination and statsmodels' diffuse start lose digits that no budget models."""
FAULTS = ("fail", "error")
MAIN_QUANTITIES = ["estimate", "covariance", "covariance_root", "information_root"]
MAIN_OUTPUTS = {*MAIN_QUANTITIES, *(SMOOTHED[name] for name in MAIN_QUANTITIES)}


def table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print()


def main_verdict(rows):
    return worst([row for row in rows if row.output in MAIN_OUTPUTS]).verdict


def has_only_other_faults(rows):
    return worst(rows).verdict in FAULTS and main_verdict(rows) not in FAULTS


def without_their_noise(name, by_case):
    """The rows of a case on which the main outputs fail by rounding noise alone are those under `own`."""
    failing = [case for case, rows in by_case.items() if main_verdict(rows) in FAULTS]
    as_own = cells(findings_of(verify(name, failing, algorithm="own")))[name]
    noisy = {case: rows for case, rows in as_own.items() if is_all_held(rows)}
    print(f"  {name} passes only as own: {', '.join(noisy)}")
    return by_case | noisy


def is_all_held(rows):
    return all(row.verdict in ("pass", "unsupported") for row in rows if row.output in MAIN_OUTPUTS)


def kind(declared, as_srif):
    """What one case shows of the main outputs, from its rows under the declared standard and as an SRIF."""
    verdict = main_verdict(declared)
    if verdict in FAULTS:
        return "Fault"
    if verdict == "unsupported":
        return "Declined"
    if verdict == "undecidable":
        return "Undecidable"
    return "Limit" if main_verdict(as_srif) in FAULTS else "Pass"


def verdict_table(declared, as_srif):
    kinds = ["Pass", "Limit", "Undecidable", "Fault", "Declined"]
    lines = []
    for name, by_case in declared.items():
        counts = Counter(kind(rows, as_srif[name][case]) for case, rows in by_case.items())
        standard = by_case[SHOWN_CASES[0]][0].algorithm
        others = sum(map(has_only_other_faults, by_case.values()))
        lines.append([f"`{name}`", f"`{standard}`", *(counts[each] for each in kinds), others])
    table(["", "Declares", *kinds, "Other faults"], lines)


def fault_list(declared):
    for name, by_case in declared.items():
        for case, rows in by_case.items():
            outputs = [row.output for row in rows if row.verdict in FAULTS]
            if outputs:
                print(f"  {name}, {case}: {', '.join(outputs)}")
    print()


def digits(declared, as_srif):
    """The figures are from the run as an SRIF, which counts the epochs after a breakdown too."""
    if worst(as_srif).verdict == "unsupported":
        return "declined"
    if worst(as_srif).verdict == "error":
        return "raises"
    faulty = {row.output for row in declared if row.verdict in FAULTS}
    found = {row.output: row.digits for row in as_srif}
    figures = []
    for output in SHOWN_OUTPUTS:
        figure = "–" if found[output] is None else f"{max(found[output], 0):.1f}"
        figures.append(f"**{figure}**" if output in faulty else figure)
    return " ".join(figures)


def digits_table(declared, as_srif):
    lines = [
        [f"`{name}`", *(digits(declared[name][case], as_srif[name][case]) for case in SHOWN_CASES)]
        for name in declared
    ]
    table(["", *SHOWN_CASES], lines)


def digits_behind(results):
    """How far `tuned` is behind the best peer, in each main output of a featureless conditioning case."""
    cases = [name for name in library.names("conditioning") if not library.load(name).features]
    hard = [row for row in results if row.case in cases and row.output in MAIN_OUTPUTS and row.digits]
    behind = {}
    for key, rows in grouped(hard, lambda row: f"{row.case} {row.output}").items():
        theirs = [row.digits for row in rows if row.implementation in PEERS]
        if theirs:
            ours = next(row.digits for row in rows if row.implementation == "tuned")
            behind[key] = max(theirs) - ours
    return behind


def digits_on_four_cases():
    names = ["numpy", "tuned", *PEERS]
    declared = cells(findings_of(verify(names, SHOWN_CASES)))
    digits_table(declared, cells(findings_of(verify(names, SHOWN_CASES, algorithm="srif"))))


def compare():
    names = ["numpy", "tuned", *PEERS]
    cases = [name for name in library.names() if work_of(library.load(name)) < MOST_WORK]
    declared = cells(findings_of(verify(names, cases)))
    for name in PARTLY_WITHOUT_A_BUDGET:
        declared[name] = without_their_noise(name, declared[name])
    srif_findings = findings_of(verify(names, cases, algorithm="srif"))
    as_srif = cells(srif_findings)
    verdict_table(declared, as_srif)
    fault_list(declared)
    behind = digits_behind(srif_findings.results)
    yield target("conditioning tier, most digits behind the best peer", max(behind.values()), most=0.5)
    print(f"  of {len(behind)} outputs, level or ahead on {sum(gap <= 0 for gap in behind.values())}")
    for key, gap in behind.items():
        if gap > 0.5:
            print(f"  {key}: {gap:.1f} behind")


if __name__ == "__main__":
    start_again_on_the_best_kernel()
    digits_on_four_cases()
    run_all(compare)
