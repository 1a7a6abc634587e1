"""``verify --result``: outputs that were made elsewhere."""

import os
import shlex

import numpy as np
import pytest
from commands import results, srifcheck
from scipy.io import savemat

from srifcheck.cases import InputError, library
from srifcheck.cases.files import write_case, write_result
from srifcheck.cases.files.form_files import write_form
from srifcheck.cases.files.results import read_result_file
from srifcheck.cases.strategies import random_case
from srifcheck.harness import verify
from srifcheck.harness.cli.options import check_destinations
from srifcheck.harness.reports.json_report import as_json
from srifcheck.harness.running.stored import StoredResults
from srifcheck.harness.verification import findings_of
from srifcheck.implementations.numpy import run
from srifcheck.implementations.textbook import kalman

NAMES = ["general-plain", "epoch-state-plain", "general-one-epoch"]
PLAIN = library.load("general-plain")


def save(case, path, change=None, /, **metadata):
    outputs = {name: run(case)[name] for name in ("estimate", "covariance")}
    write_result(path, {name: (change or np.copy)(value) for name, value in outputs.items()}, metadata)
    return str(path)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "results").mkdir()
    for name, suffix in zip(NAMES, ("npz", "mat", "txt"), strict=True):
        case = library.load(name)
        save(case, tmp_path / "results" / f"{name}.{suffix}", case=name, case_checksum=case.checksum)
    return tmp_path / "results"


def verdicts(report):
    return {row.case: (row.verdict, row.message) for row in report.results if row.output == "estimate"}


def test_a_stored_result_gets_the_rows_of_a_live_run(folder):
    def figures(report):
        rows = [row for row in report.results if row.output in ("estimate", "covariance")]
        return [(row.case, row.verdict, row.digits, row.ratio) for row in rows]

    assert figures(verify(StoredResults(str(folder)), NAMES, jobs=1)) == figures(verify(run, NAMES, jobs=1))


def test_it_works_with_a_baseline_and_every_report(folder, tmp_path):
    options = ["verify", "--result", folder, *(word for name in NAMES for word in ("--case", name))]
    assert srifcheck(*options, "--save-baseline", tmp_path / "baseline.json").returncode == 0
    save(PLAIN, folder / "general-plain.npz", np.float32)
    (folder / "general-one-epoch.txt").unlink()
    reports = {kind: tmp_path / f"report.{kind}" for kind in ("json", "junit", "markdown", "html")}
    files = [word for kind, path in reports.items() for word in (f"--{kind}", path)]
    done = srifcheck(*options, "--baseline", tmp_path / "baseline.json", *files)
    assert done.returncode == 1 and "REGRESSED" in done.stdout
    for path in reports.values():
        assert "its result is missing" in path.read_text() and "general-plain" in path.read_text()
    repeat = next(row["repeat"] for row in results(reports["json"]) if row["verdict"] == "fail")
    again = srifcheck(*shlex.split(repeat)[1:])
    assert again.returncode == 1 and "FAIL general-plain" in again.stdout


def test_each_trouble_in_a_folder_spoils_its_own_case(folder):
    save(PLAIN, folder / "general-plain.npz", case_checksum="0" * 64)
    (folder / "epoch-state-plain.mat").write_text("junk")
    save(PLAIN, folder / "general-mixed-rows.json")
    save(PLAIN, folder / "general-mixed-rows.txt")
    save(PLAIN, folder / "genral-mixed-units.txt")
    write_result(folder / "lauchli-1e-4.txt", {}, {"unsupported": "needs a prior"})
    report = verify(
        StoredResults(str(folder)), [*NAMES, "general-mixed-rows", "general-mixed-units", "lauchli-1e-4"]
    )
    found = verdicts(report)
    assert found.pop("general-one-epoch")[0] == "pass"
    assert found.pop("lauchli-1e-4") == ("unsupported", "the program declined: needs a prior")
    causes = {
        "general-plain": "stale",
        "epoch-state-plain": "not a MATLAB file",
        "general-mixed-rows": "remove one",
        "general-mixed-units": "missing",
    }
    for name, cause in causes.items():
        assert found[name][0] == "error" and cause in found[name][1] and name in found[name][1]
    assert report.exit_status == 1
    assert "genral-mixed-units.txt" in " ".join(report.notes)


def test_a_result_is_not_missed_where_the_case_was_never_given(folder):
    featured = next(case for case in map(library.load, library.names()) if case.features == ("offset",))
    cases = ["general-plain", "general-no-prior", featured.name]
    assert verify(StoredResults(str(folder), "covariance"), cases)
    assert not verify(StoredResults(str(folder), "covariance"), cases, accepts="offset")
    assert "--exec-form" in verdicts(verify(StoredResults(str(folder)), cases))["general-no-prior"][1]
    save(featured, folder / f"{featured.name}.npz")
    assert verdicts(verify(StoredResults(str(folder)), cases))[featured.name][0] == "unsupported"
    assert verdicts(verify(StoredResults(str(folder)), cases, accepts="offset"))[featured.name][0] == "pass"
    assert verify(cases=featured.name, result=folder / f"{featured.name}.npz")


def test_the_covariance_form_gets_its_budget(tmp_path):
    case = library.load("general-strong-correlations")
    write_result(tmp_path / "result.npz", kalman.run(case), {})
    stored = verify(StoredResults(str(tmp_path / "result.npz"), "covariance"), case, algorithm="kalman")
    live = verify(kalman.run, case, algorithm="kalman")
    assert [row.attainable_digits for row in stored.results] == [
        row.attainable_digits for row in live.results
    ]


def test_a_file_is_found_by_the_cases_name_or_file_or_by_the_name_inside(tmp_path):
    (tmp_path / "out").mkdir()
    cases = [PLAIN.replace(name=name) for name in ("pass 1/2", "second", "third")]
    write_case(cases[1], tmp_path / "arc.json")
    save(PLAIN, tmp_path / "out/pass-1-2.txt")
    save(PLAIN, tmp_path / "out/arc.mat")
    save(PLAIN, tmp_path / "out/job17.npz", case="third")
    report = verify(StoredResults(str(tmp_path / "out")), [cases[0], tmp_path / "arc.json", cases[2]], jobs=1)
    assert [verdict for verdict, _ in verdicts(report).values()] == ["pass"] * 3
    assert report.notes == []


def test_a_single_file_that_cannot_be_judged_is_bad_input(tmp_path):
    path = save(PLAIN, tmp_path / "result.json", case=PLAIN.name, case_checksum=PLAIN.checksum)
    assert verify(StoredResults(path), PLAIN, precision="single")
    with pytest.raises(InputError, match=r"result\.json: case_checksum: the result is stale"):
        verify(StoredResults(path), PLAIN.replace(z=PLAIN.z + 1))
    with pytest.raises(InputError, match="made from the case general-plain"):
        verify(StoredResults(path), "epoch-state-plain")
    with pytest.raises(InputError, match="one case, but 3 are selected"):
        verify(StoredResults(path), NAMES)
    write_case(PLAIN, tmp_path / "case.mat")
    with pytest.raises(InputError, match="a case file, and not a result"):
        verify(StoredResults(str(tmp_path / "case.mat")), PLAIN)
    done = srifcheck("verify", "--case", PLAIN.name, "--result", tmp_path / "absent.npz")
    assert done.returncode == 2 and "absent.npz: no such file" in done.stderr


def test_without_a_checksum_a_failing_result_is_doubted_by_its_date(tmp_path):
    path = save(PLAIN, tmp_path / "result.txt")
    os.utime(path, (0, 0))
    write_case(PLAIN, tmp_path / "case.json")
    assert verify(StoredResults(path), tmp_path / "case.json").notes == []
    write_case(PLAIN.replace(z=PLAIN.z + 1), tmp_path / "case.json")
    assert "may be stale" in verify(StoredResults(path), tmp_path / "case.json").notes[0]


@pytest.mark.parametrize("is_square", [False, True])
def test_a_result_with_the_epoch_last_gets_the_hint(is_square, tmp_path):
    cases = (random_case(seed) for seed in range(200))
    case = next(one for one in cases if one.n > 1 < one.n_epochs and (one.n == one.n_epochs) == is_square)
    path = save(case, tmp_path / "result.mat", lambda values: np.moveaxis(values, 0, -1))
    estimate, covariance = verify(StoredResults(path), case).failures
    assert "permute(a, [2 1])" in estimate.message
    assert "permute(a, [3 1 2])" in covariance.message
    path = save(case, tmp_path / "result.mat", lambda values: 2 * values)
    assert "permute" not in str(verify(StoredResults(path), case))


def test_the_exported_files_serve_as_the_cases(tmp_path):
    write_form(PLAIN, "covariance", tmp_path / "case.txt")
    path = save(PLAIN, tmp_path / "result.txt", case_checksum=PLAIN.checksum)
    assert verify(cases=tmp_path / "case.txt", result=path, algorithm="kalman")


def test_a_warning_on_a_case_is_in_every_report(tmp_path):
    case = tmp_path / "late.json"
    case.write_text('{"x0": 0, "P0": 1, "H": [[1], [1]], "z": [1, 2], "epoch": [1, 2], "F": 1, "Q": 1}')
    reports = {kind: tmp_path / f"report.{kind}" for kind in ("json", "junit", "markdown", "html")}
    files = [word for kind, path in reports.items() for word in (f"--{kind}", path)]
    done = srifcheck("verify", "--impl", "numpy", "--case", case, *files)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"warning: {case}: epoch: starts at 1" in done.stdout
    assert "1 warning" in done.stdout.splitlines()[-1]
    assert all("epochs count from 0" in path.read_text() for path in reports.values())
    shown = srifcheck("cases", "show", case)
    assert shown.stderr.startswith(f"srifcheck: warning: {case}: ") and shown.stderr.count("\n") == 1


def test_a_result_without_outputs_is_no_pass(folder):
    write_result(folder / "general-plain.npz", {}, {"case_checksum": PLAIN.checksum})
    assert "holds no output" in verify(cases=NAMES, result=folder).failures[0].message


def test_a_baseline_cannot_hold_a_missing_result(folder, tmp_path):
    options = ["verify", "--result", folder, "--case", "general-plain", "--case", "general-one-epoch"]
    baseline = tmp_path / "baseline.json"
    (folder / "general-plain.npz").unlink()
    assert "a result is missing" in srifcheck(*options, "--save-baseline", baseline).stdout
    assert not baseline.exists()
    write_result(folder / "general-plain.npz", {"estimat": 1}, {})
    srifcheck(*options, "--save-baseline", baseline)
    cases = ["general-plain", "general-one-epoch"]
    report = verify(cases=cases, result=f"{folder}/", baseline=baseline)
    assert report and "compared with" not in str(report)
    (folder / "general-plain.npz").unlink()
    assert not verify(cases=cases, result=folder, baseline=baseline)


def test_a_report_overwrites_an_earlier_one_but_no_result(folder):
    save(PLAIN, folder / "general-mixed-rows.json")
    check_destinations(folder / "report.json", inputs=[folder])
    (folder / "report.json").write_text(as_json(findings_of(verify(cases=NAMES, result=folder))))
    check_destinations(folder / "report.json", inputs=[folder])
    with pytest.raises(InputError, match="will not be overwritten"):
        check_destinations(folder / "general-mixed-rows.json", inputs=[folder])


def test_a_result_given_as_a_case_is_called_one(folder):
    with pytest.raises(InputError, match="this is a result file"):
        verify("numpy", folder / "general-plain.npz")


@pytest.mark.parametrize("shape", [(1, 6), (6, 1), (3, 2)])
def test_known_failures_in_a_cell_array_pair_up(shape, tmp_path):
    texts = np.array(["a*", "why a", "b*", "why b", "c*", "why c"], dtype=object)
    savemat(tmp_path / "result.mat", {"known_failures": texts.reshape(shape)})
    known = read_result_file(tmp_path / "result.mat").known_failures
    assert known == {"a*": "why a", "b*": "why b", "c*": "why c"}
