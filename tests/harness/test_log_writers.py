"""The writers of logs that `init` ships: one run has one verdict, whatever language logged it."""

import os
import re
import subprocess

import numpy as np
import pytest
from commands import srifcheck
from toolchain import ROOT, STARTERS, STRICT, build_c, build_cpp, compile_with, octave, tool

from srifcheck.cases import Recorder, read_log
from srifcheck.cases.recording.log import read_records
from srifcheck.harness import starters, verify

PROBES = ROOT / "tests/probes"
SLIP = 4


def tracker(log, slip):
    """The filter of probes/tracker.c."""
    x = np.array([20.0, 1.0])
    P = np.diag([25.0, 1.0])
    recorder = Recorder(P0=P, nominal=x, log=log)
    for j, measured in enumerate([23.9, 24.6, 26.1, 27.3, 28.0, 29.4, 30.1, 31.2], 1):
        n = 2 + (3 <= j <= 5)
        Phi = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 1]])[:n, : len(x)]
        Q = [0, 0.01, 0.25 * (j == 3)][:n]
        x = Phi @ x
        P = Phi @ P @ Phi.T + np.diag(Q)
        if j == 7:
            recorder.resume(P, nominal=x)
        else:
            recorder.predict(Phi, Q, nominal=x, states=range(n), estimate=0 * x, covariance=P)
        distance = np.sqrt(x[0] ** 2 + 100)
        H = np.array([x[0] / distance, 0, 1])[:n]
        prefit = measured - distance - x[2:].sum()
        S = H @ P @ H + 0.04 * (1.001 if j == slip else 1)
        x = x + P @ H / S * prefit
        P = P - np.outer(P @ H, P @ H) / S
        recorder.update(H, 0.04, prefit, state=x, covariance=P)


def fortran(program, source):
    flags = ["-std=f2008", "-fcheck=bounds", "-J", program.parent]
    module = STARTERS / "srifcheck_log.f90"
    compile_with([tool("gfortran"), *flags, *STRICT, "-fsyntax-only", module])
    compile_with([tool("gfortran"), *flags, "-o", program, module, source])
    return [program]


BUILDS = {
    "c": lambda program: build_c(program, PROBES / "tracker.c", "-lm"),
    "c++": lambda program: build_cpp(program, PROBES / "tracker.c"),
    "fortran": lambda program: fortran(program, PROBES / "tracker.f90"),
    "octave": lambda program: octave(PROBES / "tracker.m"),
}


def outcome(log):
    rows = verify(run=log, algorithm="kalman").results
    return {row.output: row.verdict for row in rows if row.verdict != "unsupported"}


@pytest.mark.parametrize("language", BUILDS)
def test_each_language_logs_the_same_run_as_python(language, tmp_path):
    program = BUILDS[language](tmp_path / "tracker")
    for slip, verdict in [(0, "pass"), (SLIP, "fail")]:
        subprocess.run([*program, str(slip)], cwd=tmp_path, check=True)
        tracker(tmp_path / "python.log", slip)
        logged, expected = (read_log(tmp_path / name).case().arrays() for name in ("run.log", "python.log"))
        assert logged.keys() == expected.keys()
        for key, array in expected.items():
            np.testing.assert_allclose(logged[key], array, rtol=1e-9, atol=1e-12, err_msg=key)
        verdicts = outcome(tmp_path / "run.log")
        assert verdicts == outcome(tmp_path / "python.log")
        assert list(verdicts.values()) == [verdict] * 4


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    return build_c(tmp_path_factory.mktemp("layouts") / "layouts", PROBES / "layouts.c")


def logged_arguments(program, options, folder, **environment):
    done = subprocess.run(
        [*program, str(options)], capture_output=True, check=True, env=os.environ | environment
    )
    (folder / "run.log").write_bytes(done.stdout)
    return [record.arguments for record in read_records(folder / "run.log")]


@pytest.mark.parametrize("diagonals", [0, 24])
@pytest.mark.parametrize("H_transposed", [0, 4])
@pytest.mark.parametrize("by_columns", [0, 2])
def test_the_header_picks_states_and_rows_out_of_float_arrays(
    by_columns, H_transposed, diagonals, layouts, tmp_path
):
    start, predict, update, reset = logged_arguments(layouts, by_columns | H_transposed | diagonals, tmp_path)
    a = np.arange(16, dtype=np.float32) + np.float32(0.1)
    order = "F" if by_columns else "C"
    square = a[:9].reshape((3, 3), order=order)
    H = a[:12].reshape((3, 4), order=order).T if H_transposed else a[:12].reshape((4, 3), order=order)
    R = a[:2] if diagonals else a.reshape((4, 4), order=order)[:2, :2]
    Q = a[[0, 2]] if diagonals else square[::2, ::2]
    np.testing.assert_equal(start, {"states": ["b", "c"], "x0": a[1:3], "P0": square[1:, 1:]})
    np.testing.assert_equal(
        predict, {"states": ["a", "c"], "Phi": square[::2, 1:], "Q": Q, "estimate": a[[0, 2]]}
    )
    np.testing.assert_equal(update, {"H": H[:2, ::2], "R": R, "prefit": a[:2], "estimate": a[[0, 2]]})
    np.testing.assert_equal(reset, {"correction": a[[0, 2]]})


def test_a_locale_with_a_decimal_comma_gives_the_same_log(layouts, tmp_path):
    compile_with([tool("localedef"), "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"])
    german = logged_arguments(layouts, 0, tmp_path, LOCPATH=str(tmp_path), LC_ALL="de_DE")
    np.testing.assert_equal(german, logged_arguments(layouts, 0, tmp_path))


def test_the_manuals_c_filter_reaches_its_page(tmp_path):
    manual = (ROOT / "docs/recording.md").read_text()
    (tmp_path / "track.c").write_text(re.search(r"```c\n(.*?)```", manual, re.S)[1])
    build, check = re.search(r"```sh\n(.*?)```", manual, re.S)[1].splitlines()
    tool("cc")
    assert "srifcheck_log.h logs it" in " ".join(srifcheck("init", "c", cwd=tmp_path).stdout.split())
    subprocess.run(build, shell=True, cwd=tmp_path, check=True)
    assert srifcheck(*check.split()[1:], cwd=tmp_path).returncode == 0
    assert "<h1>The code is right on this run" in (tmp_path / "run.html").read_text()


def test_init_has_a_writer_for_every_language_but_python():
    writers = {name: starter.log_writer for name, starter in starters.STARTERS.items()}
    assert [name for name, file in writers.items() if not (file and starters.content(file))] == ["python"]
