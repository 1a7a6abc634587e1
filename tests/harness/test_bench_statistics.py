"""The gate's decisions, on seeded samples whose true ratio is known."""

import math
from collections import Counter

import numpy as np
import pytest

from srifcheck.harness.bench.decision import LOOKS, decide, round_effect

ROUNDS = LOOKS[-1]
BIASES = {
    "normal": lambda rng: rng.normal(0, 0.03, (2, ROUNDS)),
    "heavy tails": lambda rng: 0.02 * rng.standard_t(2, (2, ROUNDS)),
    "a rare slow process": lambda rng: (
        rng.normal(0, 0.01, (2, ROUNDS)) + 0.5 * (rng.random((2, ROUNDS)) < 0.05)
    ),
    "two speeds": lambda rng: rng.normal(0, 0.005, (2, ROUNDS)) + 0.08 * rng.integers(0, 2, (2, ROUNDS)),
}


def finding(effects, comparisons=1):
    return next(filter(None, (decide(effects[:look], 0.05, comparisons) for look in LOOKS)))


def findings(ratio, bias, runs, comparisons=1):
    """`bias` draws the log speed of each side's process in each round."""
    rng = np.random.default_rng(0)
    return [finding(math.log(ratio) + np.subtract(*bias(rng)), comparisons) for _ in range(runs)]


def decisions(*arguments):
    return Counter(found.decision for found in findings(*arguments))


def wild(rng):
    return rng.normal(0, 0.2, (2, ROUNDS))


@pytest.mark.parametrize("bias", [*BIASES.values(), wild], ids=[*BIASES, "wild"])
def test_false_alarms_stay_under_one_percent(bias):
    assert decisions(1, bias, 1000)["slower"] <= 10


@pytest.mark.parametrize("bias", BIASES.values(), ids=BIASES)
def test_a_ten_percent_slowdown_is_caught(bias):
    found = decisions(1.1, bias, 500)
    assert found["slower"] >= 450
    assert found["not slower"] <= 5


def test_many_cases_do_not_multiply_false_alarms():
    # 200 runs of 40 cases. At a risk of 1%, 2 alarms are expected and more than 5 would be rare.
    assert decisions(1, wild, 8000, 40)["slower"] <= 5
    assert decisions(1, wild, 8000, 1)["slower"] > 25


@pytest.mark.parametrize("ratio", [1.0, 1.05, 1.1])
def test_the_interval_holds_the_true_ratio_despite_early_stopping(ratio):
    assert (
        sum(not found.low <= ratio <= found.high for found in findings(ratio, BIASES["normal"], 1000)) <= 20
    )


def test_a_slowdown_that_is_certain_but_small_passes():
    found = findings(1.03, lambda rng: rng.normal(0, 0.002, (2, ROUNDS)), 100)
    assert all(one.decision == "not slower" and one.low > 1 for one in found)


def test_noise_is_called_undecided_and_not_a_pass():
    assert decisions(1.05, wild, 200)["undecided"] >= 180


def test_the_threshold_can_be_set():
    effects = np.log([1.2, 1.21, 1.19, 1.2])
    assert decide(effects, 0.05, 1).decision == "slower"
    assert decide(effects, 0.5, 1).decision == "not slower"


def test_nothing_is_decided_between_looks():
    assert [n for n in range(1, ROUNDS + 1) if decide([1.0] * n, 0.05, 1)] == list(LOOKS)


@pytest.mark.parametrize("ratio", [1.0, 1.1])
def test_pairing_removes_drift_and_trimming_removes_interruptions(ratio):
    rng = np.random.default_rng(1)
    is_new = np.tile([True, False, False, True], 50)
    drift = np.geomspace(1, 4, len(is_new))
    times = drift * np.where(is_new, ratio, 1) * rng.lognormal(0, 0.01, len(is_new))
    times += 50 * rng.pareto(1, len(times)) * (rng.random(len(times)) < 0.1)
    effect, error = round_effect(times[is_new], times[~is_new])
    assert math.exp(effect) == pytest.approx(ratio, abs=0.01)
    assert 0 < error < 0.01
