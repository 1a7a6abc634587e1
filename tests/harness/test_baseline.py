import json
from pathlib import Path

import numpy as np
import pytest
from commands import srifcheck, write_filter
from filters.sound import SOUND, reordered
from verdicts import findings

from srifcheck.cases import InputError, library
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.harness.gate.baseline_file import read_baseline, write_baseline
from srifcheck.harness.records.result import Settings
from srifcheck.harness.running.loading import load_implementation
from srifcheck.reference import solve

CASE = synthetic_case(1, name="small")
HARD = ["lauchli-1e-6", "nearly-equal-rows-1e-8", "epoch-state-all-features", "low-orbit-short-arc"]


def off_by(error, outputs=("estimate", "covariance")):
    return lambda case: {name: solve(case).outputs[name] * (1 + error) for name in outputs}


def by_epoch(*errors):
    return lambda case: {"estimate": (solve(case).outputs["estimate"].T * np.add(1, errors)).T}


def raising(error):
    def run(case):
        raise error

    return run


@pytest.fixture
def gate(tmp_path):
    """Save a baseline of `old`; the function returned holds another filter to it."""

    def save(old, cases=CASE, **options):
        write_baseline(findings(old, cases, **options), tmp_path / "b.json")
        return lambda new, on=cases, **more: verify(
            new, on, baseline=tmp_path / "b.json", jobs=1, **options | more
        )

    return save


@pytest.mark.parametrize(
    ("cases", "count"),
    [(HARD, 25), pytest.param(library.names(), 100, marks=pytest.mark.slow)],
    ids=["some", "all"],
)
def test_reordering_a_sound_filter_raises_no_alarm(gate, cases, count):
    check = gate(reordered(0), cases)
    assert [seed for seed in range(1, count + 1) if not check(reordered(seed)).passed] == []


@pytest.mark.parametrize(
    ("cases", "count"),
    [
        (HARD, 10),
        pytest.param(
            [name for name in library.names() if name != "gravity-field"], 20, marks=pytest.mark.slow
        ),
    ],
    ids=["some", "all"],
)
def test_reordering_a_filter_that_fails_raises_no_alarm(gate, cases, count):
    def joseph(seed):
        def run(case):
            order = np.random.default_rng(seed).permutation(len(case.z))
            by_row = ("A", "z", "sigma", "epoch", "actual_sigma")
            keys = {key: value[order] for key, value in case.arrays().items() if key in by_row}
            return load_implementation("joseph")(case if case.corr is not None else case.replace(**keys))

        return run

    check = gate(joseph(0), cases)
    assert [seed for seed in range(1, count + 1) if not check(joseph(seed)).passed] == []


def test_householder_replaced_by_normal_equations_is_caught(gate):
    report = gate(SOUND["householder"], HARD, algorithm="srif")(load_implementation("normal-equations"))
    assert report.exit_status == 1 and "lauchli-1e-6, estimate: pass → fail" in str(report)


@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        (off_by(1e-9), off_by(1e-9), 0, "It holds the failures on 1 case"),
        (off_by(1e-9), off_by(1e-8), 0, "nothing got worse"),
        (off_by(1e-9), off_by(1e-7), 1, "lost digits"),
        (off_by(1e-9), off_by(float("nan")), 1, "lost digits"),
        (off_by(1e-9), raising(KeyError()), 1, "fail → error"),
        (off_by(1e-9), raising(NotImplementedError()), 1, "no longer covered"),
        (off_by(1e-9), off_by(1e-12), 0, "gained digits"),
        (off_by(1e-9), off_by(0), 0, "fail → pass"),
        (off_by(5), off_by(5e6), 0, "nothing got worse"),
        (raising(KeyError()), raising(KeyError()), 2, "NOTHING WAS CHECKED"),
        (raising(KeyError()), off_by(0), 0, "error → pass"),
        (off_by(0), raising(KeyError()), 1, "2 outputs got worse"),
        (by_epoch(5, 0, 0), by_epoch(*[np.nan] * 3), 1, "and now none"),
        (off_by(5), lambda case: dict.fromkeys(("estimate", "covariance"), 1.0), 1, "it now has shape"),
        (by_epoch(5, 0, 0), by_epoch(5, 1e-4, 1e-4), 1, "a quarter of the epochs reached"),
        (by_epoch(5, 1e-9, 1e-9), by_epoch(500, 1e-8, 1e-10), 0, "nothing got worse"),
        (off_by(0), off_by(1e-12), 1, "pass → fail"),
        (off_by(0), off_by(0, ["estimate"]), 1, "covariance: no longer covered"),
        (off_by(0, ["estimate"]), off_by(0), 0, "newly covered"),
        (off_by(1e-9, ["estimate"]), off_by(1e-9), 1, "the baseline holds no such failure"),
    ],
)
def test_only_what_got_worse_fails(gate, old, new, status, said):
    report = gate(old)(new)
    assert report.exit_status == status and said in str(report)


def test_a_ratio_on_the_edge_of_the_threshold_may_cross_it(gate):
    unit = 1e-12 / max(row.ratio or 0 for row in verify(off_by(1e-12, ["covariance"]), CASE).results)
    check = gate(off_by(25 * unit, ["covariance"]))
    assert (
        "which rounding explains" in str(report := check(off_by(35 * unit, ["covariance"]))) and report.passed
    )
    assert not check(off_by(300 * unit, ["covariance"])).passed


def test_digits_lost_above_min_digits_are_still_a_regression(gate):
    assert not gate(off_by(0), min_digits=5)(off_by(1e-8)).passed


def test_to_fall_below_min_digits_is_a_regression_however_slightly(gate):
    digits = verify(off_by(1e-13), CASE).results[1].digits
    assert not gate(off_by(0.5e-13), min_digits=digits + 0.1)(off_by(1e-13)).passed


def test_a_fall_inside_the_budget_is_reported_and_fails_only_on_request(gate):
    check = gate(off_by(0, ["standard_deviation"]), "nearly-equal-rows-1e-8")
    assert "fell" not in str(check(off_by(1e-14, ["standard_deviation"]), fail_on_fall=True))
    report = check(off_by(1e-9, ["standard_deviation"]))
    assert report.passed and not report.failures
    assert "deviation: fell by" in str(report) and "1 output on 1 case fell by 3 digits or more" in str(
        report
    )
    report = check(off_by(1e-9, ["standard_deviation"]), fail_on_fall=True)
    assert report.exit_status == 1 and "REGRESSION" in str(report) and "fell by" in str(report)
    with pytest.raises(InputError, match="give --baseline"):
        verify(off_by(0), CASE, fail_on_fall=True)


@pytest.mark.parametrize("fault", [off_by(1e-6), raising(KeyError())], ids=["wrong", "raises"])
def test_a_failure_is_excused_only_on_a_library_case_that_is_newer_than_the_baseline(
    gate, monkeypatch, fault
):
    def run(case):
        return off_by(0)(case) if case.name == "general-plain" else fault(case)

    both = ["general-plain", "constant-state"]
    assert gate(run, "general-plain")(run, both).exit_status == 1  # It was there, and was not selected.
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(library, "names", lambda tier=None: ["general-plain"])
        check = gate(run, "general-plain")
    report = check(run, both)
    assert report.passed and "newer than the baseline" in str(report) and "It holds" not in str(report)
    assert not check(run, ["general-plain", CASE.replace(name="constant-state")]).passed


def test_a_baseline_made_under_another_algorithm_is_refused(gate):
    check = gate(off_by(0), algorithm="ud+factored")
    assert check(off_by(0), algorithm="ud").passed
    with pytest.raises(InputError, match=r"b.json: algorithms: .* held to ud in the baseline but to srif"):
        check(off_by(0), algorithm=None)


def test_dropped_new_and_changed_cases(gate):
    other = synthetic_case(2, name="other")
    assert (
        "no longer covered" in str(report := gate(off_by(0), [CASE, other])(off_by(0), CASE)) and not report
    )
    check = gate(off_by(0))
    assert (
        "new cases, not in the baseline: other" in str(report := check(off_by(0), [CASE, other])) and report
    )
    assert "changed cases" in str(report := check(off_by(0), other.replace(name="small"))) and report
    assert not check(off_by(1e-9), other.replace(name="small"))


def test_the_file_is_sorted_whatever_the_order_of_the_run(tmp_path):
    for order in (1, -1):
        write_baseline(findings(off_by(0), HARD[::order]), tmp_path / f"{order}.json")
    assert (tmp_path / "1.json").read_text() == (tmp_path / "-1.json").read_text()


def test_a_version_1_baseline_opens_whole():
    baseline = read_baseline(Path(__file__).parents[1] / "fixtures/baseline-1.json", Settings())
    assert baseline.checksums == {"small": "0123456789abcdef"}
    assert baseline.results[0].typical == (9.4, 9.1)
    assert [
        (row.implementation, row.output, row.verdict, row.digits, row.ratio) for row in baseline.results
    ] == [
        ("adapter.py:run", "covariance", "fail", 9.0, 1.2e6),
        ("adapter.py:run", "estimate", "pass", 15.1, 0.4),
        ("adapter.py:run", "residual_sum", "fail", None, None),
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "newer"),
        ({"format_version": 2}, "algorithms: must be a JSON object"),
        ({"format_version": 2, "algorithms": {}}, "algorithms: has no entry"),
        ({"format_version": 2, "algorithms": {"adapter.py:run": "srif"}}, "unselected: must be a list"),
        ({"format_version": None}, "not a baseline"),
        ({"precision": "single"}, "precision: is single in the baseline but double"),
        ({"checksums": {}}, "checksums: has no entry"),
        ({"results": {}}, "results: is empty"),
        ({"results": {"a": []}}, "results: a: must be a JSON object"),
        ({"results": {"a": {"small": {"estimate": {"verdict": "good"}}}}}, "estimate: must hold"),
        (
            {"results": {"a": {"small": {"x": {"verdict": "pass", "digits": "9", "ratio": 1}}}}},
            "numbers or null",
        ),
    ],
)
def test_a_bad_baseline_is_refused(tmp_path, change, message):
    content = json.loads((Path(__file__).parents[1] / "fixtures/baseline-1.json").read_text())
    (tmp_path / "b.json").write_text(json.dumps(content | change))
    with pytest.raises(InputError, match=f"b.json: .*{message}"):
        verify(off_by(0), CASE, baseline=tmp_path / "b.json")


def test_a_regressed_run_does_not_replace_its_baseline(tmp_path):
    spec, path = write_filter(tmp_path / "f.py", "return sound(case)"), tmp_path / "b.json"
    arguments = ("verify", "--impl", spec, "--case", "general-plain", "--save-baseline", path)
    assert srifcheck(*arguments).returncode == srifcheck(*arguments, "--baseline", path).returncode == 0
    saved = path.read_text()
    write_filter(tmp_path / "f.py", "return {name: value + 1 for name, value in sound(case).items()}")
    assert srifcheck(*arguments, "--baseline", path).returncode == 1 and path.read_text() == saved
