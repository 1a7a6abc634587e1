"""What `hunt` can draw, and what a seed of `random_case` gives."""

import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from test_library_pairs import TRAITS

from srifcheck.cases.model.features import FEATURES
from srifcheck.cases.strategies import cases, random_case
from srifcheck.reference.measures.structure import first_determined


def drawn(count, **options):
    found = []
    settings(max_examples=count)(given(cases(**options))(lambda case: found.append(case)))()
    return found


def test_the_strategy_reaches_every_trait_that_the_librarys_pairs_list():
    found = drawn(400, scale=False, conditioning=False, features=FEATURES)
    assert [name for name, has in TRAITS.items() if sum(map(bool, map(has, found))) < 2] == []


@pytest.mark.parametrize(("states", "rows"), [(9, 1), (2, 5), (8, None), (None, 2)])
def test_the_strategy_keeps_to_a_size(states, rows):
    for case in drawn(40, states=states, rows=rows, features="all"):
        assert states in (None, case.n)
        assert rows is None or set(np.bincount(case.epoch)) <= {0, rows}
        assert first_determined(case) < case.n_epochs


def test_a_released_seed_keeps_its_case():
    """By the shapes, which every draw of the structure decides. The bits depend on NumPy's generator."""
    released = [random_case(seed, features=features) for features in ((), "all") for seed in range(40)]
    shapes = "".join(str({key: array.shape for key, array in case.arrays().items()}) for case in released)
    assert hashlib.sha256(shapes.encode()).hexdigest()[:16] == "45b01430df015207"
