import pytest

from srifcheck.cases import InputError, library
from srifcheck.cases.files import write_case
from srifcheck.cases.select import select
from srifcheck.cases.support.errors import Caveat
from srifcheck.cases.synthetic import synthetic_case


def names(*arguments):
    return [case.name for case in select(*arguments)]


def test_names_globs_and_tiers():
    assert names(None, "scaling") == library.names("scaling")
    assert names(["general-plain", "general-plai?"]) == ["general-plain"]
    assert names("general-*", "scaling") == [
        name for name in library.names("scaling") if name.startswith("general")
    ]
    assert names(synthetic_case(0, name="mine"), "scaling") == [*library.names("scaling"), "mine"]


@pytest.mark.parametrize(
    ("specs", "tier"), [([], None), ("", None), ("zz*", None), ("general-plain", "scaling")]
)
def test_an_empty_selection_is_refused(specs, tier):
    with pytest.raises(InputError):
        select(specs, tier)


def test_a_folder_gives_its_cases_and_passes_over_notes(tmp_path):
    with pytest.raises(InputError, match="holds no case files"):
        select(tmp_path)
    for name in ("a.NPZ", "b.txt", "c.json"):
        write_case(synthetic_case(0, name=name[0]), tmp_path / name)
    for name in ("README.txt", "README.md", "table.dat", "._a.npz"):
        (tmp_path / name).write_text("A few notes\n1 2 3\n")
    assert names(tmp_path) == names(str(tmp_path / "[abc].*")) == ["a", "b", "c"]
    (tmp_path / "b.txt").write_text((tmp_path / "b.txt").read_text()[:300])
    with pytest.raises(InputError, match=r"b\.txt"):
        select(tmp_path)


def test_cases_that_share_a_name_are_all_kept(tmp_path):
    path = tmp_path / "mine.npz"
    write_case(synthetic_case(0, name="general-plain"), path)
    assert names(["general-plain", path]) == ["general-plain", str(path)]
    assert names([synthetic_case(0), synthetic_case(1)]) == ["unnamed (1)", "unnamed (2)"]


@pytest.mark.filterwarnings("error")
def test_a_folder_gives_its_csv_cases_and_passes_over_other_tables(tmp_path):
    (tmp_path / "a.CSV").write_text("Pass 3\r\nbias;Residual (m)\r\n1;0,5\r\n", encoding="utf-16")
    (tmp_path / "b.txt").write_text("H 2 1 1\n1\nz 0\n2\n")
    (tmp_path / "log.csv").write_text("time,residual\n0,0.5\n")
    (tmp_path / "sites.csv").write_text("station,residual\nMadrid,0.5\n")
    (tmp_path / "costs.csv").write_bytes("café;prix\n1;2\n".encode("cp1252"))
    (tmp_path / "empty.csv").touch()
    assert names(tmp_path) == ["a", "b"]
    (tmp_path / "c.csv").write_text("bias,residual\n1,2\n1,oops\n")
    with pytest.raises(InputError, match=r"c\.csv: line 3, column 2"):
        select(tmp_path)


def test_a_table_of_positions_is_passed_over_but_not_in_silence(tmp_path):
    (tmp_path / "a.csv").write_text("bias,z\n1,2\n")
    (tmp_path / "orbit.csv").write_text("time,x,y,z\n0,1,2,3\n")
    with pytest.warns(Caveat, match=r"orbit\.csv: passed over"):
        assert names(tmp_path) == ["a"]
