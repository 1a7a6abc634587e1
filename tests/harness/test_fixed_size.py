"""A filter whose sizes are compiled in, in `verify`, `hunt`, `bench`, `cases export` and pytest."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from commands import results, srifcheck, write_filter
from filters.kernels import fixed_size
from test_pytest_plugin import run_pytest

from srifcheck.cases import InputError, library
from srifcheck.cases.files import read_case, write_result
from srifcheck.cases.select import select
from srifcheck.cases.sized.size import Size
from srifcheck.harness import verify
from srifcheck.implementations.numpy import run as numpy_srif

TESTS = Path(__file__).parents[1]
FEW = ["general-plain", "general-dense-prior", "general-known-input"]


def with_verdict(report, *verdicts, implementation=None):
    rows = [row for row in report.results if implementation in (None, row.implementation)]
    return {row.case for row in rows if row.verdict in verdicts}


def write_fixed(folder, arguments):
    source = f"import sys\nsys.path.append({str(TESTS)!r})\nfrom filters.kernels import fixed_size\n"
    (folder / "fixed.py").write_text(f"{source}run = fixed_size({arguments})\n")
    return "fixed.py:run"


def assert_passes_sixty(size, most_epochs):
    names = [case.name for case in select(None, None, [Size(*size)]) if case.n_epochs <= most_epochs]
    report = verify(fixed_size(*size), names, jobs=1)
    assert report, report
    assert not [row for row in report.results if "takes only" in (row.message or "")]
    passed = with_verdict(report, "pass") - with_verdict(report, "undecidable")
    print(f"{size}: {len(passed)} of {len(names)} cases pass")
    assert len(passed) >= 60


def test_a_sound_filter_of_four_states_and_one_row_passes_sixty_short_cases():
    assert_passes_sixty((4, 1), most_epochs=5)


@pytest.mark.slow
@pytest.mark.parametrize("size", [(15, 6), (24, 3), (4, 1)], ids=str)
def test_a_sound_filter_of_fixed_size_passes_sixty_cases_and_fails_none(size):
    assert_passes_sixty(size, most_epochs=np.inf)


@pytest.mark.parametrize(("name", "shape"), {"F": (15, 15), "Q": (15, 15), "H": (6, 15), "R": (6, 6)}.items())
def test_the_loss_of_any_one_entry_fails(name, shape):
    assert verify(fixed_size(15, 6), "general-correlated-noise", jobs=1)
    for entry in np.ndindex(shape):
        report = verify(fixed_size(15, 6, (name, entry)), "general-correlated-noise", jobs=1)
        assert with_verdict(report, "fail") == {"general-correlated-noise-15x6"}, entry


def test_each_implementation_of_a_run_gets_its_own_size_and_features():
    report = verify([fixed_size(4, 1), fixed_size(7, 2), numpy_srif], FEW, jobs=1)
    assert report, report
    assert with_verdict(report, "pass", implementation="fixed-4x1") == {f"{name}-4x1" for name in FEW[:2]}
    assert with_verdict(report, "pass", implementation="fixed-7x2") == {f"{name}-7x2" for name in FEW[:2]}
    assert with_verdict(report, "pass", implementation="run") >= {*FEW, "general-known-input-4x1"}
    assert "it takes only 4 states and 1 row an epoch" in str(report)


def test_an_option_overrides_one_number_of_the_declaration():
    run = fixed_size(4, 2)
    run.rows = 1
    assert with_verdict(verify(run, "general-plain", rows=2, jobs=1), "pass") == {"general-plain-4x2"}


def test_a_case_that_cannot_have_the_size_is_not_run():
    for case in ("mars-approach", library.load("general-plain")):
        report = verify(fixed_size(4, 1), [case], jobs=1)
        assert report.exit_status == 2 and "it takes only 4 states" in str(report)


def test_a_bad_declaration_or_option_is_refused():
    with pytest.raises(InputError, match="fixed-15x0: rows: must be a whole number"):
        verify(fixed_size(15, 0), jobs=1)
    for command in ("verify", "hunt --impl numpy", "bench", "cases export -o out --format npz"):
        words = command.split()
        done = srifcheck(*words, "--states", 100_000)
        assert done.returncode == 2 and "states: the number is 100,000, beyond the limit" in done.stderr


def test_a_repeat_command_repeats_the_failure(tmp_path):
    spec = write_fixed(tmp_path, '4, 1, ("Q", (3, 3))')
    done = srifcheck("verify", "--impl", spec, "--case", "general-plain", "--json", "r.json", cwd=tmp_path)
    repeat = next(row["repeat"] for row in results(tmp_path / "r.json") if row["repeat"])
    assert done.returncode == 1 and "--case general-plain-4x1" in repeat
    assert srifcheck(*shlex.split(repeat)[1:], cwd=tmp_path).returncode == 1


def test_a_baseline_excuses_only_a_case_that_the_library_did_not_have(tmp_path):
    path = tmp_path / "baseline.json"
    spec = write_fixed(tmp_path, "4, 1")
    srifcheck("verify", "--impl", spec, "--case", "constant-state", "--save-baseline", path, cwd=tmp_path)

    def gate(states):
        faulty = fixed_size(states, 1, ("Q", (3, 3)))
        cases = ["constant-state-4x1", "general-plain"]
        return verify(faulty, cases, baseline=path, jobs=1)

    assert "REGRESSION" in str(gate(4)) and gate(4).exit_status == 1
    content = json.loads(path.read_text())
    content["unselected"].remove("general-plain-4x1")
    path.write_text(json.dumps(content))
    assert gate(4).exit_status == 0 and "newer than the baseline" in str(gate(4))
    assert "newer than the baseline" not in str(gate(5))


def test_exported_cases_are_judged_as_stored_results(tmp_path):
    size = ["--states", 4, "--rows", 1]
    done = srifcheck(
        "cases", "export", *FEW, "mars-approach", *size, "-o", "in", "--format=txt", cwd=tmp_path
    )
    assert "left out mars-approach: has no version with 4 states" in done.stderr
    (tmp_path / "out").mkdir()
    for path in (tmp_path / "in").iterdir():
        case = read_case(path)
        assert library.holds(case) and case.n == 4
        write_result(tmp_path / "out" / path.name, numpy_srif(case), {})
    report = verify(cases=FEW, result=tmp_path / "out", states=4, rows=1, jobs=1)
    assert report and not report.notes
    assert with_verdict(report, "pass") == {f"{name}-4x1" for name in FEW[:2]}


def test_hunt_keeps_to_the_declared_size(tmp_path):
    done = srifcheck(
        "hunt", "--impl", write_fixed(tmp_path, '7, 2, ("Q", (6, 6))'), "-o", "f.npz", cwd=tmp_path
    )
    found = read_case(tmp_path / "f.npz")
    assert done.returncode == 1 and "AssertionError" not in done.stdout
    assert found.n == 7 and set(np.bincount(found.epoch)) <= {0, 2}
    assert verify(fixed_size(7, 2), found, jobs=1)


def test_hunt_finds_a_fault_that_needs_more_noise_inputs_than_states(tmp_path):
    body = """
        if case.G is not None:
            case = case.replace(G=case.G * [k < case.n for k in range(case.G.shape[2])])
        return {"covariance": sound(case)["covariance"]}
    """
    done = srifcheck("hunt", "--impl", write_filter(tmp_path / "f.py", body), "-o", "f.npz", cwd=tmp_path)
    found = read_case(tmp_path / "f.npz")
    assert done.returncode == 1 and found.G.shape[2] > found.n


def test_bench_takes_the_declared_size(tmp_path):
    done = srifcheck("bench", "--impl", write_fixed(tmp_path, "4, 1"), "--json", "b.json", cwd=tmp_path)
    rows = results(tmp_path / "b.json")
    assert done.returncode == 0 and all(row["digits"] > 12 for row in rows)
    assert {row["case"] for row in rows} == {"general-plain-4x1", "general-steady-state-4x1"}


def test_pytest_takes_the_size_from_the_marker_or_from_the_function(tmp_path):
    write_fixed(tmp_path, "4, 1")
    source = """
import pytest
from fixed import fixed_size, run

@pytest.mark.srifcheck(cases=["general-plain"], states=4, rows=1)
def test_marked(srifcheck):
    srifcheck(fixed_size(4, 1, ("F", (3, 0))))

@pytest.mark.srifcheck(cases=["general-plain", "mars-approach"])
def test_declared(srifcheck):
    srifcheck(run)
"""
    output = run_pytest(tmp_path, source)
    assert "1 failed, 1 passed, 1 skipped" in output, output
    assert "FAILED test_mine.py::test_marked[general-plain-4x1]" in output
