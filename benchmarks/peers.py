"""The tables of docs/peers.md, and how `tuned` compares with the best peer. Takes minutes.

It needs the `fast` and `peers` extras: python benchmarks/peers.py
"""

from collections import Counter

from measuring import run_all, target

from srifcheck.cases import library
from srifcheck.harness import verify
from srifcheck.harness.reports.summary import cells, grouped, worst
from srifcheck.harness.verification import findings_of
from srifcheck.implementations.builtin import builtin_modules

PEERS = [name for name, module in builtin_modules().items() if ".peers." in module]
SHOWN = ["general-plain", "nearly-equal-rows-1e-6", "deep-space-cruise", "gravity-field"]


def table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def verdicts(by_case, tier):
    counts = Counter(worst(by_case[name]).verdict for name in library.names(tier))
    return " / ".join(str(counts[verdict]) for verdict in ("pass", "fail", "error", "unsupported"))


def digits(rows):
    def shown(row):
        figure = "–" if row.digits is None else f"{max(row.digits, 0):.1f}"
        return f"**{figure}**" if row.verdict == "fail" else figure

    named = {row.output: row for row in rows}
    if worst(rows).verdict in ("unsupported", "error"):
        return worst(rows).verdict
    return " ".join(shown(named[output]) for output in ("estimate", "covariance", "smoothed_covariance"))


def compare():
    report = findings_of(verify(["numpy", "tuned", *PEERS]))
    found = cells(report)
    table(
        ["", *library.TIERS],
        [[f"`{name}`", *(verdicts(found[name], tier) for tier in library.TIERS)] for name in found],
    )
    table(["", *SHOWN], [[f"`{name}`", *(digits(found[name][case]) for case in SHOWN)] for name in found])
    hard = [row for row in report.results if row.case in library.names("conditioning") and row.digits]
    behind = {}
    for key, rows in grouped(hard, lambda row: f"{row.case} {row.output}").items():
        if theirs := [row.digits for row in rows if row.implementation in PEERS]:
            behind[key] = max(theirs) - next(row.digits for row in rows if row.implementation == "tuned")
    yield target("conditioning tier, most digits behind the best peer", max(behind.values()), most=0.5)
    print(f"  of {len(behind)} outputs, level or ahead on {sum(gap <= 0 for gap in behind.values())}")
    print("".join(f"  {key}: {gap:.1f} behind\n" for key, gap in behind.items() if gap > 0.5), end="")


if __name__ == "__main__":
    run_all(compare)
