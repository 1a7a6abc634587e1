"""The diagnosis names the cause where the run shows it, and is silent where it does not."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from filters.faulty import FAULTY, PROBES
from filters.sound import SOUND
from filters.unbudgeted import SOUND_OWN, SOUND_OWN_SINGLE
from verdicts import core_cases, findings

from srifcheck.cases import library
from srifcheck.harness.diagnosis.causes import TITLES, diagnose
from srifcheck.harness.gate.baseline_file import write_baseline

PLAIN = ["general-plain", "epoch-state-plain", "constant-state", "general-dense-prior"]
sound = SOUND["householder"]


def said(run, cases, **options):
    report = findings(run, cases, **options)
    assert report.failures
    found = {each.kind: each.text for each in diagnose(report, report.results[0].implementation)}
    assert found.keys() <= TITLES.keys()
    return found


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "kinds", "words"),
    [
        ("noise-mean-dropped", ["logic"], "All of them have a non-zero noise mean"),
        ("smoother-phi-transposed", ["logic", "smoother"], "All of them have general dynamics"),
        ("lower-triangle-left-empty", ["logic", "asymmetric"], "see covariance at epoch"),
        ("printed-section-v", ["logic", "indefinite"], "see covariance at epoch"),
        ("jitter-on-r", ["cutoff"], "rescaled, which it passes"),
        ("float32-measurements", ["single", "range"], "Single precision"),
        ("normal-equations", ["algorithm", "squared"], "about twice the digits"),
        ("unstable-householder-sign", ["systematic"], "swallows a small term"),
    ],
)
def test_a_fault_of_each_kind(name, kinds, words):
    found = said(FAULTY[name].run, core_cases())
    assert list(found) == kinds and words in " ".join(found.values())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "more", "kind", "words"),
    [
        ("row-block-remainder", "*-many-rows", "size", "or more measurements in an epoch"),
        ("packed-index-byte", "*-dozens-of-states", "size", "37 or more states"),
        ("single-column-scale", "*-huge-states", "range", "overflow or underflow"),
        ("cold-start-ignores-correlation", "*-no-prior-with-*", "feature", "correlated measurements"),
    ],
)
def test_a_fault_that_was_written_blind(name, more, kind, words):
    found = said(PROBES[name].make(), [more, *(case.name for case in core_cases())])
    assert words in found[kind] and found.keys() <= {kind, "indefinite"}


def test_a_pair_of_features_is_named_where_neither_alone_will_do():
    def run(case):
        outputs = sound(case)
        return {"estimate": outputs["estimate"] + (case.corr is not None and case.n_y > 0)}

    found = said(run, library.names("structure"))
    assert "constant parameters y and correlated measurements" in found["logic"]


@pytest.mark.parametrize("form", ["%.3g", "%g", "%.11e", "%f"])
def test_text_with_too_few_digits_is_not_taken_for_a_fault_in_the_filter(form):
    def run(case):
        return {name: np.char.mod(form, values).astype(float) for name, values in sound(case).items()}

    assert list(said(run, [*PLAIN, "general-small-states"])) == ["printed"]


def test_a_logic_error_shows_through_text_with_few_digits():
    def run(case):
        return {"estimate": np.char.mod("%g", 1.5 * sound(case)["estimate"]).astype(float)}

    assert list(said(run, PLAIN)) == ["logic"]


def test_crashes_are_traced_to_the_feature_that_they_share():
    def run(case):
        return sound(case) if len(set(case.epoch)) == case.n_epochs else 1 / 0

    assert "an epoch without data" in said(run, library.names("structure"))["feature"]


@pytest.mark.parametrize(
    ("name", "case", "kinds"),
    [
        ("normal-equations", "lauchli-1e-8", []),
        ("float32-measurements", "general-plain", ["noise"]),
        ("jitter-on-r", "general-small-scalar-measurements", ["systematic"]),
        ("absolute-pivot-cutoff", "general-tiny-states", ["systematic"]),
    ],
)
def test_one_case_shows_only_whether_the_error_is_noise(name, case, kinds):
    assert list(said(FAULTY[name].run, case)) == kinds


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("algorithm", ["srif", "kalman"])
@pytest.mark.parametrize("name", ["unscented-1e-3", "svd", "durbin-koopman"])
def test_the_noise_of_a_sound_method_is_never_called_a_bug(name, algorithm):
    report = findings(SOUND_OWN[name], core_cases(), algorithm=algorithm)
    found = {each.kind: each.text for each in diagnose(report, name)}
    assert not found.keys() & {"logic", "thin", "single"} and "likely bug" not in " ".join(found.values())
    assert name != "unscented-1e-3" or "give --algorithm own" in found["noise"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_float32_overflow_is_not_called_a_cut_off():
    found = said(SOUND_OWN_SINGLE["lower-ldl-single"], core_cases(), algorithm="ud")
    assert found.keys() >= {"single", "range"} and "cutoff" not in found


def test_an_algorithm_that_is_named_from_one_case_with_no_reruns_comes_with_a_warning():
    outputs = FAULTY["joseph"].run(library.load("bierman-epsilon-1e-2"))
    found = said(lambda case: outputs, "bierman-epsilon-1e-2")
    assert list(found) == ["algorithm"]
    assert "A bug of that size would look the same" in found["algorithm"]


def test_the_smoother_is_blamed_on_badly_scaled_cases_only_once_a_cut_off_is_ruled_out():
    hard = ["loose-prior-precise-data", "wide-weights"]

    def run(case):
        outputs = sound(case)
        return outputs | {"smoothed_covariance": (1 + (case.name in hard)) * outputs["smoothed_covariance"]}

    assert list(said(run, hard)) == list(said(FAULTY["absolute-pivot-cutoff"].run, hard)) == ["systematic"]
    assert list(said(run, [*hard, "general-tiny-states"])) == ["systematic", "smoother"]


def test_a_sound_filter_held_to_too_many_digits_gets_none():
    assert said(sound, [*PLAIN, "nearly-equal-rows-*"], min_digits=15.9) == {}


def test_failures_that_the_baseline_holds_get_none(tmp_path):
    run = FAULTY["variance-for-sigma"].run
    write_baseline(findings(run, PLAIN), tmp_path / "b.json")
    assert "logic" in said(run, PLAIN)
    assert said(run, PLAIN, baseline=tmp_path / "b.json") == {}


@pytest.mark.slow
def test_the_diagnosis_is_wrong_only_where_the_manual_says():
    script = Path(__file__).parents[2] / "benchmarks" / "diagnosis.py"
    lines = subprocess.check_output([sys.executable, script], text=True).splitlines()
    wrong = {line.split()[1] for line in lines if line.startswith("wrong:") and "whole library" in line}
    unstable = {"cholesky-for-householder", "classical-gram-schmidt", "unstable-householder-sign"}
    assert wrong == {
        *unstable,
        "sine-from-cosine",
        "elimination-without-pivoting",
        "kalman-never-symmetrised",
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["normal-equations", "kalman", "classical-gram-schmidt"])
def test_a_squared_condition_number_is_named_on_the_whole_conditioning_tier(name):
    assert "squared" in said(FAULTY[name].run, library.names("conditioning"))
