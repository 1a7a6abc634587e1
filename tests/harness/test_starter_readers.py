"""The readers and writers of C, C++, Fortran and Octave keep every bit, and name what is wrong.

A probe, in tests/probes, prints each array that it is handed as ``key j numbers``, in its memory's order.
It puts outputs that are a known pattern, and then does as its ACTION says.
"""

import dataclasses
import os
import re
import subprocess

import numpy as np
import pytest
from toolchain import ROOT, STARTERS, build_c, build_cpp, build_fortran, octave, tool

from srifcheck.cases import Case, library
from srifcheck.cases.files.form_files import write_form
from srifcheck.cases.files.formats import read_keys, write_keys
from srifcheck.cases.files.results import read_result_file
from srifcheck.cases.outputs import OUTPUTS, Index
from srifcheck.cases.synthetic import synthetic_case

PROBES = ROOT / "tests/probes"
FORMS = {
    "information": Case.information_form,
    "covariance": Case.covariance_form,
    "factors": Case.factor_form,
}
SOME_OUTPUTS = ["residual_sum", "estimate", "sensitivity", "innovation", "gain", "smoothed_lag_covariance"]
FULL = synthetic_case(
    1, n_p=1, n_x=2, n_y=2, rows=(3, 0, 1, 2), correlated=True, noise_mean=True, name='é "q" \\' + "long" * 80
)
CASES = [
    FULL,
    Case(name="nothing", x0=[1e-300], P0=[[3]], A=np.zeros((0, 1)), z=[]),
    Case(name="one", x0=[-1e300], P0=[[3]], A=[[1]], z=[5e-324], epoch=[1], Phi=[[2]], Q=[[1]]),
    synthetic_case(2, rows=(0, 1, 0), dynamics="constant", name="constant"),
    next(
        case
        for case in map(library.load, library.names("structure"))
        if case.features == ("changing-states",)
    ),
]


@dataclasses.dataclass
class Probe:
    language: str
    words: list
    order: str = "F"
    suffix: str = "txt"

    @property
    def outputs(self):
        return list(OUTPUTS) if self.language in ("c", "c++") else SOME_OUTPUTS

    def run(self, form, given, result, action="finish", **options):
        words = [form, action]
        if self.language in ("c", "c++"):
            words = [self.order, *words, *self.outputs]
        return subprocess.run([*self.words, *words, given, result], capture_output=True, text=True, **options)

    def on(self, case, form, folder, action="finish", **options):
        given = folder / f"the case.{self.suffix}"
        result = folder / f"the result.{self.suffix}"
        write_form(case, form, given)
        return self.run(form, given, result, action, **options), result


@pytest.fixture(scope="module", params=["c", "c++", "fortran", "octave"])
def probe(request, tmp_path_factory):
    program = tmp_path_factory.mktemp("probe") / "probe"
    sources = [PROBES / "probe.c", PROBES / "put.c"]
    if request.param == "c":
        checks = ["-fsanitize=address,undefined", "-fno-sanitize-recover", "-O0"]
        return Probe("c", build_c(program, *checks, *sources), order="C")
    if request.param == "c++":
        return Probe("c++", build_cpp(program, *sources))
    if request.param == "fortran":
        return Probe("fortran", build_fortran(program, PROBES / "probe.f90"))
    return Probe("octave", octave(PROBES / "probe.m"), suffix="mat")


def handed(stdout):
    lines = map(str.split, stdout.splitlines())
    return {(key, int(j)): [float(word) for word in words] for key, j, *words in lines}


def padded(key, array, n_w):
    if key not in ("G", "Q_root", "Rw", "zw"):
        return array
    more = np.full((*array.shape[:-1], n_w - array.shape[-1]), float(key == "Rw"))
    return np.concatenate([array, more], axis=-1)


def to_be_handed(case, form, probe):
    fields = {key: value for key, value in vars(FORMS[form](case)).items() if value is not None}
    n_w = max((matrix.shape[1] for matrix in fields.get("G", fields.get("Q_root", []))), default=0)
    arrays = {}
    for key, value in fields.items():
        parts = value if isinstance(value, list) or key == "active" else [value]
        arrays |= {(key, j): padded(key, part, n_w) for j, part in enumerate(parts)}
    n = case.n
    idle = {
        "Phi": np.eye(n),
        "F": np.eye(n),
        "Q": np.zeros((n, n)),
        "offset": np.zeros(n),
        "Rw": np.ones(n_w),
    }
    idle |= {"G": np.zeros((n, n_w)), "Q_root": np.zeros((n, n_w)), "zw": np.zeros(n_w)}
    if probe.language != "octave":
        arrays |= {(key, j): idle[key] for key in idle.keys() & fields for j in (-1, case.n_epochs - 1)}
    return {place: array.ravel(probe.order).astype(float).tolist() for place, array in arrays.items()}


def to_be_written(case, name, order):
    output = OUTPUTS[name]
    whole = np.full(output.shape(case), np.nan)
    by_row = output.index is Index.ROW
    for j in set(range(case.n_epochs if by_row else len(whole))) - {2}:
        shape = output.shape_at(case, j)
        numbers = (1000 * j + 1 + np.arange(np.prod(shape))) / 3
        if by_row:
            whole[case.rows(j)] = numbers.reshape(shape[::-1], order=order).T
        else:
            whole[j] = numbers.reshape(shape, order=order)
    return whole


def assert_written(case, probe, result):
    outputs = read_result_file(result).outputs
    for name in probe.outputs:
        expected = to_be_written(case, name, probe.order)
        if expected.size or name in outputs:
            np.testing.assert_array_equal(np.squeeze(outputs.pop(name)), np.squeeze(expected), name)
    assert outputs == {}


@pytest.mark.parametrize("form", FORMS)
def test_a_program_is_handed_the_form_and_its_outputs_are_written(probe, form, tmp_path):
    for case in CASES:
        done, result = probe.on(case, form, tmp_path)
        assert (done.returncode, done.stderr) == (0, ""), case.name
        assert handed(done.stdout) == to_be_handed(case, form, probe), case.name
        assert_written(case, probe, result)
        file = read_result_file(result)
        labels = {"case": case.name, "case_checksum": case.checksum, "form": form}
        if probe.language == "octave" and not case.name.isascii():  # Octave loads a byte for each character.
            labels["case"] = case.name.encode()[: len(case.name)].decode()
        assert file.metadata == labels | {"implementation": 'a "probe" \\ é'}
        assert file.known_failures == {"a-*:gain": "one reason", "b": "another"}


def test_a_program_declines_on_standard_error_and_in_its_result(probe, tmp_path):
    done, result = probe.on(FULL, "covariance", tmp_path, "decline")
    assert (done.returncode, done.stderr) == (77, 'not 100% "mine"\n')
    file = read_result_file(result)
    assert file.outputs == {}
    assert file.metadata["unsupported"] == 'not 100% "mine"'
    assert file.metadata["case_checksum"] == FULL.checksum


def assert_refused(done, result, words):
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1 and words in done.stderr, done.stderr
    assert not result.exists()


def test_a_wrong_file_names_the_option_to_add(probe, tmp_path):
    result = tmp_path / f"result.{probe.suffix}"
    for suffix in {"npz", "json", "mat", "txt"} - {probe.suffix}:
        write_form(FULL, "normal", given := tmp_path / f"case.{suffix}")
        options = f"add --exec-format {probe.suffix} --exec-form factors"
        assert_refused(probe.run("factors", given, result), result, options)
    given = tmp_path / f"case.{probe.suffix}"
    for form in ("normal", "covariance"):
        write_form(FULL, form, given)
        assert_refused(probe.run("information", given, result), result, "add --exec-form information")
    write_keys(
        given, {key: value for key, value in read_keys(given).items() if key != "Q"} | {"form": "covariance"}
    )
    assert_refused(probe.run("covariance", given, result), result, "no Q: add --exec-form covariance")
    assert_refused(probe.run("covariance", tmp_path / "absent", result), result, "cannot open the case file")
    assert_refused(
        probe.run("factor", given, result), result, "information, covariance or factors, not factor"
    )


def test_a_truncated_case_is_refused(probe, tmp_path):
    given = tmp_path / f"case.{probe.suffix}"
    result = tmp_path / f"result.{probe.suffix}"
    write_form(FULL, "covariance", given)
    given.write_bytes(given.read_bytes()[:900])
    assert_refused(probe.run("covariance", given, result), result, "truncated" * (probe.suffix == "txt"))


def test_an_output_that_does_not_fit_is_refused(probe, tmp_path):
    messages = {"overrun": "each epoch" if probe.language == "octave" else "estimate: j is"}
    if probe.language in ("fortran", "octave"):
        messages |= {"reshape": "estimate: its shape differs", "turn": "the gain is n x m"}
    if probe.language == "octave":
        messages["raise"] = "two lines, at line"
    for action, message in messages.items():
        assert_refused(*probe.on(FULL, "covariance", tmp_path, action), message)


@pytest.mark.parametrize("probe", ["c++"], indirect=True)
def test_a_decimal_comma_in_the_programs_locale_changes_no_file(probe, tmp_path):
    made = subprocess.run(
        [tool("localedef"), "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de"], capture_output=True
    )
    if made.returncode:
        pytest.skip("the sources of the locales are not installed")
    done, result = probe.on(
        FULL, "factors", tmp_path, env=os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "de"}
    )
    assert "," in done.stdout and "." not in done.stdout
    assert handed(done.stdout.replace(",", ".")) == to_be_handed(FULL, "factors", probe)
    assert_written(FULL, probe, result)


@pytest.mark.parametrize("probe", ["octave"], indirect=True)
def test_a_result_takes_the_place_of_an_older_one_but_never_of_a_case(probe, tmp_path):
    (tmp_path / "the result.mat").write_bytes(b"MATLAB, cut short")
    assert_written(FULL, probe, probe.on(FULL, "covariance", tmp_path)[1])
    assert_refused(*probe.on(FULL, "covariance", tmp_path, "raise"), "two lines")
    before = (tmp_path / "the case.mat").read_bytes()
    done = probe.run("covariance", tmp_path, tmp_path)
    assert done.returncode == 1 and "is a case" in done.stderr
    assert (tmp_path / "the case.mat").read_bytes() == before


@pytest.mark.parametrize("file", ["srifcheck.f90", "srifcheck_write.m"])
def test_the_writers_know_which_outputs_go_by_row(file):
    listed = re.search(r"by_row\S* = .*?[]}]", (STARTERS / file).read_text(), re.S)[0]
    assert set(re.findall(r"'(\w+)'", listed)) == {
        name for name in OUTPUTS if OUTPUTS[name].index is Index.ROW
    }


def test_the_matlab_files_have_none_of_octaves_own_syntax():
    """No MATLAB runs the tests. This is the usual syntax, and the usual functions, that only Octave has."""
    words = r"end(if|for|while|function|switch|_try_catch)|printf|puts|rows\(|columns\(|argv"
    own = rf'[#"!]|\+\+|[-+*/]=|\b({words})'
    files = set(STARTERS.glob("*.m")) - {STARTERS / "run_adapter.m"}
    assert len(files) >= 6
    for file in files:
        code = re.sub(r"%.*|(?<=[ ([{])'[^'\n]*'", "", file.read_text())  # Not its comments or its texts.
        assert re.findall(own, code) == [], file.name
