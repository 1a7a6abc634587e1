"""SP3 files as they are published: dates that roll over, Unix compress, flags, and long arcs."""

import re
import subprocess
import sys
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest
from test_sp3 import PLAIN, POINTS, START, flown, sp3
from typer.testing import CliRunner

from srifcheck.cases import InputError
from srifcheck.cases.files import read_case
from srifcheck.cases.orbits import fit, unpacking
from srifcheck.cases.orbits.epochs import instant
from srifcheck.cases.orbits.importing import import_sp3
from srifcheck.cases.orbits.sp3 import read_track
from srifcheck.cases.support import progress as activity
from srifcheck.harness.cli import app, progress

needs_erfa = pytest.mark.usefixtures("erfa")
needs_uncompresspy = pytest.mark.usefixtures("uncompresspy")


@pytest.fixture
def erfa():
    pytest.importorskip("erfa", reason="needs the orbits extra")


@pytest.fixture
def uncompresspy():
    pytest.importorskip("uncompresspy", reason="needs the orbits extra")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "orbit.sp3"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def dated(dates, system="GPS"):
    """A file whose epoch lines are the `dates`, which commas separate."""
    dates = dates.split(", ")
    text = sp3({"G05": POINTS[: len(dates)]}, system=system)
    return re.sub(r"(?m)^\*.*", lambda _: f"*  {dates.pop(0)}", text)


ROLLING = {
    "minute 60": ("2016 7 6 16 58 0, 2016 7 6 16 60 0, 2016 7 6 17 2 0", "2016-07-06T16:58", 120),
    "minute 60, carried": ("2016 7 6 16 58 0, 2016 7 6 17 60 0, 2016 7 6 17 2 0", "2016-07-06T16:58", 120),
    "hour 24": ("2016 7 6 23 58 0, 2016 7 6 24 0 0, 2016 7 7 0 2 0", "2016-07-06T23:58", 120),
    "hour 24, carried": ("2016 7 6 23 58 0, 2016 7 7 24 0 0, 2016 7 7 0 2 0", "2016-07-06T23:58", 120),
    "hour 24, last": ("2016 7 6 23 56 0, 2016 7 6 23 58 0, 2016 7 6 24 0 0", "2016-07-06T23:56", 120),
    "carried, last": ("2016 7 6 23 56 0, 2016 7 6 23 58 0, 2016 7 7 24 0 0", "2016-07-06T23:56", 120),
    "carried, first": ("2016 7 7 24 0 0, 2016 7 7 0 2 0, 2016 7 7 0 4 0", "2016-07-07T00:00", 120),
    "day 0": ("2021 12 31 0 0 0, 2022 1 0 0 2 0, 2022 1 0 0 4 0", "2021-12-31T00:00", 120),
    "day 0, leap year": ("2020 2 28 23 58 0, 2020 3 0 0 0 0, 2020 3 0 0 2 0", "2020-02-28T23:58", 120),
    "day 31 of 30": ("2021 4 30 23 58 0, 2021 4 31 0 0 0, 2021 5 1 0 2 0", "2021-04-30T23:58", 120),
    "month 13": ("2021 12 31 23 58 0, 2021 13 1 0 0 0, 2022 1 1 0 2 0", "2021-12-31T23:58", 120),
    "second 60": ("2016 7 6 1 56 60.0, 2016 7 6 1 58 60.0, 2016 7 6 2 1 0", "2016-07-06T01:57", 120),
    "every second 60": ("2016 7 6 1 58 60, 2016 7 6 1 59 60, 2016 7 6 2 0 60", "2016-07-06T01:59", 60),
    "all at once": ("2016 12 31 23 58 0, 2016 12 31 23 59 60, 2017 1 1 0 2 0", "2016-12-31T23:58", 120),
}


@pytest.mark.parametrize("kind", ROLLING)
def test_a_field_just_out_of_range_rolls_over(saved, kind):
    dates, first, step = ROLLING[kind]
    expected = [(datetime.fromisoformat(first) + timedelta(seconds=j * step), 0.0) for j in range(3)]
    assert read_track(saved(dated(dates)), "G05").epochs == expected


def test_a_whole_hour_24_of_the_new_day_rolls_over(saved):
    dates = "2016 7 6 23 56 0, 2016 7 6 23 58 0, 2016 7 7 24 0 0, 2016 7 7 24 2 0"
    assert read_track(saved(dated(dates)), "G05").epochs[-1] == (datetime(2016, 7, 7, 0, 2), 0.0)


def test_a_leap_second_of_utc_does_not_roll_over(saved):
    dates = "2016 12 31 23 59 59, 2016 12 31 23 59 60, 2017 1 1 0 0 0"
    minute = datetime(2016, 12, 31, 23, 59)
    epochs = read_track(saved(dated(dates, "UTC")), "G05").epochs
    assert epochs == [(minute, 59.0), (minute, 60.0), (datetime(2017, 1, 1), 0.0)]


@pytest.mark.parametrize(
    "date",
    [
        *("2021 2 28 23 61 0", "2021 2 28 25 0 0", "2021 2 28 23 59 61", "2021 2 30 0 0 0"),
        *("2021 0 1 0 0 0", "2021 13 2 0 0 0", "2021 14 1 0 0 0", "0000 1 0 0 0 0", "9999 12 31 24 0 0"),
        *("2021 2 28 23 -1 0", "2021 2 0 0 0 0", "2021 3 5 24 0 0", "2021 2 28 11 60 0"),
    ],
)
def test_nonsense_does_not_roll_over(saved, date):
    with pytest.raises(InputError, match=f"line 10: .*{date}' is not a date and time"):
        read_track(saved(dated(f"2021 2 28 23 58 0, {date}, 2021 3 1 0 2 0")), "G05")


def compressed(data):
    """The Unix compress format, for `data` too short to fill the table of codes."""
    table = {bytes([byte]): byte for byte in range(256)} | {b"": 256}
    bits = ""
    word = b""
    for byte in data:
        longer = word + bytes([byte])
        if longer not in table:
            bits += f"{table[word]:0{(len(table) - 1).bit_length()}b}"[::-1]
            table[longer] = len(table)
            longer = bytes([byte])
        word = longer
    bits += f"{table[word]:0{(len(table) - 1).bit_length()}b}"[::-1]
    return b"\x1f\x9d\x90" + int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")


@needs_uncompresspy
def test_unix_compress_is_read_whatever_the_name(saved):
    positions = np.random.default_rng(0).uniform(1e4, 2e4, (100, 3)).round(6)
    track = read_track(saved(compressed(sp3({"G05": positions}).encode())), "G05")
    assert np.array_equal(track.positions, positions)


@needs_uncompresspy
@pytest.mark.parametrize(
    ("cause", "content"),
    [
        ("not a Unix compress .* code width", b"\x1f\x9d"),
        ("not a Unix compress .* code width", b"\x1f\x9d\x9f" + compressed(PLAIN.encode())[3:]),
        ("not a Unix compress .* code", b"\x1f\x9d\x90" + b"\xff" * 20),
        ("is truncated", compressed(PLAIN.encode())[:-60]),
        ("more than the limit of 10,000 bytes", compressed(b" " * 20_000)),
    ],
    ids=["no header", "wide codes", "bad code", "cut", "huge"],
)
def test_a_bad_compressed_stream_is_refused(saved, monkeypatch, cause, content):
    monkeypatch.setattr(unpacking, "_MAX_BYTES", 10_000)
    with pytest.raises(InputError, match=rf"orbit\.sp3: .*{cause}"):
        import_sp3(saved(content), "G05")


def test_unix_compress_names_its_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "uncompresspy", None)
    with pytest.raises(InputError, match="'orbits' extra"):
        read_track(saved(compressed(PLAIN.encode())), "G05")


def flagged(positions, flags):
    """A file of G05 with `flags`, by epoch, in columns 75 to 80."""
    lines = sp3({"G05": positions}).split("\n")
    records = [k for k, line in enumerate(lines) if line.startswith("P")]
    for j, text in flags.items():
        lines[records[j]] = f"{lines[records[j]]:74}{text}"
    return "\n".join(lines)


def orbit():
    return flown(26_560, 900, 16).copy()


def with_burn(j):
    """The orbit, pushed by 1 m/s just before epoch `j`."""
    positions = orbit()
    positions[j:, 2] += 0.9 * np.arange(1, 17 - j)
    return positions


def imported(path, **part):
    with warnings.catch_warnings(record=True, action="always") as caught:
        case, metres = import_sp3(path, "G05", **part)
    return case, metres, "\n".join(str(warning.message) for warning in caught)


def test_each_flag_is_read_from_its_own_column(saved):
    points = POINTS.copy()
    points[2] = 0
    track = read_track(saved(flagged(points, {0: "EP", 1: "     P", 2: "    MP", 3: "EP  M"})), "G05")
    found = [track.predicted, track.missing, track.manoeuvres]
    steps = [[(instant(epoch) - START) // timedelta(minutes=15) for epoch in epochs] for epochs in found]
    assert steps == [[1], [2], [2, 3]]


@needs_erfa
def test_a_sound_file_gives_no_warning(saved):
    case, _, said = imported(saved(flagged(orbit(), {0: "    M", 3: "EP"})))
    assert (case.n_epochs, said) == (16, "")


@needs_erfa
def test_the_arc_ends_before_a_flagged_manoeuvre(saved):
    case, metres, said = imported(saved(flagged(with_burn(10), {10: "    M"})))
    assert (case.n_epochs, metres < 0.05) == (10, True)
    assert re.search("orbit.sp3: G05: a manoeuvre is flagged at 2021-03-05T01:00, .* 10 of 16 pos", said)


@needs_erfa
def test_a_longer_stretch_after_a_manoeuvre_is_taken_though_the_flagged_position_is_absent(saved):
    positions = orbit()
    positions[:4] += 5
    positions[4] = 0
    case, metres, said = imported(saved(flagged(positions, {4: "    M", 15: "     P"})))
    assert (case.n_epochs, metres < 0.05) == (11, True)
    assert "from 2021-03-04T23:45 to 2021-03-05T02:15 GPS" in said
    assert "predicted, and used all the same, at 2021-03-05T02:15" in said


def test_manoeuvres_that_leave_too_little_are_named(saved):
    with pytest.raises(InputError, match=r"manoeuvre is flagged at 2021-03-04T23:00, .* no stretch"):
        import_sp3(saved(flagged(POINTS, {2: "    M"})), "G05")


@needs_erfa
def test_an_unflagged_manoeuvre_is_reported_as_a_poor_fit(saved):
    case, metres, said = imported(saved(sp3({"G05": with_burn(10)})))
    assert case.n_epochs == 16
    assert f"the fit is poor: it misses by {metres:.1f} m rms" in said


@needs_erfa
def test_one_wrong_position_is_named_though_the_rms_is_small(saved):
    positions = flown(26_560, 900, 48).copy()
    positions[20, 0] += 0.02
    _, metres, said = imported(saved(sp3({"G05": positions})))
    assert metres < 10
    assert re.search(r"poor in places: it misses by 1\d\.\d m at 2021-03-05T03:30", said)


def command(path, options):
    output = path.with_name("case.npz")
    words = ["cases", "import", str(path), "--satellite", "G05", "-o", str(output), *options.split()]
    return CliRunner().invoke(app, words, catch_exceptions=False), output


@needs_erfa
@pytest.mark.parametrize(
    ("options", "name", "count", "first"),
    [
        ("--hours 1", "orbit-g05-1h", 5, "2021-03-04T22:30"),
        ("--start 2021-03-05", "orbit-g05-20210305-0000", 10, "2021-03-05T00:00"),
        ("--start 2021-03-04T23:10 --hours 1.5", "orbit-g05-20210304-2310-1.5h", 6, "2021-03-04T23:15"),
    ],
)
def test_part_of_an_arc_is_taken(saved, options, name, count, first):
    _, output = command(saved(sp3({"G05": orbit()})), options)
    case = read_case(output)
    assert (case.name, case.n_epochs) == (name, count)
    assert f"from {first} to" in case.description


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--hours 0", "--hours: must be a positive number"),
        ("--hours nan", "--hours: must be a positive number"),
        ("--hours 0.3", "has a position at 2 epochs"),
        ("--start 04/03/2021", "--start: .* is not a date and time such as"),
        ("--start 2021-03-04T23:00+02:00", "has a time zone"),
        ("--start 2022-01-01", "no position in the part .* from 2021-03-04T22:30 to 2021-03-04T23:15 GPS"),
        ("-o absent/case.npz", "the folder absent does not exist"),
    ],
)
def test_a_bad_option_is_refused(saved, options, cause):
    with pytest.raises(InputError, match=cause):
        command(saved(PLAIN), options)


@needs_erfa
def test_the_command_shows_a_warning_on_standard_error(saved):
    path = saved(flagged(with_burn(10), {10: "    M"}))
    words = ["-m", "srifcheck.harness", "cases", "import", path, "--satellite", "G05", "-o", "case.npz"]
    done = subprocess.run([sys.executable, *words], cwd=path.parent, capture_output=True, text=True)
    assert done.stdout.startswith("case.npz: 10 epochs")
    assert "a manoeuvre is flagged" in done.stderr


@needs_erfa
def test_a_log_gets_progress_on_standard_error(saved, monkeypatch):
    monkeypatch.setattr(activity, "_SETTLING_SECONDS", 0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LOG_LINES", 0.002)
    result, _ = command(saved(sp3({"G05": flown(26_560, 900, 48)})), "")
    assert re.search(r"importing; fitting 48 of 48 positions, pass \d, \d+%", result.stderr)
    assert "importing" not in result.stdout


@needs_erfa
def test_a_long_arc_is_integrated_only_a_few_times(saved, monkeypatch):
    """Growing eightfold, the stages would be of 2, 9, 65 and 70 positions."""
    lengths = []
    flow = fit.flow
    monkeypatch.setattr(
        fit, "flow", lambda model, X, times: lengths.append(len(times)) or flow(model, X, times)
    )
    noise = np.random.default_rng(0).normal(0, 0.003, (70, 3))
    import_sp3(saved(sp3({"G05": flown(26_560, 300, 70) + noise}, step=300)), "G05")
    assert 1 <= sum(length > 9 for length in lengths) <= 3
