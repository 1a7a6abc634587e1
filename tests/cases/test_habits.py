"""Ways of saving a case that could silently make it another problem."""

import itertools
import re
import warnings

import numpy as np
import pytest

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case, write_case
from srifcheck.cases.files.formats import FORMATS, write_keys
from srifcheck.cases.support.errors import Caveat
from srifcheck.cases.synthetic import synthetic_case

pytestmark = pytest.mark.filterwarnings("error")

EYE = np.eye(2)
PRIOR = {"x0": [0, 1], "P0": 4 * EYE}
ROWS = PRIOR | {"A": [[1, 0]] * 3, "z": [0.5, 1.25, 2]}
STEP = {"Phi": [[1, 2], [0, 1]], "Q": EYE}
CART = ROWS | STEP | {"epoch": [0, 1, 2]}
NO_EPOCH = CART | {"epoch": None}


@pytest.fixture(params=["python", *FORMATS])
def build(request, tmp_path):
    """Make a case by `Case` or from a file. Its `start` is what each message must start with."""
    path = tmp_path / f"case{request.param}"

    def build(keys):
        keys = {key: np.array(value, float) for key, value in keys.items() if value is not None}
        if request.param == "python":
            return Case(**keys)
        write_keys(path, keys)
        return read_case(path)

    build.start = "^" if request.param == "python" else f"^{re.escape(str(path))}: "
    return build


def confirmed(keys, caveat):
    """The keys, with those added that the text of the caveat asks for."""
    return keys | {key: int(value) for key, value in re.findall(r"(\w+) = (\d+)", str(caveat.message))}


def steps_last(*shape):
    return np.random.default_rng(0).uniform(0.5, 1, shape)


@pytest.mark.parametrize(
    "keys",
    [
        NO_EPOCH,
        PRIOR | STEP,
        ROWS | {"Phi": EYE, "G": [[1], [2]], "Rw": [[3]]},
        ROWS | {"n_p": 1, "M": [[0.5]], "Vp": [[1]], "Rw": [[2]]},
        ROWS | {"offset": [[1, 2]]},
    ],
)
def test_dynamics_without_epochs_are_refused(build, keys):
    with pytest.raises(InputError, match=build.start + "epoch: missing, but there are dynamics"):
        build(keys)


DOUBTFUL = [
    (CART | {"epoch": [0, 60, 120]}, "epoch: 0, 60, 120 are read as counts .* name them time"),
    (CART | {"epoch": [30, 10, 21]}, "epoch: 10, 21, 30 are read as counts"),
    (ROWS | {"epoch": [0, 2, 4]}, "epoch: 0, 2, 4 are read as counts"),
    (CART | {"epoch": [1, 2, 3]}, "epoch: starts at 1, but epochs count from 0"),
    (CART | {"epoch": [1, 2, 3], "Phi": [EYE] * 3}, "epoch: starts at 1"),
    (CART | {"epoch": [100, 101, 101]}, "epoch: starts at 100"),
    (CART | {"epoch": 0}, r"epoch: every row is at epoch 0, so the dynamics \(Phi, Q\) are never used"),
    (NO_EPOCH | {"time": 7}, "time: every row is at epoch 0"),
    (NO_EPOCH | {"Phi": [EYE] * 2}, "epoch: missing, so all 3 rows are at the first of the 3 epochs"),
    (NO_EPOCH | {"n_epochs": 3}, "epoch: missing, so all 3 rows"),
    (
        NO_EPOCH | {"time": [5, 6, 7], "Phi": [EYE] * 3},
        "time: has 3 distinct values, but the dynamics make 4",
    ),
    (NO_EPOCH | {"time": [0, 0.3, 0.1 + 0.2]}, "time: 0.3 and 0.30000000000000004 differ only by rounding"),
    (CART | {"Phi": steps_last(2, 2, 2)}, r"Phi: .* taken as first.*permute\(Phi, \[3 1 2\]\)"),
    (CART | {"Phi": None, "F": steps_last(2, 2, 2), "n_epochs": 3}, r"F: .*permute\(F, "),
    (CART | {"G": steps_last(2, 2, 2)}, r"G: .* taken as first"),
    (CART | {"G": steps_last(2, 1, 2), "Q": None, "Rw": [1, 2]}, r"G: .* taken as first"),
    (CART | {"G": EYE, "Q": None, "Rw": 2}, r"G: .* taken as first"),
    (CART | {"offset": steps_last(2, 2)}, r"offset: .*permute\(offset, \[2 1\]\)"),
    (ROWS | {"epoch": [0, 1, 2], "n_p": 2, "M": steps_last(2, 2), "Rw": [1, 2]}, "M: .* taken as first"),
    (ROWS | {"epoch": [0, 1, 2], "n_p": 2, "M": [1, 0], "Rw": steps_last(2, 2)}, "Rw: .* taken as first"),
]


@pytest.mark.parametrize(("keys", "message"), DOUBTFUL, ids=[message for _, message in DOUBTFUL])
def test_a_doubtful_case_gets_one_warning_that_says_how_to_confirm_it(build, keys, message):
    with pytest.warns(Caveat, match=build.start + message) as caveats:
        case = build(keys)
    (caveat,) = caveats
    assert build(confirmed(keys, caveat)).checksum == case.checksum


@pytest.mark.parametrize(
    ("keys", "n_epochs"),
    [
        (CART, 3),
        (CART | {"epoch": [0, 1, 9]}, 10),
        (CART | {"epoch": 1}, 2),
        (CART | {"epoch": [0, 2, 4], "Phi": [EYE] * 4}, 5),
        (CART | {"z": [np.nan, 1, 2]}, 3),
        (CART | {"Phi": [STEP["Phi"]] * 2}, 3),
        (CART | {"Q": [EYE, 2 * EYE]}, 3),
        (CART | {"G": steps_last(2, 2, 1), "Q": 1}, 3),
        (NO_EPOCH | {"n_epochs": 1}, 1),
        (PRIOR | STEP | {"n_epochs": 5}, 5),
        (PRIOR | STEP | {"Phi": [EYE] * 3}, 4),
    ],
)
def test_a_plain_case_gets_no_warning(build, keys, n_epochs):
    assert build(keys).n_epochs == n_epochs


def test_a_python_list_of_matrices_has_the_epoch_first():
    Phi = steps_last(2, 2, 2)
    assert Case(**CART | {"Phi": list(Phi)}).Phi.tolist() == Phi.tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epoch": [0, 0.5, 1]}, "name them time"),
        ({"epoch": [-10, 0, 10]}, "name them time"),
        ({"epoch": [0, 60, 120], "Phi": [EYE] * 2}, "name them time"),
        ({"epoch": [1.4e9, 1.5e9, 1.6e9]}, "times go in the key time"),
        ({"epoch": [1, 2, 3], "n_epochs": 3}, "they count from 0, so subtract 1"),
    ],
)
def test_a_refused_epoch_names_the_habit(changes, message):
    with pytest.raises(InputError, match=message):
        Case(**CART | changes)


def stacked_keys(kind, n, n_w, steps):
    """A case's keys, and those that have an entry for each step or epoch."""
    rng = np.random.default_rng(1)

    def covariances(count, size):
        roots = rng.normal(size=(count, size, size))
        return roots @ roots.transpose(0, 2, 1)

    m = 2 * (steps + 1)
    keys = {"H": rng.normal(size=(m, n)), "z": rng.normal(size=m), "epoch": np.arange(m) // 2}
    stacks = {"R": covariances(steps + 1, 2), "offset": rng.normal(size=(steps, n))}
    if kind == "epoch-state":
        keys["n_p"] = n_w
        stacks |= {"M": steps_last(steps, n_w), "Vp": steps_last(steps, n - n_w, n_w)}
    else:
        stacks["Phi"] = steps_last(steps, n, n)
    if kind in ("G-Q", "G-Rw"):
        stacks["G"] = steps_last(steps, n, n_w)
    if kind in ("Q", "G-Q"):
        stacks["Q"] = covariances(steps, n if kind == "Q" else n_w)
    else:
        stacks["Rw"] = steps_last(steps, n_w)
    return keys, stacks


@pytest.mark.parametrize("kind", ["Q", "G-Q", "G-Rw", "epoch-state"])
@pytest.mark.parametrize("others", ["for each step", "once", "last too"])
def test_an_epoch_last_is_read_rightly_or_gets_the_permute_hint(kind, others, recwarn):
    warnings.simplefilter("always")
    hinted = 0
    for n, n_w, steps in itertools.product([1, 2, 3], [1, 2, 3], [2, 3, 4]):
        if n_w > n:
            continue
        keys, stacks = stacked_keys(kind, n, n_w, steps)
        for key in stacks:
            rest = {name: stack[0] if others == "once" else stack for name, stack in stacks.items()}
            meant = keys | rest | {key: stacks[key]}
            moved = stacks if others == "last too" else [key]
            saved = meant | {name: np.moveaxis(stacks[name], 0, -1) for name in moved}
            checksum = Case(**meant, n_w=n_w).checksum
            recwarn.clear()
            try:
                if Case(**saved).checksum == checksum:
                    continue
                said = " ".join(str(caveat.message) for caveat in recwarn)
            except InputError as error:
                said = str(error)
            if "add the key n_w" in said and saved["G"].ndim == 2:
                continue  # A square G that is given once is ambiguous in itself.
            assert "permute(" in said, (key, n, n_w, steps, said)
            hinted += 1
    assert hinted > 30


def test_a_mistake_that_permute_would_not_mend_gets_no_such_hint():
    with pytest.raises(InputError, match=r"P0: not symmetric[^;]*$"):
        Case(**CART | {"Phi": steps_last(2, 2, 2), "P0": [[1, 1], [0, 1]]})


@pytest.mark.parametrize("dynamics", ["epoch-state", "general"])
@pytest.mark.parametrize("rows", [(0, 1, 1), (0, 0, 2), (1, 0, 1), (2, 0, 0)])
def test_what_srifcheck_makes_or_writes_gets_no_warning(tmp_path, dynamics, rows):
    case = synthetic_case(0, n_p=2, n_x=0, n_y=0, rows=rows, dynamics=dynamics, noise_mean=True)
    assert Case(**case.arrays()).checksum == case.replace(n_epochs=None, n_x=None).checksum == case.checksum
    assert Case.from_form(case.covariance_form()).n_epochs == 3
    for suffix in FORMATS:
        write_case(case, tmp_path / f"case{suffix}")
        assert read_case(tmp_path / f"case{suffix}").checksum == case.checksum
