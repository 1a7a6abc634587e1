from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from verdicts import findings

from srifcheck.cases import library
from srifcheck.harness.records.facts import case_facts
from srifcheck.harness.records.result import Evidence
from srifcheck.harness.reports import plots, summary
from srifcheck.harness.reports.html_verify import family_points
from srifcheck.implementations.numpy import run as sound
from srifcheck.implementations.textbook.normal_equations import run as normal_equations

pytestmark = pytest.mark.filterwarnings("error")


def labels(svg):
    return [text.text.strip() for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_a_label_is_drawn_as_written_whatever_the_users_settings():
    names = [r"$\oops{$", "$x^2$", "_private", "<script>&", "滤波器"]
    with matplotlib.rc_context({"text.usetex": True}):
        svg = plots.time_by_digits(dict.fromkeys([*names, "a\x00"], (12.0, 1e-3)), 14.0)
    assert {*names, r"a\x00", "1 ms"} <= set(labels(svg))


def test_one_bad_epoch_shows_in_a_small_plot_of_a_long_run():
    errors, budget = np.full(100_000, 1e-16), np.full(100_000, 1e-15)
    errors[:3], budget[:3], errors[54_321] = np.nan, np.nan, 2.0
    svg = plots.error_by_epoch(Evidence(errors, budget, errors > 30 * budget))
    assert "1" in labels(svg) and len(svg) < 60_000


def test_zero_and_infinite_errors_can_be_drawn():
    svg = plots.error_by_epoch(Evidence(np.array([0, np.inf, 1]), np.array([1e-15, 1e-15, np.inf]), None))
    assert "epoch" in labels(svg) and "nan" not in svg


@pytest.mark.parametrize("family", ["lauchli", "bierman-epsilon", "nearly-equal-rows"])
def test_a_familys_condition_number_follows_its_parameter(family):
    for exponent in 2, 6, 10:
        assert 0.5 < case_facts(library.load(f"{family}-1e-{exponent}"), "").condition / 10**exponent < 5


@pytest.mark.parametrize(("run", "slope"), [(sound, -1), (normal_equations, -2)])
def test_the_family_plot_shows_the_slope(run, slope):
    report = findings(run, "nearly-equal-rows-1e-[246]")
    (by_case,) = summary.cells(report).values()
    conditions, digits = np.transpose(family_points(report, by_case)["nearly-equal-rows"])
    assert np.polyfit(np.log10(conditions), digits, 1)[0] == pytest.approx(slope, abs=0.4)
