"""What `fixtures/baseline-1-adapter.json` was saved from, by the release that wrote format 1.

The errors are planted in the true answer, so that the digits are the same on every machine.
"""

import numpy as np

from srifcheck.cases import Case
from srifcheck.reference import solve


def decaying(name, factors):
    """A position driven by a velocity that each step multiplies by the next of `factors`."""
    steps = len(factors)
    return Case(
        name=name,
        R0=[[1.0, 0.5], [0.0, 1.0]],
        z0=[1.0, 2.0],
        A=[[1.0, 0.25]] * (steps + 1),
        z=np.arange(1.0, steps + 2),
        epoch=np.arange(steps + 1),
        Phi=[[[1.0, 0.75], [0.0, factor]] for factor in factors],
        G=[[[0.25], [1.0]]] * steps,
        Rw=[[1.0]] * steps,
    )


CASES = [
    "general-plain",
    "lauchli-1e-2",
    # Inverting Φ costs half the digits from the first step on.
    decaying("fast-decay", [2.0**-30] * 4),
    # It costs nearly all the digits at the last epoch alone, which was therefore not judged.
    decaying("long-gap", [0.5, 0.5, 0.5, 2.0**-46]),
]
ERRORS = {
    "general-plain": 0,
    "lauchli-1e-2": 1e-9,
    "fast-decay": [0, 1e-9, 1e-9, 1e-9, 1e-9],
    "long-gap": [0, 0, 0, 0, 1e-3],
}


def run(case):
    """As accurate as a filter that inverts Φ need be, but for a real fault on lauchli-1e-2."""
    estimate = solve(case).outputs["estimate"]
    return {"estimate": estimate * (1 + np.reshape(ERRORS[case.name], (-1, 1)))}
