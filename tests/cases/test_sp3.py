"""Reading SP3 files, and fitting orbits to them."""

import gzip
import sys
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest

from srifcheck.cases import InputError
from srifcheck.cases.orbits.bodies import GM_EARTH, Circle
from srifcheck.cases.orbits.flow import flow, measure
from srifcheck.cases.orbits.importing import import_sp3
from srifcheck.cases.orbits.satellite import satellite_model
from srifcheck.cases.orbits.sky import Sky
from srifcheck.cases.orbits.sp3 import read_track
from srifcheck.cases.support.errors import Caveat
from srifcheck.harness import verify
from srifcheck.reference import solve

START = datetime(2021, 3, 4, 22, 30)
POLE = (4e-7, 2e-6)
POINTS = np.array([[15000.0 + j, -20000.5, 3000.25 - j] for j in range(4)])
needs_erfa = pytest.mark.usefixtures("erfa")


@pytest.fixture
def erfa():
    return pytest.importorskip("erfa", reason="needs the orbits extra")


def sp3(tracks, step=900, kind="cP", system="GPS"):
    count = len(next(iter(tracks.values())))
    lines = [
        f"#{kind}{START:%Y %m %d %H %M}  0.00000000 {count:7} ORBIT IGS14 FIT  TST",
        f"## 2147 426600.00000000 {step:14.8f} 59277 0.9375000000000",
        f"+  {len(tracks):3}   {''.join(tracks)}",
        "++         2",
        f"%c M  cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* Made for a test, in Zürich",
    ]
    for j in range(count):
        at = START + timedelta(seconds=j * step)
        lines.append(f"*  {at.year} {at.month:2} {at.day:2} {at.hour:2} {at.minute:2} {at.second:11.8f}")
        for name, positions in tracks.items():
            lines.append(f"P{name}" + "".join(f"{value:14.6f}" for value in (*positions[j], 999999.999999)))
            if kind[1] == "V":
                lines += ["EP    55   55   55     222", f"V{name}" + f"{1234.5:14.6f}" * 4, "EV    22   22"]
    return "\n".join([*lines, "EOF", ""])


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "orbit.sp3"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@cache
def flown(radius, step, count, speed=1.0, inclination=0.96):
    """Positions from the importer's own model, with a pole offset and radiation pressure for it to find."""
    sky = Sky([(START + timedelta(seconds=j * step), 0.0) for j in range(count)], "GPS")
    r, v = Circle(GM_EARTH, radius, phase=0.4, inclination=inclination, node=2.9).at(0)
    model = satellite_model(sky, r, speed * v)
    X = model.vector("value")
    X[model.slices["pole"]], X[model.slices["radiation"]] = POLE, 1e-10
    states, _ = flow(model, X, sky.times)
    return np.array([measure(model, t, at)[0] for t, at in zip(sky.times, states, strict=True)])


PLAIN = sp3({"G05": POINTS, "E11": -POINTS})
FORMS = {
    "plain": PLAIN,
    "version d": sp3({"C20": -POINTS, "R05": 2 * POINTS, "G05": POINTS}, kind="dP"),
    "velocities": sp3({"G05": POINTS}, kind="cV"),
    "gzip": gzip.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "padded": PLAIN.replace("\n", "   \n\n"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "latin-1 comment": PLAIN.encode("latin-1"),
    "whole without EOF": PLAIN.replace("EOF\n", ""),
    "number alone": PLAIN.replace("PG05", "P  5"),
    "version a": sp3({"  5": POINTS, " 11": -POINTS}, kind="aV", system="ccc"),
    "version b": sp3({"R05": -POINTS, "G05": POINTS}, kind="bP", system="ccc"),
    "no version": sp3({"  5": POINTS}, kind="  ", system="ccc"),
    "no zero before the point": PLAIN.replace(" 0.00000000\n", "  .00000000\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_gives_the_same_track(saved, form):
    track = read_track(saved(FORMS[form]), "g5")
    assert (track.satellite, track.time_system) == ("G05", "GPS")
    assert track.epochs == [(START + timedelta(minutes=15 * j), 0.0) for j in range(4)]
    assert np.array_equal(track.positions, POINTS)


@pytest.mark.parametrize("mark", [0.0, 999999.999999])
def test_missing_positions_are_left_out(saved, mark):
    points = POINTS.copy()
    points[1], points[2, 2] = mark, 0
    track = read_track(saved(sp3({"G05": points})), "G05")
    assert np.array_equal(track.positions, points[[0, 2, 3]])
    assert track.epochs[1][0] == START + timedelta(minutes=30)


DAMAGE = {
    "is not an SP3 file": "hello\n",
    "is SP3-e": PLAIN.replace("#cP", "#eP"),
    "is truncated: it ends without EOF, in epoch 3 of 4": PLAIN[: PLAIN.rindex("*  2021")],
    "is truncated: it ends without EOF, in epoch 4 of 4": PLAIN[: PLAIN.rindex("PE11")],
    "not a gzip file": gzip.compress(PLAIN.encode())[:-20],
    "line 9: .* three coordinates": PLAIN.replace("15000.000000", "15000,000000"),
    "line 8: .* not a date": PLAIN.replace("*  2021  3", "*  2021 13"),
    "line 10: .* not an SP3 record": PLAIN.replace("PE11", "XE11"),
    "line 10: a second position of G05": PLAIN.replace("PE11", "PG05"),
    "records follow EOF": PLAIN + PLAIN,
    "has no satellite 'G05'; it has E11, G06": PLAIN.replace("G05", "G06"),
    "has a position at 3 epochs": sp3({"G05": POINTS[:3]}),
    "inside the Earth": sp3({"G05": POINTS / 10}),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(saved, cause):
    with pytest.raises(InputError, match=rf"orbit\.sp3: .*{cause}"):
        import_sp3(saved(DAMAGE[cause]), "G05")


def test_a_missing_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "erfa", None)
    with pytest.raises(InputError, match="'orbits' extra"):
        import_sp3(saved(PLAIN), "G05")


@needs_erfa
@pytest.mark.parametrize(
    ("system", "ahead_of_utc"),
    [("GLO", 0), ("TAI", 37), ("GPS", 18), ("GAL", 18), ("QZS", 18), ("IRN", 18), ("BDT", 4)],
)
def test_time_systems_name_the_same_instant(system, ahead_of_utc):
    utc, other = Sky([(START, 0.0)], "UTC"), Sky([(START, float(ahead_of_utc))], system)
    assert other.rotation(0) == pytest.approx(utc.rotation(0), abs=1e-10)
    assert other.sun_and_moon(0) == pytest.approx(utc.sun_and_moon(0), abs=1e-3)


@needs_erfa
def test_a_leap_second_counts_in_utc_alone():
    epochs = [(datetime(2016, 12, 31, 23, 59), 0.0), (datetime(2017, 1, 1), 0.0)]
    assert (Sky(epochs, "UTC").times[1], Sky(epochs, "GPS").times[1]) == (61, 60)


def test_the_frames_are_erfas(erfa):
    sky = Sky([(START, 0.0), (START + timedelta(days=1), 0.0)], "UTC")
    utc = erfa.dtf2d("UTC", 2021, 3, 5, 3, 50, 0)
    to_fixed = erfa.c2t06a(*erfa.taitt(*erfa.utctai(*utc)), *utc, *POLE)
    r = np.array([15000.0, -20000, 3000])
    model = satellite_model(sky, r, r)
    X = model.vector("value")
    X[model.slices["pole"]] = POLE
    assert measure(model, 19_200, X)[0] == pytest.approx(to_fixed @ r, abs=1e-5)


@needs_erfa
def test_the_fit_recovers_what_flew_the_orbit_across_gaps(saved):
    positions = flown(26_560, 1800, 20).copy()
    positions[[0, 2, 3, 4, 11]] = 0
    with pytest.warns(Caveat, match="bad or absent, and left out, at 5 epochs from 2021-03-04T22:30"):
        case, metres = import_sp3(saved(sp3({"G05": positions}, step=1800)), "G05")
    found = dict(zip(case.parameters, -case.z0 / np.diag(case.R0), strict=True))
    assert metres < 0.01
    assert (found["pole-x"], found["pole-y"], found["radiation"]) == pytest.approx((*POLE, 1e-10), rel=0.02)
    assert (case.n_epochs, case.n_p, case.has_y_prior, case.name) == (15, 3, True, "orbit-g05")
    assert 1000 * np.sqrt(3 * np.mean(case.z**2)) == pytest.approx(metres)


@needs_erfa
@pytest.mark.parametrize(
    ("name", "orbit"),
    [("L09", (6850, 120, 20, 1, 1.55)), ("C01", (42_164, 900, 10, 1, 0)), ("E14", (23_300, 900, 10, 1.08))],
    ids=["low", "geostationary", "eccentric"],
)
def test_other_orbits_fit(saved, name, orbit):
    _, metres = import_sp3(saved(sp3({name: flown(*orbit)}, step=orbit[1], kind="dV")), name)
    assert metres < 0.05


@needs_erfa
@pytest.mark.parametrize(
    ("cause", "text"),
    [
        ("does not converge", sp3({"G05": np.random.default_rng(0).uniform(1e4, 2e4, (6, 3))})),
        ("does not converge", sp3({"G05": POINTS})),
        ("near enough", sp3({"G05": POINTS}, step=30_000)),
        ("the limit is 31", sp3({"G05": POINTS}, step=1_000_000)),
        ("time system .* 'CCC'", sp3({"G05": POINTS}, system="ccc")),
    ],
    ids=["noise", "hovering", "sparse", "long", "no time system"],
)
def test_what_cannot_be_fitted_is_refused(saved, cause, text):
    with pytest.raises(InputError, match=cause):
        import_sp3(saved(text), "G05")


@needs_erfa
def test_a_real_day_of_gps_fits_and_passes(shared_data):
    case, metres = import_sp3(shared_data / "sp3" / "igs15904.sp3", "G05")
    assert metres < 10
    assert 0.3 < solve(case).outputs["residual_sum"][-1] / len(case.z) < 3
    report = verify(["numpy", "appendix-b"], [case])
    assert {row.verdict for row in report.results} <= {"pass", "unsupported"}
    assert {row.implementation for row in report.results if row.verdict == "pass"} == {"numpy", "appendix-b"}


@needs_erfa
def test_positions_in_an_inertial_frame_are_fitted_or_refused_for_their_frame(saved):
    sky = Sky([(START + timedelta(seconds=j * 900), 0.0) for j in range(8)], "GPS")
    inertial = [r @ sky.rotation(t) for t, r in zip(sky.times, flown(26560, 900, 8), strict=True)]
    text = sp3({"G05": inertial})
    case, rms = import_sp3(saved(text.replace("IGS14", " GCRF")), "G05")
    assert rms < 0.05
    assert "turned from the frame GCRF" in case.description
    with pytest.raises(InputError, match="its frame, TEME, is not read"):
        import_sp3(saved(text.replace("IGS14", " TEME")), "G05")
    with pytest.raises(InputError, match=r"not in the frame that the first line names \(IGS14\)"):
        import_sp3(saved(text), "G05")
