"""Well-conditioned problems with several traits each, so that with the rest of the tier every pair occurs.

The tests list the traits, and name any pair that the library lacks.
"""

from functools import partial
from typing import Any

from ..case import Case
from ..synthetic import features as add
from ..synthetic.changes import Form, time_invariant, weighted_down
from .problems import problem
from .recipe import Recipe, Recipes

TRAITS = {
    "dense-prior": "a dense prior",
    "singular-prior": "a singular prior",
    "no-prior": "no prior",
    "no-noise": "no process noise",
    "one-input": "a single noise input",
    "more-inputs": "more noise inputs than states",
    "noise-mean": "a noise mean",
    "white": "a white p",
    "correlated": "correlated rows",
    "scalar": "one row an epoch",
    "crowded": "more rows in an epoch than states",
    "gap": "an epoch with no rows",
    "one-epoch": "a single epoch",
    "y": "constants y",
    "no-x": "no x",
    "steady": "a model that does not vary",
    "actual": "actual statistics",
    "offset": "a known input",
    "exact-row": "an exact row",
    "known-state": "a state known exactly at first",
    "singular-step": "a singular transition",
    "changing": "states that come and go",
    "entering": "a state that enters with no prior",
    "full-rw": "a full Rw",
    "actual-corr": "actual correlations",
}
"""A word for each, and the phrase that describes it."""


def with_traits(seed: int, form: Form, traits: list[str]) -> Case:
    """The plain problem of this `form`, with these keys of `TRAITS`. The `seed` fixes its numbers."""
    case = weighted_down(problem(seed, form, **_arguments(form, traits)))
    steps = case.n_epochs - 1
    if "singular-step" in traits:
        case = add.with_singular_steps(case, ("merge",) * steps, state=1)
    if "changing" in traits or "entering" in traits:
        active = [[j not in (1, 2) or slot > 0 for slot in range(case.n)] for j in range(case.n_epochs)]
        case = add.with_changing_states(case, seed, active, [(3, 0)] if "entering" in traits else [])
    if "offset" in traits:
        case = add.with_offset(case, seed)
    if "known-state" in traits:
        case = add.with_singular_prior_covariance(case, seed, known=[1])
    if "exact-row" in traits:
        case = add.with_exact_rows(case, [0])
    if "full-rw" in traits:
        case = add.with_full_weights(case, seed)
    if "actual-corr" in traits:
        case = add.with_actual_correlations(case, seed)
    return time_invariant(case) if form == "time-invariant" or "steady" in traits else case


def _arguments(form: Form, traits: list[str]) -> dict[str, Any]:
    """Those of `synthetic_case`."""
    by_trait: dict[str, dict[str, Any]] = {
        "dense-prior": {"prior": "dense"},
        "singular-prior": {"prior": "singular"},
        "no-prior": {"prior": "none"},
        "no-noise": {"n_p": 0, "n_w": 0},
        "one-input": {"n_w": 1},
        "more-inputs": {"n_w": 4},
        "noise-mean": {"noise_mean": True},
        "white": {"n_white": 1},
        "correlated": {"correlated": True},
        "y": {"n_y": 2 if form == "epoch-state" else 1},
        "no-x": {"n_x": 0},
        "actual": {"actual": True},
    }
    arguments = {"n_x": 1 if form == "epoch-state" else 3, "n_y": 0, "rows": _rows(form, traits)}
    for trait in traits:
        arguments |= by_trait.get(trait, {})
    return arguments


def _rows(form: Form, traits: list[str]) -> tuple[int, ...]:
    usual = 1 if "scalar" in traits else 3
    first = 6 if "crowded" in traits else usual
    if "one-epoch" in traits:
        return (first,)
    if form == "time-invariant" or "steady" in traits:
        return (first,) * 5
    return (first, usual, 0 if "gap" in traits else usual, usual, usual, usual)


def _recipe(seed: int, form: Form, words: str) -> Recipe:
    """It is named for its first two traits."""
    traits = words.split()
    *others, last = (TRAITS[trait] for trait in traits)
    description = (
        f"A small problem with {', '.join(others)} and {last}. "
        "Exposes code that handles each of these alone, and not two of them together."
    )
    name = f"{form}-{traits[0]}-with-{traits[1]}"
    return Recipe(name, "structure", description, partial(with_traits, seed, form, traits))


_TABLE: list[tuple[int, Form, str]] = [
    (301, "constant", "dense-prior one-epoch scalar actual"),
    (302, "constant", "one-epoch correlated"),
    (303, "constant", "scalar y"),
    (304, "general", "dense-prior no-noise scalar gap actual"),
    (305, "general", "more-inputs noise-mean correlated crowded gap"),
    (306, "time-invariant", "dense-prior more-inputs noise-mean scalar y actual"),
    (307, "time-invariant", "no-noise correlated crowded actual"),
    (308, "constant", "singular-prior one-epoch y"),
    (309, "epoch-state", "singular-prior white noise-mean y actual no-x"),
    (310, "time-invariant", "singular-prior more-inputs scalar y actual"),
    (311, "time-invariant", "singular-prior no-noise scalar actual"),
    (312, "constant", "no-prior one-epoch crowded y actual"),
    (313, "epoch-state", "no-prior no-noise"),
    (314, "epoch-state", "no-prior white correlated crowded gap y actual"),
    (315, "time-invariant", "no-prior more-inputs noise-mean correlated y actual"),
    (316, "epoch-state", "white dense-prior noise-mean scalar y actual no-x steady"),
    (317, "general", "offset crowded y"),
    (318, "general", "offset dense-prior no-noise correlated crowded gap actual"),
    (319, "time-invariant", "offset more-inputs noise-mean scalar"),
    (320, "constant", "exact-row crowded gap actual"),
    (321, "constant", "exact-row dense-prior one-epoch"),
    (322, "epoch-state", "exact-row singular-prior white actual-corr full-rw correlated gap y actual no-x"),
    (323, "general", "exact-row dense-prior no-noise gap"),
    (324, "general", "exact-row entering known-state noise-mean correlated y"),
    (325, "general", "exact-row singular-step offset singular-prior more-inputs entering"),
    (326, "time-invariant", "exact-row dense-prior more-inputs noise-mean correlated crowded y actual"),
    (327, "constant", "known-state crowded"),
    (328, "constant", "known-state one-epoch scalar"),
    (329, "epoch-state", "known-state no-noise scalar gap y"),
    (330, "epoch-state", "known-state white offset exact-row noise-mean scalar gap y actual"),
    (331, "time-invariant", "known-state more-inputs scalar y"),
    (332, "time-invariant", "known-state noise-mean correlated crowded y actual"),
    (333, "general", "singular-step actual-corr no-prior entering offset correlated"),
    (334, "general", "singular-step more-inputs scalar gap"),
    (335, "general", "singular-step no-noise crowded y"),
    (336, "general", "singular-step no-prior changing full-rw actual-corr noise-mean"),
    (337, "time-invariant", "singular-step dense-prior one-input correlated crowded y actual"),
    (338, "general", "changing dense-prior more-inputs correlated crowded gap y actual"),
    (339, "general", "changing one-input noise-mean scalar gap"),
    (340, "general", "changing singular-prior correlated gap y actual"),
    (341, "general", "entering dense-prior one-input noise-mean correlated crowded actual"),
    (342, "general", "entering more-inputs scalar gap y actual"),
    (343, "general", "full-rw scalar gap actual"),
    (344, "time-invariant", "full-rw dense-prior more-inputs correlated crowded"),
    (345, "constant", "actual-corr dense-prior"),
    (346, "constant", "actual-corr one-epoch actual"),
    (347, "time-invariant", "actual-corr dense-prior more-inputs noise-mean correlated crowded y"),
    (348, "time-invariant", "actual-corr no-noise crowded"),
]
COMBINATIONS = Recipes(_recipe(*row) for row in _TABLE)
