"""``srifcheck algorithms`` lists the algorithms, and says which of them a problem needs."""

import re

import numpy as np
import pytest
from commands import srifcheck
from filters.sound_algorithms import SOUND_BY_ALGORITHM
from verdicts import rows_of

from srifcheck.cases import Case, library
from srifcheck.cases.files import write_case
from srifcheck.harness.algorithms.plot import worst_of_each_stretch
from srifcheck.reference.algorithms.standards import ALGORITHMS, SMOOTHERS


def table(case):
    """Each row's cells, by its name, and the last line."""
    done = srifcheck("algorithms", "--case", case)
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    rows = [re.split(r" {2,}", line) for line in lines]
    return {row[0]: row[1:] for row in rows}, lines[-1]


def test_it_lists_every_algorithm_and_smoother():
    done = srifcheck("algorithms")
    assert done.returncode == 0
    assert {line.split()[0] for line in done.stdout.splitlines() if line} >= {*ALGORITHMS, *SMOOTHERS}


def test_the_table_foretells_what_real_filters_keep():
    case = "bierman-epsilon-1e-4"
    cells, _ = table(case)
    for name in ("srif-householder", "ud-carlson", "square-root-potter", "kalman-short"):
        run = SOUND_BY_ALGORITHM[name]
        kept = min(row.digits for row in rows_of(run, case) if row.output in ("estimate", "covariance"))
        foretold = float(cells[getattr(run, "algorithm", "srif")][0])
        assert foretold - 0.5 < kept < foretold + 2.5, name


def test_an_easy_problem_needs_nothing_special():
    assert table("general-plain")[1] == "To keep 4 digits: any algorithm, even in single precision."


def test_a_hard_problem_needs_a_square_root_in_double_precision():
    cells, conclusion = table("nearly-equal-rows-1e-8")
    assert cells["kalman"] == ["breaks down"] * 4
    assert conclusion.endswith(
        "and the estimate to 0.1 σ: srif, dyer-mcreynolds or ud, in double precision only."
    )
    assert cells["square-root"][0].endswith("*")


def test_an_algorithm_that_cannot_start_is_not_recommended():
    cells, conclusion = table("general-no-prior")
    assert cells["kalman"] == ["cannot start from a singular prior"]
    assert "kalman" not in conclusion


def test_the_page_has_four_plots_and_keeps_a_name_as_text(tmp_path):
    pytest.importorskip("matplotlib")
    write_case(library.load("general-plain").replace(name="<b>mine"), tmp_path / "mine.json")
    done = srifcheck("algorithms", "--case", tmp_path / "mine.json", "--html", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert done.returncode == 0
    assert page.count("<img") == 4
    assert "<b>mine" not in page and "&lt;b&gt;mine" in page


def test_thinning_a_long_plot_keeps_a_dip():
    digits = np.full(5000, 12.0)
    digits[3333] = 2
    epochs, shown = worst_of_each_stretch(digits)
    assert len(epochs) < 200
    assert (epochs[shown.argmin()], shown.min()) == (3333, 2)


def test_bad_input_gets_one_message(tmp_path):
    write_case(Case(R0=np.zeros((2, 2)), z0=[0, 0], A=[[1, 0]], z=[1]), tmp_path / "open.json")
    for arguments, words in [
        (["--html", tmp_path / "a.html"], "without --case"),
        (["--case", "general-plian"], "general-plain"),
        (["--case", tmp_path / "open.json"], "open.json"),
    ]:
        done = srifcheck("algorithms", *arguments)
        assert done.returncode == 2
        assert words in done.stderr and "Traceback" not in done.stderr
