"""A program gets the form that it asks for, and can say why it declines or fails."""

import json
import shlex
import sys

import numpy as np
import pytest
from commands import results, srifcheck

from srifcheck.cases import library
from srifcheck.cases.files.form_files import write_form
from srifcheck.cases.files.formats import read_keys
from srifcheck.harness import verify
from srifcheck.harness.running.program import Program

KALMAN = """
f = np.load(sys.argv[1])
x, P = f["x0"], f["P0"]
estimates, covariances = [], []
for j in range(f["n_epochs"]):
    if j > 0:
        x = f["F"][j - 1] @ x + f["offset"][j - 1]
        P = f["F"][j - 1] @ P @ f["F"][j - 1].T + f["Q"][j - 1]
    rows = f["epoch"] == j
    H, R = f["H"][rows], f["R"][rows, : rows.sum()]
    K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
    x = x + K @ (f["z"][rows] - H @ x)
    P = P - K @ H @ P
    P = (P + P.T) / 2
    estimates.append(x)
    covariances.append(P)
"""
SAVE = "np.savez(sys.argv[2], estimate=estimates, covariance=covariances, {})"
FIELDS = {
    "information": "information_form",
    "covariance": "covariance_form",
    "factors": "factor_form",
}
FEATURED = [name for name in library.names("structure") if library.load(name).features][::6]
PLAIN = library.names("structure")[:60:6]


def command(tmp_path, source):
    script = tmp_path / "my_filter.py"
    script.write_text(f"import sys\nimport numpy as np\n{source}\n")
    return f"{shlex.join([sys.executable, str(script)])} {{case}} {{result}}"


def piece(keys, key, j, like):
    """Epoch or step `j` of a key in a file, less its padding."""
    if key in ("A", "H", "z"):
        return keys[key][keys["epoch"] == j]
    if key in ("R", "R_root"):
        return keys[key][keys["epoch"] == j, : len(like)]
    padding = keys[key][j][..., like.shape[-1] :]
    assert (padding == (key == "Rw")).all()
    return keys[key][j][..., : like.shape[-1]]


@pytest.mark.parametrize("form", FIELDS)
def test_a_form_file_has_the_fields_of_the_python_form(form, tmp_path):
    written = 0
    for case in map(library.load, [*PLAIN, *FEATURED, "general-one-epoch"]):
        try:
            fields = vars(getattr(case, FIELDS[form])())
        except NotImplementedError:
            with pytest.raises(NotImplementedError):
                write_form(case, form, tmp_path / "case.npz")
            continue
        write_form(case, form, tmp_path / "case.npz")
        keys = read_keys(tmp_path / "case.npz")
        written += 1
        assert (keys["form"], keys["case_checksum"]) == (form, case.checksum)
        for key, value in fields.items():
            if isinstance(value, list):
                assert all(np.array_equal(piece(keys, key, j, one), one) for j, one in enumerate(value))
            else:
                assert np.array_equal(keys.get(key), value)
    assert written > 10


def test_a_kalman_program_is_judged_as_the_python_one_is(tmp_path):
    program = Program(command(tmp_path, KALMAN + SAVE.format("")), form="covariance")
    cases = ["general-all-features", "bierman-epsilon-1e-4", "general-no-prior"]
    report = verify([program, "kalman"], cases, algorithm="kalman", jobs=1)
    rows = [row for row in report.results if row.output == "covariance"]
    assert [row.verdict for row in rows] == ["pass", "pass", "unsupported"] * 2
    assert [row.attainable_digits for row in rows[:3]] == [row.attainable_digits for row in rows[3:]]


def test_a_case_without_the_form_does_not_run_the_program(tmp_path):
    program = Program(command(tmp_path, "sys.exit(1)"), form="factors")
    row = verify(program, "general-no-prior").results[0]
    assert (row.verdict, row.message) == ("unsupported", "the prior is singular, so it has no covariance")


def test_the_repeat_command_keeps_the_form(tmp_path):
    wrong = command(tmp_path, KALMAN + "estimates[-1] += 1\n" + SAVE.format(""))
    first = srifcheck("verify", "--exec", wrong, "--exec-form", "covariance", "--case", "general-plain")
    repeat = next(line for line in first.stdout.splitlines() if "repeat: " in line)
    again = srifcheck(*shlex.split(repeat)[2:])
    assert (first.returncode, again.returncode, again.stdout) == (1, 1, first.stdout)


@pytest.mark.parametrize(
    ("source", "verdict", "message"),
    [
        (
            "say('loading\\nneeds a prior\\n\\nSTOP 77'); sys.exit(77)",
            "unsupported",
            "declined: needs a prior",
        ),
        ("say(f'{sys.argv[1]}: too big'); sys.exit(77)", "unsupported", "declined: case.npz: too big"),
        (
            "np.savez(sys.argv[2], unsupported='no y'); say('bye'); sys.exit(77)",
            "unsupported",
            "declined: no y",
        ),
        ("np.savez(sys.argv[2], unsupported='no y')", "unsupported", "declined: no y"),
        (
            "say('no licence'); print('log\\n' * 999); sys.exit(3)",
            "error",
            "exited with status 3: no licence",
        ),
        ("say('x' * 10**7 + '\\nthe end'); sys.exit(3)", "error", "exited with status 3: the end"),
        ("say('cannot write')", "error", "wrote no result file: cannot write"),
        ("np.savez(sys.argv[2], unsupported='no', estimate=1)", "error", "and yet it has outputs"),
        ("np.savez(sys.argv[2], known_failures=['*'])", "error", "then its numerical reason"),
    ],
)
def test_a_program_says_why(tmp_path, source, verdict, message):
    source = f"def say(text): print(text, file=sys.stderr)\n{source}"
    row = verify(Program(command(tmp_path, source)), "general-plain").results[0]
    assert row.verdict == verdict
    assert message in row.message.splitlines()[0]


def test_a_program_declares_its_known_failures_and_its_name(tmp_path):
    known = ["general-plain:estimate", "it adds 1", "general-plain:covariance", "it once did too"]
    ending = SAVE.format(f"known_failures={known}, implementation='flight UD'")
    program = command(tmp_path, KALMAN + "estimates[-1] += 1\n" + ending)
    options = ["--exec-form", "covariance", "--case", "general-plain", "--json", tmp_path / "report.json"]
    done = srifcheck("verify", "--exec", program, *options)
    assert done.returncode == 0
    assert done.stdout.splitlines()[0].endswith("flight UD")
    assert "known: general-plain: it adds 1" in done.stdout
    assert "'general-plain:covariance' now clearly passes" in done.stdout
    # Baselines go by this name.
    assert {row["implementation"] for row in results(tmp_path / "report.json")} == {program}


@pytest.mark.parametrize(
    ("words", "label"),
    [
        ("{bin}/srif {case} {result}", "srif"),
        ("{bin}/srif ud --in={case} --out={result}", "srif ud"),
        ("{bin}/octave --norc --quiet some/where/srif.m {case} {result}", "srif.m"),
        ("{bin}/python3.12 -m nav.filter {case} {result}", "nav.filter"),
        ("{bin}/matlab -batch \"adapter('{case}', '{result}')\"", "adapter"),
        ("{bin}/octave {case} {result}", "octave"),
    ],
)
def test_a_program_is_labelled_by_its_name(tmp_path, words, label):
    words = words.replace("{bin}", str(tmp_path))
    (tmp_path / words.split()[0]).touch(0o755)
    assert Program(words).label == label


def test_programs_of_one_name_keep_their_commands(tmp_path):
    program = command(tmp_path, "sys.exit(77)")
    report = verify([Program(f"{program} fast"), Program(f"{program} slow")], "general-plain")
    heading = str(report).splitlines()[0]
    assert "fast" in heading and "slow" in heading


def test_export_writes_a_form_and_names_what_it_leaves_out(tmp_path):
    options = ["-o", tmp_path, "--format", "json", "--exec-form", "factors", "--answers"]
    done = srifcheck("cases", "export", "general-plain", "general-no-prior", *options)
    assert done.returncode == 0
    assert "left out general-no-prior: has no form 'factors': the prior is singular" in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["general-plain.json"]
    assert {"P0_root", "true_estimate"} < json.loads((tmp_path / "general-plain.json").read_text()).keys()
    assert srifcheck("cases", "export", "general-no-prior", *options).returncode == 2
    misspelt = srifcheck("cases", "export", "-o", tmp_path, "--format", "json", "--exec-form", "factor")
    assert misspelt.returncode == 2 and "did you mean 'factors'" in misspelt.stderr


def test_hunt_and_bench_heed_a_programs_known_failures(tmp_path):
    ending = SAVE.format("known_failures=['*:estimate', 'it adds 1']")
    program = command(tmp_path, KALMAN + "estimates[-1] += 1\n" + ending)
    options = ["--exec", program, "--exec-form", "covariance", "--algorithm", "kalman"]
    hunted = srifcheck("hunt", *options, "--tries", "4", cwd=tmp_path)
    assert hunted.returncode == 0 and "apart from its known failures" in hunted.stdout
    timed = srifcheck("bench", *options, "--case", "general-plain", "--json", tmp_path / "bench.json")
    assert '"verdict": "known"' in (tmp_path / "bench.json").read_text(), timed.stdout


def test_a_backslash_is_part_of_a_path_on_windows(tmp_path, monkeypatch):
    program = Program(command(tmp_path, "") + r" C:\nav\a.cfg 'C:\my files\b' #1")
    monkeypatch.setattr(sys, "platform", "win32")
    assert program._words()[-3:] == [r"C:\nav\a.cfg", r"C:\my files\b", "#1"]
