"""The RTKLIB example, on real observations. It needs Debian's librtklib-dev."""

import re
import subprocess
from pathlib import Path

import pytest
from toolchain import EXAMPLES, ROOT, STARTERS, compile_with, tool

from srifcheck.cases.recording.log import read_records, write_record
from srifcheck.harness import verify

SOURCE = EXAMPLES / "rtklib/record.c"
RINEX = ("07590920.05o", "30400920.05o", "30400920.05n")


@pytest.fixture(scope="module")
def log(shared_data, tmp_path_factory):
    found = subprocess.check_output([tool("cc"), "-print-file-name=libRTKLib.so"], text=True)
    if not Path(found.strip()).is_file():
        pytest.skip("libRTKLib.so is not installed")
    folder = tmp_path_factory.mktemp("rtklib")
    compile_with(
        [tool("cc"), "-Wall", "-Werror", "-I", STARTERS, "-o", folder / "record", SOURCE, "-lRTKLib", "-ldl"]
    )
    inputs = [SOURCE.with_name("kinematic.conf"), *(shared_data / "rinex" / name for name in RINEX)]
    subprocess.run([folder / "record", *inputs, folder / "rtk.pos", folder / "rtk.log"], check=True)
    return folder / "rtk.log"


def test_the_logging_takes_at_most_ten_lines_and_the_manual_shows_them():
    body = re.search(r"^int filter\(.*?\n(.*?)^}", SOURCE.read_text(), re.M | re.S)[1]
    assert len(body.splitlines()) <= 10
    assert body in (ROOT / "docs/recording.md").read_text()


def test_rtklib_passes_with_the_digits_and_the_cause_that_the_manual_gives(log):
    report = verify(run=log, algorithm="kalman")
    assert report.passed and report.warnings == []
    said = " ".join(str(report).splitlines()[:2])
    shown = re.search(
        r"```text\n(The code is right on this run.*\n.*)\n\nrtk\.log",
        (ROOT / "docs/recording.md").read_text(),
    )[1]
    digits = r"(?<=keeps )\d+\.\d|(?<=keep )\d+\.\d|(?<=SRIF )\d+\.\d"
    assert list(map(float, re.findall(digits, said))) == pytest.approx(
        list(map(float, re.findall(digits, shown))), abs=0.7
    )
    assert "solving for the gain" in said and "explicit inverse of S" in said and "115 epochs" in str(report)


@pytest.mark.parametrize("key", ["R", "prefit"])
def test_a_slip_of_a_thousandth_in_one_update_fails_at_that_epoch(key, log, tmp_path):
    """The log then says what the filter should have used. Its first 30 updates are enough."""
    for place, record in enumerate(list(read_records(log))[:60]):
        arguments = record.arguments
        if place == 2 * 20 + 1:
            arguments[key] = 1.001 * arguments[key]
        write_record(tmp_path / "slip.log", record.call, arguments | {"states": _names(arguments)})
    failures = verify(run=tmp_path / "slip.log", algorithm="kalman").failures
    assert failures and {(row.first_epoch, row.step) for row in failures} == {(20, "measurement")}


def _names(arguments):
    return [f"{state:g}" for state in arguments["states"]] if "states" in arguments else None
