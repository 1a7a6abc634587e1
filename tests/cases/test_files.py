"""What holds for case and result files in every format."""

import itertools
import os
import random
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case, read_result, write_case, write_result
from srifcheck.cases.files.atomic import write_atomically
from srifcheck.cases.files.formats import CASE_SUFFIXES, FORMATS, read_keys
from srifcheck.cases.outputs import OUTPUTS, output_shapes
from srifcheck.cases.synthetic import synthetic_case

FIXTURES = Path(__file__).parents[1] / "fixtures"
LABELS = {"name": 'é 😀 "#', "description": "Two\nlines \\ ", "tier": "t", "parameters": ["σ x", "", "end"]}
CASE = synthetic_case(0, n_p=1, n_x=1, n_y=1, correlated=True, actual=True, noise_mean=True, **LABELS)
posix_user = pytest.mark.skipif(os.name != "posix" or os.geteuid() == 0, reason="needs permissions that bind")


@pytest.fixture(params=FORMATS)
def path(request, tmp_path):
    return tmp_path / f"saved{request.param}"


def labels(case):
    return case.name, case.description, case.tier, case.parameters


def test_every_structure_keeps_its_checksum(path):
    sizes = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (2, 2, 0)]
    epochs = [(0,), (1,), (0, 0), (1, 1, 1), (2, 0, 1)]
    kinds = [("constant", 0), ("epoch-state", 0), ("general", 0), ("general", 1), ("general", 2)]
    for (n_p, n_x, n_y), rows, (dynamics, n_w) in itertools.product(sizes, epochs, kinds):
        options = {"rows": rows, "dynamics": dynamics, "n_w": n_w, "correlated": True, "actual": True}
        case = synthetic_case(1, n_p=n_p, n_x=n_x, n_y=n_y, **options)
        write_case(case, path)
        assert read_case(path).checksum == case.checksum, (case, options)


def test_labels_survive(path):
    write_case(CASE, path)
    assert labels(read_case(path)) == labels(CASE)


def test_the_name_defaults_to_the_stem(path):
    write_case(CASE.replace(name=""), path)
    assert read_case(path).name == "saved"


def test_a_result_keeps_every_bit_and_drops_its_metadata(path):
    random_bits = np.frombuffer(np.random.default_rng(0).bytes(8 * 991), float)
    edges = [np.nan, np.inf, -np.inf, -0.0, 5e-324, 1.7976931348623157e308, 0.1, 1e22, 2.0**53 + 2]
    values = np.concatenate([edges, random_bits]).reshape(20, 10, 5)
    write_result(path, {"covariance": values, "misspelt": [[1, 2]]}, {"case": "a", "method": "b c"})
    result = read_result(path)
    assert result.keys() == {"covariance", "misspelt"}
    assert_array_equal(result["covariance"], values, strict=True)
    assert np.signbit(result["covariance"].flat[3])


def test_every_output_goes_through_a_result_and_beside_a_case(path):
    rng = np.random.default_rng(0)
    outputs = {name: rng.standard_normal(shape) for name, shape in output_shapes(CASE).items()}
    assert outputs.keys() == OUTPUTS.keys()
    write_result(path, outputs, {})
    result = read_result(path)
    write_case(CASE, path, answers=outputs)
    beside = read_keys(path)
    for name, value in outputs.items():
        assert_array_equal(np.squeeze(result[name]), np.squeeze(value), strict=True)
        assert_array_equal(np.squeeze(beside[f"true_{name}"]), np.squeeze(value), strict=True)
    assert read_case(path).checksum == CASE.checksum


def test_answers_go_with_a_case_and_do_not_change_it(path):
    write_case(CASE, path, answers={"estimate": [[np.nan, 1.0]]})
    assert read_case(path).checksum == CASE.checksum
    with pytest.raises(InputError, match="'estimat' is not an output"):
        write_case(CASE, path, answers={"estimat": 1})


@pytest.mark.parametrize(("outputs", "metadata"), [({"a b": 1}, {}), ({"case": 1}, {}), ({}, {"who": "me"})])
def test_a_result_that_could_not_be_read_back_is_not_written(path, outputs, metadata):
    with pytest.raises(InputError, match=path.name):
        write_result(path, outputs, metadata)
    assert not path.exists()


def test_the_same_case_gives_the_same_bytes_at_any_time(path, monkeypatch):
    write_case(CASE, path)
    first = path.read_bytes()
    monkeypatch.setattr(time, "time", lambda: 1e9)
    monkeypatch.setattr(time, "asctime", lambda: "another day")
    write_case(read_case(path), path)
    assert path.read_bytes() == first


def test_an_upper_case_suffix_is_kept(path):
    path = path.with_suffix(path.suffix.upper())
    write_case(CASE, str(path))
    assert os.listdir(path.parent) == [path.name]
    assert read_case(str(path)).checksum == CASE.checksum


def test_a_truncated_case_is_refused_wherever_it_is_cut(path):
    write_case(synthetic_case(0, n_x=1, rows=(1, 1), actual=True), path)
    whole = path.read_bytes().removesuffix(b"\n")
    for size in range(0, len(whole), 20 if path.suffix == ".npz" else 1):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=path.name):
            read_case(path)


def test_a_damaged_byte_gives_a_message_or_a_case(path):
    """The binary formats have checksums, so they never give another case."""
    write_case(CASE, path)
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] ^= rng.randrange(1, 256)
        path.write_bytes(damaged)
        try:
            assert read_case(path).checksum == CASE.checksum or path.suffix in (".json", ".txt")
        except InputError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize(("real", "claimed"), list(itertools.permutations(FORMATS, 2)))
def test_content_of_another_format_is_refused(tmp_path, real, claimed):
    write_case(CASE, tmp_path / f"a{real}")
    with pytest.raises(InputError, match=f"b{claimed}: "):
        read_case((tmp_path / f"a{real}").rename(tmp_path / f"b{claimed}"))


@pytest.mark.parametrize("suffix", CASE_SUFFIXES)
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "cannot be read: No such file"),
        (Path.touch, "the file is empty"),
        (Path.mkdir, "is a folder"),
        (getattr(os, "mkfifo", None), "is not an ordinary file"),
        pytest.param(
            lambda p: (p.write_text("1"), p.chmod(0)), "cannot be read: Permission", marks=posix_user
        ),
    ],
)
def test_what_is_not_a_readable_file_is_named_once(tmp_path, suffix, make, message):
    if make is None:
        pytest.skip("this system has no named pipes")
    make(path := tmp_path / f"case{suffix}")
    with pytest.raises(InputError) as refusal:
        read_case(path)
    assert str(refusal.value).startswith(f"{path}: {message}")


def test_an_unknown_suffix_lists_the_known_ones(tmp_path):
    (path := tmp_path / "a.xlsx").write_text("1")
    with pytest.raises(InputError, match=r"a.xlsx: unknown suffix '.xlsx'.*\.npz, .*\.txt, \.dat, \.csv"):
        read_case(path)
    for name in ("b.dat", "b.csv", "b"):
        with pytest.raises(InputError, match=r"suffix.*\.txt$"):
            write_case(CASE, tmp_path / name)


def test_an_unwritable_path_is_bad_input_and_leaves_nothing(path):
    with pytest.raises(InputError, match=r"cannot be written: the folder .* does not exist"):
        write_case(CASE, path.parent / "absent" / path.name)
    path.mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_case(CASE, path)
    assert os.listdir(path.parent) == [path.name]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    write_atomically(path := tmp_path / "a", "old é")
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, b"new")
    assert path.read_bytes() == "old é".encode() and os.listdir(tmp_path) == ["a"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_writing_keeps_permissions_and_links(tmp_path):
    (plain := tmp_path / "plain").touch()
    write_atomically(path := tmp_path / "a", "1")
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o640)
    (link := tmp_path / "link").symlink_to(path)
    write_atomically(link, "2")
    assert link.is_symlink() and path.read_text() == "2" and path.stat().st_mode & 0o777 == 0o640


@posix_user
def test_a_read_only_file_is_not_replaced(tmp_path):
    (path := tmp_path / "a").touch(0o440)
    with pytest.raises(InputError, match="Permission denied"):
        write_atomically(path, "3")


# The fixtures were written by format version 1. Never remake them: they stand for users' old files.
SHARED = {
    "n_p": 1,
    "n_x": 1,
    "n_y": 1,
    "R0": np.diag([0.5, 0.1, 3]),
    "z0": [1, -2, 0],
    "z": [0.3, -4, 5e-7],
    "A": [[1, 2, 3], [0.1, 0, -1], [4, 1e-5, 6]],
    "sigma": [1, 0.2, 3],
    "epoch": [0, 0, 2],
    "corr": [[1, 0.3], [0.3, 1], [1, 0]],
    "Rw": [2, 7],
    "zw": [0.1, -0.2],
    "actual_R0": np.eye(3),
    "actual_sigma": [2, 0.1, 3],
    "actual_Rw": [1, 9],
    "description": "Every key, σ included.",
    "tier": "fixture",
    "parameters": ["drag", "range", "bias"],
}
VERSION_1 = {
    "epoch-state": SHARED | {"M": [0.9, 0], "Vp": [1.5, -2.5]},
    "general": SHARED
    | {"Phi": [[0.9, 0.1, 0], [1, 1, 2], [0, 0, 1]], "G": [[[1], [0.5], [0]], [[2], [0], [0]]]},
}


@pytest.mark.parametrize("suffix", [".npz", ".json", ".mat", ".txt"])
@pytest.mark.parametrize("kind", VERSION_1)
def test_version_1_cases_open_whole(kind, suffix):
    case, expected = read_case(FIXTURES / f"v1-{kind}{suffix}"), Case(**VERSION_1[kind], name=kind)
    assert labels(case) == labels(expected)
    np.testing.assert_equal(case.arrays(), expected.arrays())


@pytest.mark.parametrize("suffix", [".npz", ".json", ".mat", ".txt"])
def test_version_1_results_open_whole(suffix):
    result = read_result(FIXTURES / f"v1-result{suffix}")
    assert result.keys() == {"estimate", "covariance", "residual_sum"}
    assert_array_equal(result["estimate"], [[np.nan, -np.inf], [0.1, 1e-300]])
    assert_array_equal(result["covariance"], np.arange(8).reshape(2, 2, 2) / 3)
    assert_array_equal(result["residual_sum"].ravel(), [0, 2.5])
