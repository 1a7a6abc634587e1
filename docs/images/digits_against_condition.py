"""Remake the README's plot: ``python docs/images/digits_against_condition.py``."""

# pyright: reportMissingImports=false
import math
from pathlib import Path

from srifcheck.cases.files.atomic import write_atomically
from srifcheck.harness import verify
from srifcheck.harness.reports import html_verify, plots, summary
from srifcheck.harness.verification import findings_of
from srifcheck.reference.budget import rounding_unit

FAMILY = "nearly-equal-rows"
LABELS = {"numpy": "SRIF", "normal-equations": "normal equations"}

if __name__ == "__main__":
    report = findings_of(verify(list(LABELS), f"{FAMILY}-*", algorithm="srif", jobs=1))
    series = {
        LABELS[name]: html_verify.family_points(report, by_case)[FAMILY]
        for name, by_case in summary.cells(report).items()
    }
    plot = plots.digits_by_condition(series, -math.log10(rounding_unit("double")))
    write_atomically(Path(__file__).with_name("digits-against-condition.svg"), plot)
