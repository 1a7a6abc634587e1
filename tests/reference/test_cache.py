import os

import numpy as np
import pytest

from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference import solve
from srifcheck.reference.solvers import two_filter
from srifcheck.reference.storage import cache

CASE, OTHER = synthetic_case(1), synthetic_case(2)
FLINT = "python-flint"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def solved(monkeypatch):
    """The cases for which an answer was really computed."""
    calls, real = [], two_filter.solve
    monkeypatch.setattr(two_filter, "solve", lambda case, text: calls.append(case) or real(case))
    return calls


def test_an_answer_is_reused_for_the_same_numbers_only(folder, solved):
    first, again = solve(CASE, FLINT), solve(CASE.replace(name="renamed"), FLINT)
    assert len(solved) == 1
    assert (again.method, again.first_determined) == (first.method, first.first_determined)
    np.testing.assert_equal(again.outputs, first.outputs)
    solve(CASE.replace(z=np.nextafter(CASE.z, 9)), FLINT)
    assert len(solved) == 2


def test_another_version_of_the_reference_does_not_reuse_it(folder, solved, monkeypatch):
    solve(CASE, FLINT)
    monkeypatch.setattr(cache, "reference_version", lambda: "another")
    solve(CASE, FLINT)
    assert len(solved) == 2


@pytest.mark.parametrize("damage", ["empty", "truncated", "one bit", "another case's"])
def test_a_damaged_entry_is_recomputed_and_mended(folder, solved, damage):
    true = solve(CASE, FLINT).outputs
    (path,) = folder.iterdir()
    solve(OTHER, FLINT)
    (other,) = set(folder.iterdir()) - {path}
    data = path.read_bytes()
    flipped = data[:-200] + bytes([data[-200] ^ 1]) + data[-199:]
    damaged = {
        "empty": b"",
        "truncated": data[:-99],
        "one bit": flipped,
        "another case's": other.read_bytes(),
    }
    path.write_bytes(damaged[damage])
    np.testing.assert_equal(solve(CASE, FLINT).outputs, true)
    solve(CASE, FLINT)
    assert len(solved) == 3


def test_an_unwritable_cache_only_costs_time(folder, solved):
    folder.write_text("a file where the folder should be")
    np.testing.assert_equal(solve(CASE, FLINT).outputs, solve(CASE, FLINT).outputs)
    assert len(solved) == 2


def test_a_cached_answer_in_double_double_needs_no_compiler(folder, monkeypatch):
    first = solve(CASE)
    monkeypatch.setattr("srifcheck.reference.arithmetic.compiler.load", lambda _: pytest.fail("compiled"))
    assert solve(CASE).method == first.method


def store(key, size=1000):
    """Whether the entry had to be made."""
    made = []
    cache.cached(key, lambda: made.append(key) or cache.CacheEntry({"numbers": np.ones(size)}))
    return bool(made)


def test_the_entries_used_longest_ago_go_when_the_cache_is_full(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 30_000)
    monkeypatch.setattr(cache, "_BYTES_BETWEEN_TRIMS", 0)
    folder.mkdir()
    (folder / "not-ours.bin").write_bytes(bytes(50_000))
    for key in "abc":
        store(key)
        for path in folder.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 100))
    assert not store("a")
    assert store("d")
    assert [store(key) for key in "acdb"] == [False, False, False, True]
    assert len(list(folder.iterdir())) == 4 and (folder / "not-ours.bin").exists()


def test_an_entry_that_would_push_out_most_others_is_not_kept(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 30_000)
    assert [store("large", 2000), store("large", 2000)] == [True, True]
