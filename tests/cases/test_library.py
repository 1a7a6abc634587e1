"""The frozen library: that it is what the generators make, and what each tier promises."""

import json
import re
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pytest

from srifcheck.cases import Case, InputError, generators, library
from srifcheck.cases.generators.build import differences
from srifcheck.cases.linalg import exact
from srifcheck.harness import verify
from srifcheck.harness.records.traits import sizes
from srifcheck.implementations.numpy import run as numpy_srif
from srifcheck.implementations.textbook import joseph, kalman, normal_equations
from srifcheck.reference import solve
from srifcheck.reference.answer import solved
from srifcheck.reference.budget import budget

LARGE = ("gravity-field", "long-arc", "deep-space-cruise")
NEAR_THE_BREAKDOWN_OF_AN_SRIF = ("parallel-columns-1e25", "parallel-rows-1e26", "tight-difference-1e25")
load = library.load


def each(names):
    marked = [pytest.param(name, marks=[pytest.mark.slow] * (name in LARGE)) for name in names]
    return pytest.mark.parametrize("name", marked)


def attainable_digits(name):
    allowed = budget(solved(load(name)))
    return -np.log10(np.nanmax(list(allowed.errors.values())))


def test_the_frozen_files_are_those_of_the_generators():
    recipes = generators.recipes().values()
    assert library.names() == [recipe.name for recipe in recipes]
    assert [library.family(recipe.name) for recipe in recipes] == [recipe.family for recipe in recipes]
    predecessors = [library.predecessor(load(recipe.name)) for recipe in recipes]
    assert [case and case.name for case in predecessors] == [recipe.follows for recipe in recipes]
    assert sorted(path.stem for path in library.FOLDER.glob("*.npz")) == sorted(library.names())
    assert sum(path.stat().st_size for path in library.FOLDER.glob("*.npz")) < 20e6


@each(library.names())
def test_a_frozen_case_matches_its_generator(name):
    assert differences(load(name), generators.recipes()[name].make()) == []


def test_the_comparison_sees_a_changed_case():
    case, orbit = load("general-faint-measurements"), load("mars-approach")
    faint = np.where(np.abs(case.A) < 1e-6, 2 * case.A, case.A)
    assert differences(case, case.replace(A=faint, description="")) == ["description", "A"]
    assert differences(orbit, orbit.replace(Vp=1.001 * orbit.Vp, actual_Rw=None)) == ["Vp", "actual_Rw"]


def test_every_case_is_named_described_and_different():
    for tier in library.TIERS:
        for name in library.names(tier):
            case = load(name)
            assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)+", name)
            assert (case.name, case.tier) == (name, tier)
            assert len(re.findall(r"\.(?: |$)", case.description)) == 2, name
            assert "exposes" in case.description.lower()
    assert len({load(name).checksum for name in library.names()}) == len(library.names()) >= 40


def test_the_manual_lists_every_case():
    page = (Path(__file__).parents[2] / "docs" / "cases.md").read_text(encoding="utf-8")
    listed = re.findall(r"`([a-z0-9*-]+)`", "\n".join(re.findall(r"^\|.*", page, re.MULTILINE)))
    assert [name for name in library.names() if not any(fnmatchcase(name, glob) for glob in listed)] == []


def test_the_manual_says_which_cases_need_a_feature():
    page = (Path(__file__).parents[2] / "docs" / "cases.md").read_text(encoding="utf-8")
    without = page[page.index("| Subject | Cases |") : page.index("| [Traits in pairs]")]
    for glob in re.findall(r"`([a-z0-9*-]+)`", without):
        named = [name for name in library.names("structure") if fnmatchcase(name, glob)]
        assert named and not [name for name in named if load(name).features and "-with" not in name], glob


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="did you mean 'deep-space-cruise'"):
        library.load("deepspace-cruise")
    with pytest.raises(InputError, match="structure, scaling, conditioning, size"):
        library.names("easy")


def test_families():
    assert library.family("nearly-equal-rows-1e-6") == "nearly-equal-rows"
    assert library.family("deep-space-cruise") is library.family("mine-1e-6") is None


def without_features(tier):
    """The cases that every adapter is given."""
    return [case for case in map(load, library.names(tier)) if not case.features]


def counts(case):
    return np.bincount(case.epoch, minlength=case.n_epochs)


FEATURES = {
    "empty first, middle and last": lambda c: (
        c.n_epochs > 2 and not counts(c)[[0, c.n_epochs // 2, -1]].any()
    ),
    "m > n and m = 1": lambda c: counts(c).max() > c.n and 1 in counts(c),
    "dense prior with y": lambda c: c.n_y and c.R0.all() and c.has_y_prior,
    "dense singular prior": lambda c: np.tril(c.R0, -1).any() and c.R0.any(1).sum() > exact.rank(c.R0),
    "prior on y alone": lambda c: c.has_y_prior and not c.R0[:, : c.q].any(),
    "undetermined at first": lambda c: not c.R0.any() and solve(c).first_determined > 0,
    "zero column": lambda c: counts(c)[0] and not c.A[c.rows(0)].any(axis=0).all(),
    "negative pivot": lambda c: (np.diag(c.R0) < 0).any(),
    "correlated noise": lambda c: c.corr is not None,
    "noise mean": lambda c: c.zw.any(),
    "singular process noise": lambda c: 0 < c.Rw.shape[1] < c.q,
    "no process noise": lambda c: c.n_epochs > 1 and not c.Rw.size,
    "one epoch": lambda c: c.n_epochs == 1,
    "actual statistics": lambda c: c.has_actual_statistics,
    **{
        f"{key} = {size}": lambda c, key=key, size=size: getattr(c, key) == size
        for key in ("n_p", "n_x", "n_y")
        for size in (0, 1)
    },
}


@pytest.mark.parametrize("form", ["Phi", "M"])
@pytest.mark.parametrize("feature", FEATURES)
def test_structure_has_each_feature_in_both_forms(feature, form):
    cases = [case for case in without_features("structure") if getattr(case, form) is not None]
    assert any(map(FEATURES[feature], cases))


def test_the_size_tier_passes_the_usual_limits_with_a_remainder():
    by_case = [sizes(load(name)) for name in library.names("size")]
    limits = dict.fromkeys(["states", "noise inputs", "correlated measurements in an epoch"], 256)
    limits |= {"measurements in an epoch": 1024, "epochs": 4096, "epochs in a row without data": 1024}
    for what, limit in limits.items():
        assert any(size[what] > limit and size[what] % 2 for size in by_case), what


def test_released_cases_keep_their_checksums():
    released = json.loads((Path(__file__).parents[1] / "fixtures" / "checksums.json").read_text())
    assert {name: load(name).checksum[:16] for name in released} == released


def correlated_pair(**keys):
    return Case(A=[[1], [1]], z=[1, 3], corr=[[1, 0.5], [0.5, 1]], **keys)


@pytest.mark.parametrize(
    ("case", "estimate"),
    [(correlated_pair(x0=[0], P0=[[1]]), 8 / 7), (correlated_pair(sigma=[1, 2]), 1)],
    ids=["batch", "no prior"],
)
def test_correlations_that_are_dropped_on_one_path_alone_are_caught(case, estimate):
    assert solve(case).outputs["estimate"].item() == estimate

    def run(other):
        if other.Rw is not None or other.R0.any() != case.R0.any():
            raise NotImplementedError
        return {"estimate": numpy_srif(other.replace(corr=None))["estimate"]}

    assert verify(run, case).failures and verify(run, tier="structure", jobs=1).failures


def test_the_diffuse_example_has_its_known_answer():
    smoothed = solve(load("general-no-prior-one-measurement")).outputs["smoothed_estimate"]
    assert smoothed.ravel().tolist() == [3, 6, 18]


@each(library.names("conditioning"))
def test_conditioning_is_decidable(name):
    assert attainable_digits(name) >= (2 if name in NEAR_THE_BREAKDOWN_OF_AN_SRIF else 4)


@each([name for name in library.names("conditioning") if "position-x" in load(name).parameters])
def test_simulated_data_agree_with_the_model(name):
    """Σ is χ² with a degree of freedom for each row, but for statistics that are wrong on purpose."""
    case = load(name)
    total, m = solve(case).outputs["residual_sum"][-1], len(case.z)
    assert abs(total - m) < 4 * np.sqrt(2 * m)


@pytest.mark.slow
@pytest.mark.parametrize("module", [normal_equations, kalman, joseph])
def test_textbook_filters_clearly_fail_the_cruise(module):
    report = verify(module.run, [load("deep-space-cruise")])
    assert max(row.ratio for row in report.failures if row.output == "covariance") > 1e3
