"""When a declared failure is said to be stale."""

from srifcheck.cases.files import write_case
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.implementations.numpy import run as sound


def test_a_glob_is_not_called_stale_on_some_of_a_folders_files(tmp_path):
    for name in ("mine-1", "mine-2"):
        write_case(synthetic_case(1, name=name), tmp_path / f"{name}.json")

    def notes(cases, pattern):
        return verify(sound, cases, known={pattern: "a reason"}, jobs=1).notes

    assert notes(tmp_path / "mine-1.json", "mine-*") == []
    assert notes(tmp_path / "mine-1.json", "mine-1:estimate")[0].endswith("remove it")
    assert notes(tmp_path, "mine-*")[0].endswith("remove it, unless a case outside this run needs it")
