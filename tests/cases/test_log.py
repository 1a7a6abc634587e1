"""A log is the calls of a `Recorder`: whole, cut short, or wrong."""

import copy
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from filters.changing import Receiver
from filters.extended import Kalman

from srifcheck.cases import InputError, Recorder, read_log
from srifcheck.cases.recording import epochs
from srifcheck.cases.recording.recorder import run_of
from srifcheck.harness import verify

FIXTURE = Path(__file__).parents[1] / "fixtures/v1-run.log"
START = "start\nP0 2 2 2  4 0 0 1\nend\n"
UPDATE = "update\nH 2 1 2  1 0\nR 0  0.25\nprefit 1 1  0.85\nestimate 1 2  0.8 0\nend\n"


def same_run(first, second):
    first, second = run_of(first), run_of(second)
    assert (first.case.checksum, first.case.parameters) == (second.case.checksum, second.case.parameters)
    np.testing.assert_equal(first.result.outputs, second.result.outputs)
    np.testing.assert_equal(vars(first.result.recording), vars(second.result.recording))


def read(text, folder):
    (folder / "run.log").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_log(folder / "run.log")


def test_the_stored_log_of_version_1_opens_whole():
    case = read_log(FIXTURE).case()
    assert (case.name, case.parameters, case.n_epochs) == ("stored run", ("7", "12", "bias"), 4)
    assert case.active.tolist() == [[1, 1, 0], [1, 1, 1], [1, 0, 1], [1, 0, 1]]
    assert case.z.tolist() == [0.85, 1.0, 2.0, 0.5]
    report = verify(run=FIXTURE, algorithm="kalman")
    assert [row.output for row in report.results if row.verdict == "pass"] == ["estimate", "covariance"]


@pytest.mark.parametrize("in_place", [False, True])
def test_a_recorder_writes_the_log_of_its_own_calls(in_place, tmp_path):
    (tmp_path / "run.log").write_text("an earlier run")
    recorder = Receiver(in_place)(log=tmp_path / "run.log", name='a "run" in µm')
    same_run(read_log(tmp_path / "run.log"), recorder)
    assert read_log(tmp_path / "run.log").case().name == 'a "run" in µm'


def test_a_call_that_is_refused_is_not_logged(tmp_path):
    recorder = Recorder(P0=1, log=tmp_path / "run.log")
    with pytest.raises(InputError):
        recorder.update(1, -1, 0)
    recorder.update(1, 1, np.nan)
    same_run(read_log(tmp_path / "run.log"), recorder)
    with pytest.raises(InputError, match="cannot be written"):
        Recorder(P0=1, log=tmp_path / "absent/run.log")


def test_a_log_that_is_cut_at_any_byte_is_read_to_its_last_whole_record(tmp_path):
    whole = FIXTURE.read_bytes()
    ends = [place + 4 for place in range(len(whole)) if whole.startswith(b"\nend", place)]
    checksums = [read(whole[:end], tmp_path).case().checksum for end in ends]
    for size in range(len(whole)):
        records = sum(end <= size for end in ends)
        if not records:
            with pytest.raises(InputError, match=r"no whole record|empty"):
                read(whole[:size], tmp_path)
            continue
        with warnings.catch_warnings(record=True) as issued:
            warnings.simplefilter("always")
            assert read(whole[:size], tmp_path).case().checksum == checksums[records - 1]
        assert len(issued) == bool(whole[ends[records - 1] : size].strip()), size


@pytest.mark.parametrize("tail", [b"update\nH 2 1 2 1e", b"update\nH 2 1 2 1\n", b"upd" + b"\0" * 99])
def test_a_verdict_says_that_the_last_record_was_dropped(tail, tmp_path):
    (tmp_path / "run.log").write_bytes((START + UPDATE).encode() + tail)
    report = verify(run=tmp_path / "run.log")
    assert report.passed and "from line 10, is cut short" in report.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_from_windows_is_the_same_log(encoding, tmp_path):
    same_run(read(FIXTURE.read_text().replace("\n", "\r\n").encode(encoding), tmp_path), read_log(FIXTURE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (START, "", "line 1: a log begins with the word 'start'"),
        ("P0", "format_version 0 2\nP0", "line 2: format_version: is 2, a newer log"),
        ("P0", 'format_version "1"\nP0', "line 2: format_version: must be 1"),
        ("P0", 'log "other.log"\nP0', "line 2: log: is no argument of start"),
        ("P0", "name 0 7\nP0", "line 2: name: must be text"),
        ("P0", "states 1 2 7 7\nP0", "line 2: states: 7 is there twice"),
        ("P0", "states 1 2 7 0.5\nP0", "line 2: states: 0.5 is neither a name nor a whole number"),
        ("P0", "states 1 1 7\nP0", "line 2: states: has 1 entries, but the prior is of 2"),
        ("P0 2 2 2  4 0 0 1\n", "", "line 1: P0, R0: give one prior"),
        ("update", "updat", "line 4: 'updat' is not one of .* did you mean 'update'"),
        ("update\nH", "update H", "line 4: update stands alone on its line"),
        ("1\nend\n", "1\n", "line 3: update begins, but the start of line 1 has had no 'end'"),
        ("H 2 1 2  1 0", "H 2 1 3  1 0 0", r"line 5: update at epoch 0: H: has shape \(1, 3\)"),
        ("H 2 1 2  1 0", "H 2 1 2  1 nan", "line 5: update at epoch 0: H: every entry must be finite"),
        ("H 2 1 2  1 0", "H 2 1 2  1", "H: line 6: 'R' is not a number"),
        ("0.25", "0,25", "R: line 6 has more numbers than the 1 declared"),
        ("R 0  0.25", 'R "0.25"', "line 6: update at epoch 0: R: holds the text"),
        ("R 0  0.25\n", "", "line 4: R: missing, but update needs it"),
        ("R 0  0.25", "R 0 1\nR 0 1", "R: appears twice, the second time at line 7"),
        ("estimate", "estimat", "line 8: estimat: is no argument of update; did you mean 'estimate'"),
        ("estimate", "state", "line 8: update at epoch 0: state: .* needs the nominal"),
        (UPDATE, UPDATE + START, "line 10: a second start"),
        ("estimate 1 2  0.8 0\n", "", "has nothing to judge"),
        ("P0 2 2 2  4 0 0 1", "states 1 2  1 2", "determine"),
    ],
)
def test_a_bad_record_is_refused_with_its_line_key_and_cause(old, new, message, tmp_path):
    (tmp_path / "run.log").write_text((START + UPDATE).replace(old, new))
    with pytest.raises(InputError, match=rf"run\.log: .*{message}"):
        verify(run=tmp_path / "run.log")


def test_a_filter_that_turns_to_nan_fails_and_its_log_is_not_refused(tmp_path):
    diverged = UPDATE.replace("0.8 0", "nan nan") + "reset\ncorrection 1 2 nan nan\nend\n"
    (tmp_path / "run.log").write_text(START + UPDATE + diverged + UPDATE.replace("1 0", "nan nan"))
    report = verify(run=tmp_path / "run.log")
    assert [(row.output, row.epoch) for row in report.failures] == [("estimate", 1)]
    assert "line 10 are not finite" in report.warnings[0]


def test_a_run_on_disk_is_the_same_run(monkeypatch):
    in_memory = Kalman(gaps=True)()
    monkeypatch.setattr(epochs, "_MOST_NUMBERS_IN_MEMORY", 2000)
    on_disk = Kalman(gaps=True)()
    same_run(on_disk, in_memory)
    same_run(copy.deepcopy(on_disk), in_memory)


def test_reading_a_longer_log_takes_no_more_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(epochs, "_MOST_NUMBERS_IN_MEMORY", 50_000)
    peaks = []
    for updates in (250, 1000):
        (tmp_path / "run.log").write_text(START + UPDATE * updates)
        tracemalloc.start()
        read_log(tmp_path / "run.log")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
