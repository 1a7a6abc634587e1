"""What a recorded filter may lose beyond the budget of its case, because of what it worked from.

The case is in whole states, but the filter may have worked in deviations that were far larger. And the case
has a true covariance where the filter resumed from a P that was asymmetric or indefinite.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS, Measure
from ...cases.recording.covariances import Flaws
from ...cases.recording.shift import shifted
from ...cases.support.arrays import Array
from ..algorithms.standards import Standard
from ..algorithms.variants import Variant, variants_of
from ..arithmetic.noisy import NO_DIGIT, Noisy
from ..batches.windows import Window
from ..measures.solved import Solved
from ..srif.model import Model
from . import Budget
from .runs import Key, rounding_unit
from .statistics import BudgetPart, RunCounts, measure_runs

_RUNS = RunCounts(noiseless=0, amplified=0, nominal=8)
_OF_THE_MEAN = (Measure.ESTIMATE, Measure.RESIDUAL, Measure.INNOVATION, Measure.SUM, Measure.LIKELIHOOD)
_ORDINARY_FLAW = 4.0
"""In rounding units. A budget's own filter has such an error in P."""


def depends_on_the_origin(name: str) -> bool:
    """Whether the rounding of the output `name` depends on what the state is measured from."""
    return OUTPUTS[name].measure in _OF_THE_MEAN


def with_flawed_covariances(budget: Budget, resumed: Mapping[int, Array], precision: str) -> Budget:
    """From a flawed P until the next resume, the filter has worked as if to the precision of that flaw.

    `resumed` has each such P by its epoch. The `srif` part stays as it is: an SRIF holds no such P. The
    steps allow for the flaw more sharply.
    """
    n_epochs = len(next(iter(budget.errors.values())))
    factors = np.ones(n_epochs)
    for j, P in sorted(resumed.items()):
        factors[j:] = max(max(Flaws.of(P)) / rounding_unit(precision) / _ORDINARY_FLAW, 1.0)
    if (factors == 1).all():
        return budget
    is_lost = (factors > 1) & (factors * budget.thin["covariance_root"] >= NO_DIGIT)
    factors[is_lost] = np.inf
    with np.errstate(invalid="ignore"):
        errors = {name: np.fmax(allowed, allowed * factors) for name, allowed in budget.errors.items()}
        thin = {name: np.fmax(allowed, allowed * factors) for name, allowed in budget.thin.items()}
    return replace(budget, errors=errors, thin=thin)


def with_deviations(
    budget: Budget, answer: Solved, precision: str, standard: Standard, nominal: Array, name: str
) -> Budget:
    """`budget`, widened for the output `name` to cover the same algorithm on deviations from `nominal`."""
    deviations = functools.cache(lambda: shifted(answer.case, -nominal))
    variants = [functools.partial(_in_deviations, one, deviations, nominal) for one in variants_of(standard)]
    label = f"{standard.name} in deviations {hashlib.sha256(nominal.tobytes()).hexdigest()[:16]}"
    wanted = frozenset(one for one in EVERY_OUTPUT if not OUTPUTS[one].is_smoothed and one in budget.errors)
    found = measure_runs(answer, precision, BudgetPart(label, variants, recovers=True), _RUNS, wanted).errors

    def widened(allowed: dict[str, Array], key: Key) -> dict[str, Array]:
        if name not in allowed or key not in found:
            return allowed
        is_bounded = np.isfinite(allowed[name]) & np.isfinite(found[key])
        return allowed | {name: np.where(is_bounded, np.maximum(allowed[name], found[key]), allowed[name])}

    entries = Key(name, "entries")
    return replace(
        budget, errors=widened(budget.errors, entries), thin=widened(budget.thin, Key(name, "thin"))
    )


def _in_deviations(
    variant: Variant, deviations: Callable[[], Case], nominal: Array, model: Model[Noisy]
) -> Iterator[Window]:
    """Run a variant on the deviations, and add the nominal to its estimates."""
    case = deviations()
    for window in variant(replace(model, case=case, arrays=stored_arrays(case))):
        for epochs, _, outputs in window:
            for name, value in outputs.items():
                if OUTPUTS[name].measure is Measure.ESTIMATE:
                    outputs[name] = value + nominal[epochs].repeat(len(value) // len(epochs), axis=0)
        yield window
