"""The Orekit example, on real positions. It needs the `orekit` extra."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import results, srifcheck

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/orekit/record.py"
VERIFY = ["verify", "--case", "run.npz", "--result", "result.npz", "--algorithm", "kalman"]


def record(source, shared_data, folder):
    if importlib.util.find_spec("orekit_jpype") is None:
        pytest.skip("the orekit extra is not installed")
    (folder / "record.py").write_text(source)
    words = [sys.executable, "record.py", shared_data / "sp3/igs15904.sp3", "G05"]
    subprocess.run(words, cwd=folder, check=True)


def figures(text, first_cell):
    line = re.search(rf"^\|? ?`?{re.escape(first_cell)}`? .*", text, re.M)[0]
    return [float(figure) for figure in re.findall(r"\d+\.\d", line)]


def test_the_example_is_short():
    assert len(EXAMPLE.read_text().splitlines()) <= 80


@pytest.mark.slow
@pytest.mark.evidence
def test_orekit_passes_with_the_figures_of_the_manual(shared_data, tmp_path):
    record(EXAMPLE.read_text(), shared_data, tmp_path)
    page = (ROOT / "docs/recording.md").read_text()
    assert srifcheck(*VERIFY, "--json", "report.json", cwd=tmp_path).returncode == 0
    passes = [row for row in results(tmp_path / "report.json") if row["verdict"] == "pass"]
    assert [row["output"] for row in passes] == ["estimate", "covariance", "gain"]
    for row in passes:
        measured = [row["digits"], row["attainable_digits"], row["srif_digits"]]
        assert measured == pytest.approx(figures(page, row["output"]), abs=1)
    table = srifcheck("algorithms", "--case", "deviations.npz", cwd=tmp_path).stdout
    for algorithm in ("srif", "ud", "square-root", "kalman", "normal-equations"):
        assert figures(table, algorithm) == pytest.approx(figures(page, algorithm), abs=0.5)


@pytest.mark.slow
@pytest.mark.evidence
def test_orekit_fails_if_it_uses_other_noise_than_was_recorded(shared_data, tmp_path):
    source = EXAMPLE.read_text().replace("matrix(Q.tolist())", "matrix((1.0001 * Q).tolist())")
    record(source, shared_data, tmp_path)
    done = srifcheck(*VERIFY, cwd=tmp_path)
    assert done.returncode == 1 and "FAIL G05" in done.stdout
