import numpy as np
import pytest

from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference import cache, solve, two_filter

CASE, OTHER = synthetic_case(1), synthetic_case(2)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def solved(monkeypatch):
    """The cases for which an answer was really computed."""
    calls, real = [], two_filter.solve
    monkeypatch.setattr(two_filter, "solve", lambda case: calls.append(case) or real(case))
    return calls


def test_an_answer_is_reused_for_the_same_numbers_only(folder, solved):
    first, again = solve(CASE), solve(CASE.replace(name="renamed"))
    assert len(solved) == 1
    assert (again.method, again.first_determined) == (first.method, first.first_determined)
    np.testing.assert_equal(again.outputs, first.outputs)
    solve(CASE.replace(z=np.nextafter(CASE.z, 9)))
    assert len(solved) == 2


def test_another_version_of_the_reference_does_not_reuse_it(folder, solved, monkeypatch):
    solve(CASE)
    monkeypatch.setattr(cache, "reference_version", lambda: "another")
    solve(CASE)
    assert len(solved) == 2


@pytest.mark.parametrize("damage", ["empty", "truncated", "one bit", "another case's"])
def test_a_damaged_entry_is_recomputed_and_mended(folder, solved, damage):
    true = solve(CASE).outputs
    (path,) = folder.iterdir()
    solve(OTHER)
    (other,) = set(folder.iterdir()) - {path}
    data = path.read_bytes()
    flipped = data[:200] + bytes([data[200] ^ 1]) + data[201:]
    damaged = {
        "empty": b"",
        "truncated": data[:-99],
        "one bit": flipped,
        "another case's": other.read_bytes(),
    }
    path.write_bytes(damaged[damage])
    np.testing.assert_equal(solve(CASE).outputs, true)
    solve(CASE)
    assert len(solved) == 3


def test_an_unwritable_cache_only_costs_time(folder, solved):
    folder.write_text("a file where the folder should be")
    np.testing.assert_equal(solve(CASE).outputs, solve(CASE).outputs)
    assert len(solved) == 2
