"""``srifcheck cases``."""

import numpy as np
import pytest
from test_sp3 import flown, sp3
from typer.testing import CliRunner

from srifcheck.cases import InputError, library
from srifcheck.cases.files import read_case, write_case
from srifcheck.cases.files.formats import FORMATS
from srifcheck.cases.select import select
from srifcheck.harness.cli import app


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cases(line):
    result = CliRunner().invoke(app, ["cases", *line.split()], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_list_gives_a_line_for_each_case_of_a_tier():
    rows = [line.split() for line in cases("list --tier scaling").splitlines()[1:]]
    assert [row[0] for row in rows] == library.names("scaling")
    assert rows[0] == ["general-small-states", "scaling", "general", "0", "3", "0", "5", "10"]


def test_show_describes_a_library_case_and_a_file():
    assert "station-madrid-height" in cases("show mars-approach")
    write_case(library.load("general-plain").replace(name="[b]\x1b[2J", description="\x07"), "mine.npz")
    shown = cases("show mine.npz")
    assert shown.startswith("[b]\\x1b[2J\n")
    assert "\\x07" in shown


@pytest.mark.parametrize("suffix", FORMATS)
def test_export_keeps_every_bit(suffix):
    cases(f"export epoch-state-all-features -o one{suffix} --answers")
    cases(f"export lauchli-* -o many/more --format {suffix[1:]}")
    assert read_case(f"one{suffix}").checksum == library.load("epoch-state-all-features").checksum
    assert read_case(f"many/more/lauchli-1e-8{suffix}").checksum == library.load("lauchli-1e-8").checksum


def test_export_adds_the_true_answers_if_asked():
    cases("export general-no-prior-one-measurement -o with.npz --answers")
    cases("export general-no-prior-one-measurement -o without.npz")
    with np.load("with.npz") as answered, np.load("without.npz") as bare:
        assert answered["true_smoothed_estimate"].ravel().tolist() == [3, 6, 18]
        assert not [key for key in bare if key.startswith("true_")]


def test_a_name_from_a_file_stays_in_the_folder_and_overwrites_no_other(tmp_path):
    for file, name in (("a.npz", "../out"), ("b.npz", "OUT")):
        write_case(library.load("general-plain").replace(name=name), file)
    cases("export a.npz -o folder --format json")
    assert list(tmp_path.rglob("*.json")) == [tmp_path / "folder" / "out.json"]
    with pytest.raises(InputError, match="would both be written"):
        cases("export a.npz b.npz -o folder --format json")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("list --tier easy", "no tier"),
        ("show general-plane", "did you mean 'general-plain'"),
        ("export lauchli-* -o all.npz", "cannot hold 5 cases"),
        ("export general-plain -o .", "--format must name"),
        ("export general-plain -o case.csv", "unknown suffix"),
        ("export general-plain -o out --format csv", "not one of"),
        ("export general-plain -o case.npz --format json", "contradicts"),
        ("build nothing -o out", "no generator"),
        ("import absent.sp3 --satellite G05 -o case.npz", "absent.sp3: cannot be read"),
        ("import absent.sp3 --satellite G05 -o case.csv", "unknown suffix"),
    ],
)
def test_bad_usage_is_refused_and_writes_nothing(tmp_path, line, cause):
    with pytest.raises(InputError, match=cause):
        cases(line)
    assert not list(tmp_path.iterdir())


def test_build_writes_only_what_has_changed(tmp_path):
    assert cases("build lauchli-* -o out").count("written") == 5
    case = read_case("out/lauchli-1e-2.npz")
    write_case(case.replace(z=case.z * (1 + 4e-16)), "out/lauchli-1e-2.npz")
    write_case(case, "out/lauchli-1e-4.npz")
    (tmp_path / "out" / "lauchli-1e-6.npz").write_bytes(b"damaged")
    states = [line.split()[1] for line in cases("build lauchli-* -o out").splitlines()]
    assert states == ["unchanged", "written", "written", "unchanged", "unchanged"]
    assert len(select(tmp_path / "out")) == 5


def test_import_writes_a_case_and_prints_the_rms(tmp_path):
    pytest.importorskip("erfa", reason="needs the orbits extra")
    (tmp_path / "day.sp3").write_text(sp3({"R07": flown(25_500, 900, 5)}, system="GLO"), encoding="utf-8")
    assert "5 epochs, 14 states; the fit leaves 0.0" in cases("import day.sp3 --satellite R07 -o r07.json")
    assert read_case("r07.json").name == "day-r07"
