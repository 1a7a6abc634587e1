"""No command overwrites what it reads, and a standard output that fails changes no verdict."""

import os
import shlex
import subprocess
import sys

import pytest
from commands import COMMAND
from typer.testing import CliRunner

from srifcheck.cases import InputError, library
from srifcheck.harness.cli import app

CASE = '{"x0": [0], "P0": [[4]], "A": [[1]], "z": [2]}'
FILES = {
    "mine.json": CASE,
    "d/cart.json": CASE,
    "d/pass.csv": "residual,bias\n1,1\n",
    "results/cart.json": '{"estimate": [[1.6]',
    "gains.json": "{}",
    "adapter.m": "",
}
PROGRAM = shlex.quote(f"{shlex.quote(sys.executable)} --tuning=gains.json {{case}} {{result}}")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "link.json").symlink_to("d/cart.json")
    return tmp_path


def run(command):
    return CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)


@pytest.mark.parametrize(
    "command",
    [
        "cases export mine.json -o mine.json --exec-form factors",
        "cases export d -o d --format json",
        "cases export 'm*.json' -o . --format json",
        "verify --case 'd/*.json' --json d/cart.json",
        "verify --case d --markdown d/pass.csv",
        "verify --case '[d]' --junit link.json",
        "verify --case link.json --save-baseline d/../d/cart.json",
        "verify --case d --result results --json results/cart.json",
        "verify --case d --baseline gains.json --json gains.json",
        f"verify --case d --exec {PROGRAM} --json gains.json",
        "verify --case d --markdown adapter.m",
        "verify --run gains.json --json gains.json",
        "algorithms --run gains.json --html gains.json",
        "solve 'min?.json' -o mine.json",
        "algorithms --case d --html d/pass.csv",
        "bench --case 'd/*' --json d/cart.json",
        f"bench --impl numpy --against {PROGRAM} --json gains.json",
        f"hunt --exec {PROGRAM} -o gains.json",
        "cases import mine.json --satellite G05 -o mine.json",
    ],
)
def test_no_input_is_overwritten(folder, command):
    with pytest.raises(InputError, match=r"will not be (over)?written"):
        run(command)
    assert {name: (folder / name).read_text() for name in FILES} == FILES


def test_nor_is_the_library(folder, monkeypatch):
    library.names()
    monkeypatch.setattr(library, "FOLDER", folder / "d")
    with pytest.raises(InputError, match="through the case library"):
        run("verify --case mine.json --json d/cart.json")


@pytest.mark.parametrize(
    "command",
    [
        "cases export 'lauchli-1e-[24]' -o . --format json",
        "cases export 'd/*.json' -o d --format npz",
        "verify --impl numpy --jobs 1 --case d --markdown d/summary.txt",
    ],
)
def test_an_earlier_output_is_replaced(folder, command):
    assert [run(command).exit_code for _ in range(2)] == [0, 0]


VERIFY = [*COMMAND, "verify", "--impl", "numpy", "--jobs", "1", "--case", "mine.json"]


@pytest.mark.parametrize(("more", "status"), [(["--json", "/dev/stdout"], 0), (["--min-digits", "17"], 1)])
def test_a_reader_that_leaves_changes_no_status(folder, more, status):
    (folder / "mine.json").write_text('{"A": [[3], [7]], "z": [0.1, 0.7], "sigma": 0.3}')
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*VERIFY, *more], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (status, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_not_a_failed_check(folder):
    with open("/dev/full", "w") as full:
        done = subprocess.run(VERIFY, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("srifcheck: standard output cannot be written")
