import pytest
from commands import srifcheck, write_filter

from srifcheck.cases.files import read_case

OFF_BY_ONE = """
    out = sound(case)
    out['smoothed_estimate'][1:-1] = out['smoothed_estimate'][2:]
    return out
"""


def test_an_off_by_one_smoother_is_shrunk_and_saved_for_verify(tmp_path):
    spec, found = write_filter(tmp_path / "f.py", OFF_BY_ONE), tmp_path / "found.json"
    done = srifcheck("hunt", "--impl", spec, "-o", found, cwd=tmp_path)
    assert done.returncode == 1 and "smoothed_estimate" in done.stdout
    assert (read_case(found).n, read_case(found).n_epochs) == (1, 3)
    assert srifcheck("verify", "--impl", spec, "--case", found).returncode == 1
    assert srifcheck("verify", "--impl", "numpy", "--case", found).returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f.py", "found.json"]


def test_a_fault_that_needs_bad_conditioning_is_found(tmp_path):
    assert srifcheck("hunt", "--impl", "normal-equations", "--algorithm=srif", cwd=tmp_path).returncode == 1
    assert len(list(tmp_path.glob("hunted-*.json"))) == 1


@pytest.mark.parametrize(("body", "status"), [("return sound(case)", 0), ("raise NotImplementedError", 2)])
def test_nothing_is_saved_when_nothing_is_found(tmp_path, body, status):
    done = srifcheck("hunt", "--impl", write_filter(tmp_path / "f.py", body), "--tries", 120, cwd=tmp_path)
    assert done.returncode == status and not list(tmp_path.glob("*.json"))


@pytest.mark.parametrize(
    ("pattern", "status", "said"),
    [
        ("*:smoothed_estimate", 0, "apart from its known failures on"),
        ("*:covariance", 1, "smoothed_estimate"),
        ("general-*:smoothed_estimate", 1, "smoothed_estimate"),
    ],
)
def test_a_known_failure_is_passed_over_only_where_it_is_declared(tmp_path, pattern, status, said):
    spec = write_filter(tmp_path / "f.py", OFF_BY_ONE)
    with (tmp_path / "f.py").open("a") as file:
        file.write(f"run.known_failures = {{{pattern!r}: 'a reason'}}\n")
    done = srifcheck("hunt", "--impl", spec, "--tries", 30, cwd=tmp_path)
    assert done.returncode == status and said in done.stdout
    assert len(list(tmp_path.glob("*.json"))) == status


@pytest.mark.parametrize(("option", "standard"), [([], "ud"), (["--algorithm", "kalman"], "kalman")])
def test_the_option_wins_over_the_declared_algorithm(tmp_path, option, standard):
    spec = write_filter(tmp_path / "f.py", "return {'estimate': sound(case)['estimate'] + 1}")
    with (tmp_path / "f.py").open("a") as file:
        file.write("run.algorithm = 'ud'\n")
    done = srifcheck("hunt", "--impl", spec, "--tries", 3, *option, cwd=tmp_path)
    assert done.returncode == 1 and f"held to {standard}," in done.stdout
    assert ("--algorithm kalman" in done.stdout) == bool(option)
