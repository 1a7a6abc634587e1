"""The loops of `tuned` with every access checked.

numba reads ``NUMBA_BOUNDSCHECK`` when it compiles, so each check runs in a process of its own:
``NUMBA_BOUNDSCHECK=1 PYTHONPATH=tests python THIS_FILE LANES CHECK...``
"""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from test_tuned import assert_close, stepped

from srifcheck.cases.support.errors import Caveat
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations import numpy as plain
from srifcheck.implementations import tuned
from srifcheck.implementations.tuned.tall import FEWEST_ROWS, is_tall

target = pytest.importorskip("srifcheck.implementations.tuned.loops.target", reason="needs the 'fast' extra")

SIZES = range(71)
AXES = {
    "constant": ("n_x", "n_y", "rows"),
    "epoch-state": ("n_p", "n_x", "n_y", "rows"),
    "general": ("n_x", "n_w", "n_y", "rows"),
}


def cases_of(size):
    """For each kind of dynamics, each dimension in turn has this size. The others are small and random."""
    rng = np.random.default_rng(size)
    for dynamics, axes in AXES.items():
        for axis in axes:
            sizes = {name: int(rng.integers(1 if name == "n_x" else 0, 6)) for name in axes} | {axis: size}
            if not sizes["n_x"] and not sizes.get("n_p"):
                continue  # A case needs a state that is not y.
            sizes["rows"] = (sizes["rows"], 1, sizes["rows"])
            yield synthetic_case(size, dynamics=dynamics, noise_mean=True, **sizes)


def noisy_case(size):
    """So much process noise that the time update solves for some of it, in place of states."""
    case = synthetic_case(size, n_x=size + 1, n_w=SIZES[-1] + 1 - size, n_y=size % 3, rows=(size + 1, 2))
    return case.replace(Rw=case.Rw * np.resize([2.0**-4, 1], case.Rw.shape[1]))


def tall_case(size):
    """An epoch that is reduced in one block, and one that is reduced in several."""
    rows = (FEWEST_ROWS + 3 * size, 400 + size)
    return synthetic_case(size, n_x=size + 1, rows=rows, dynamics="constant")


def assert_agrees(case):
    expected = plain.run(case)
    assert_close(tuned.run(case), expected)
    few = tuned.run(case, sensitivities=False)
    assert_close(few, {name: expected[name] for name in few})
    assert_close(stepped(tuned, case), stepped(plain, case))


def every_size():
    for size in SIZES:
        for case in cases_of(size):
            assert_agrees(case)

        case = noisy_case(size)
        assert_agrees(case)
        info = tuned.InformationArray.from_rows(case.parameters, case.R0, case.z0)
        _, step = tuned.time_update(info, case.Phi[0], case.G[0], case.Rw[0])
        assert step.dynamics.exchanges

        case = tall_case(size)
        assert_agrees(case)
        assert all(is_tall(case.A[case.epoch == j], case.sigma[case.epoch == j]) for j in range(2))


def buffers_without_padding():
    """An overrun planted in the real loops. It would only reach the next row, or the spare one after it."""
    from srifcheck.implementations.tuned.loops import folding, work

    def unpadded(rows, columns):
        return np.zeros((rows + 1, columns))[:rows]

    case = synthetic_case(1, n_x=5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(work, "buffer", unpadded)
        with pytest.raises(IndexError, match="lanes are out of bounds"):
            tuned.run(case)
        with pytest.raises(IndexError, match="lanes are out of bounds"):
            stepped(tuned, case)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folding, "buffer", lambda rows, columns: unpadded(rows, columns - 1))
        with pytest.raises(IndexError, match="lanes are out of bounds"):
            tuned.run(tall_case(5))


def each_access_at_the_edges():
    from srifcheck.implementations.tuned.loops.jit import Matrix, compiled, subroutine
    from srifcheck.implementations.tuned.loops.lanes import entry, load, put, store, triple_zeros, zeros

    @subroutine
    def access(kind: int, A: Matrix, row: int, column: int) -> None:
        if kind == 0:
            load(A, row, column, zeros())
        elif kind == 1:
            store(A, row, column, triple_zeros())
        elif kind == 2:
            entry(A, row, column)
        elif kind == 3:
            put(A, row, column, 0.0)
        else:
            A[row, column] = 0.0

    @compiled
    def access_slice(kind: int, buffer: Matrix, stop: int, row: int, column: int) -> None:
        access(kind, buffer[1:3, 2:stop], row, column)

    def is_caught(*arguments):
        try:
            access_slice(*arguments)
        except IndexError:
            return True
        return False

    buffer = np.zeros((4, 32))
    for kind, count in enumerate([target.LANES, 3 * target.LANES, 1, 1, 1]):
        last = 30 - count
        assert not is_caught(kind, buffer, 32, 1, last)
        assert is_caught(kind, buffer, 32, 1, last + 1)
        assert is_caught(kind, buffer, 32, 2, 0)
        assert is_caught(kind, buffer, 32, -3, 0)
        assert is_caught(kind, buffer, 32, 0, -31)
        assert is_caught(kind, buffer, 4, 0, 2)
        if count > 1:
            assert not is_caught(kind, buffer, 4, 0, 1)  # Past the slice, but in the buffer's row.
            assert is_caught(kind, np.asfortranarray(buffer), 32, 0, 0)
            assert is_caught(kind, buffer[:, :4], 4, 0, 0)


def run_checked(lanes, *checks):
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, __file__, str(lanes), *(check.__name__ for check in checks)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == [check.__name__ for check in checks]


@pytest.mark.parametrize(
    "lanes",
    [pytest.param(lanes, marks=[] if lanes == target.LANES else pytest.mark.slow) for lanes in (4, 8)],
)
def test_every_size_stays_in_bounds_and_a_planted_overrun_is_caught(lanes):
    """Either width runs on any processor. The one that it would not choose is left to the slow tests."""
    run_checked(lanes, each_access_at_the_edges, buffers_without_padding, every_size)


if __name__ == "__main__":
    warnings.simplefilter("error", Caveat)  # LAPACK in place of the loops would pass.
    target.LANES = int(sys.argv[1])
    for name in sys.argv[2:]:
        globals()[name]()
        print(name)
