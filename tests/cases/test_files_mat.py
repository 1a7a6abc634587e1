"""MATLAB files of every version: from SciPy, from Octave, and in the layout of version 7.3."""

import random
import re
import shutil
import struct
import subprocess

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat, savemat

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case, write_case
from srifcheck.cases.synthetic import synthetic_case

ROWS = {"A": np.array([[1.0, 0], [3, 4], [0, 7]]), "z": np.array([1.0, 2, 3])}
LABELS = {"name": "café", "parameters": ["range", "v"]}
needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="octave is not installed")


def save_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for key, value in variables.items():
            store(file, key, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def store(group, key, value):
    """One variable, laid out as MATLAB does."""
    attributes = {}
    if isinstance(value, dict):
        kind, node = "struct", group.create_group(key)
        for field, entry in value.items():
            store(node, field, entry)
    elif sparse.issparse(value):
        kind, node, value = "double", group.create_group(key), value.tocsc()
        node["jc"], attributes["MATLAB_sparse"] = value.indptr.astype("u8"), np.uint64(value.shape[0])
        if value.nnz:
            node["ir"], node["data"] = value.indices.astype("u8"), value.data
    else:
        kind, array = as_matlab(group.file, value)
        if not array.size:
            array, attributes["MATLAB_empty"] = np.array(array.shape, "u8"), np.uint8(1)
        node = group.create_dataset(key, data=array.T, compression="gzip")
    node.attrs.update(attributes | {"MATLAB_class": np.bytes_(kind)})
    return node


def as_matlab(file, value):
    if isinstance(value, str):
        return "char", np.frombuffer(value.encode("utf-16-le"), "<u2")[None, :]
    if isinstance(value, list):
        cells = file.require_group("#refs#")
        return "cell", np.array(
            [[store(cells, str(len(cells)), entry).ref for entry in value]], h5py.ref_dtype
        )
    array = np.atleast_2d(value)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    if np.iscomplexobj(array):
        return "double", array.view([("real", "f8"), ("imag", "f8")])
    return "double", array.astype(float)


def save_6(path, variables, **options):
    def cells(value):
        if isinstance(value, dict):
            return {key: cells(entry) for key, entry in value.items()}
        return np.fromiter(value, object) if isinstance(value, list) else value

    savemat(path, cells(variables), **options)


def save_7(path, variables):
    save_6(path, variables, do_compression=True, oned_as="column")


@pytest.fixture(params=[save_6, save_7, save_73])
def save(request):
    return request.param


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.mat"


def refused(path, message):
    with pytest.raises(InputError, match=r"a\.mat: .*" + re.escape(message)):
        read_case(path)


def octave(folder, script):
    subprocess.run(["octave", "--norc", "--quiet", "--eval", script], cwd=folder, check=True, timeout=120)


@pytest.mark.parametrize("in_struct", [False, True])
@pytest.mark.parametrize(
    ("dynamics", "n_w"), [("epoch-state", 1), ("general", 0), ("general", 1), ("general", 3)]
)
def test_variables_or_one_struct_give_the_case(path, save, in_struct, dynamics, n_w):
    case = synthetic_case(0, n_p=1, n_x=1, rows=(2, 0, 1, 1, 3), dynamics=dynamics, n_w=n_w, correlated=True)
    keys = case.arrays() | LABELS | {"description": ""}
    save(path, {"problem": keys} if in_struct else keys)
    found = read_case(path)
    assert (found.checksum, found.name, found.parameters) == (case.checksum, "café", ("range", "v"))


def test_sparse_matrices_are_filled_in(path, save):
    save(path, ROWS | {"A": sparse.csc_matrix(ROWS["A"]), "R0": sparse.csc_matrix((2, 2)), "z0": np.zeros(2)})
    assert read_case(path).checksum == Case(**ROWS).checksum


def test_version_4(path):
    savemat(path, ROWS | {"A": sparse.csc_matrix(ROWS["A"]), "parameters": ["range", "v"]}, format="4")
    assert (read_case(path).checksum, read_case(path).parameters) == (Case(**ROWS).checksum, ("range", "v"))
    path.write_bytes(struct.pack("<5i", 0, 10**6, 10**6, 0, 2) + b"A\0")
    refused(path, "A: the number of entries is 1,000,000,000,000, beyond the limit")


def test_big_endian_doubles_stored_as_small_integers(path):
    def scalar(name, value):
        return struct.pack(">10I2H4s2Hh2x", 14, 48, 6, 8, 6, 0, 5, 8, 1, 1, 1, 1, name, 2, 3, value)

    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + scalar(b"A", -300) + scalar(b"z", 2))
    assert read_case(path).checksum == Case(A=-300, z=2).checksum


@pytest.mark.parametrize(
    ("code", "data"), [(9, b"\1" * 4), (2, b"\1" * 4), (9, struct.pack("<4d", 1, 1, 1, 1))], ids=str
)
def test_a_logical_sparse_matrix_may_call_its_bytes_doubles(path, code, data):
    def element(code, data):
        return struct.pack("<2I", code, len(data)) + data + bytes(-len(data) % 8)

    def integers(code, *values):
        return element(code, struct.pack(f"<{len(values)}i", *values))

    save_6(path, {"z": ROWS["z"]})
    header = integers(6, 0x205, 4) + integers(5, 3, 2) + element(1, b"A")
    entries = integers(5, 0, 1, 1, 2) + integers(5, 0, 2, 4) + element(code, data)
    path.write_bytes(path.read_bytes() + element(14, header + entries))
    assert read_case(path).A.tolist() == [[1, 0], [1, 1], [0, 1]]


HUGE = sparse.csc_matrix((10**7, 1000))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ROWS | {"sigma": np.array([1j])}, "sigma: holds complex numbers"),
        (ROWS | {"prior": {"x0": 1}}, "prior: is a struct"),
        ({"problem": ROWS | {"prior": {"x0": 1}}}, "prior: is a struct"),
        (ROWS | {"Phi": [np.eye(2), np.eye(2)]}, "Phi: is a cell array of something other than char"),
        (ROWS | {"sigma": "1"}, "sigma: holds the text '1'"),
        (ROWS | {"ans": 1}, "ans: unknown key"),
        ({"a": {"b": 1}, "format_version": 3}, "a newer format"),
        ({"A": HUGE}, "A: the number of entries is 10,000,000,000, beyond the limit"),
        ({"problem": {"A": HUGE}}, "A: the number of entries is 10,000,000,000, beyond the limit"),
    ],
)
def test_what_is_not_a_case_is_named(path, save, keys, message):
    save(path, keys)
    refused(path, message)


def test_version_73_refuses_objects_links_and_huge_arrays(path):
    save_73(path, ROWS)
    with h5py.File(path, "r+") as file:
        store(file, "name", 1).attrs["MATLAB_class"] = np.bytes_("string")
    refused(path, "name: is a MATLAB object")
    with h5py.File(path, "r+") as file:
        file.create_dataset("Q", (10**6, 10**6), "f8", chunks=True)
    refused(path, "Q: the number of entries")
    with h5py.File(path, "r+") as file:
        file.create_dataset("M", (1,), "f8", external=[(str(path.with_name("other")), 0, 8)])
    refused(path, "M: keeps its numbers in another file")
    with h5py.File(path, "r+") as file:
        file["G"] = h5py.ExternalLink("other.mat", "G")
    refused(path, "G: is a link")


def test_a_truncated_file_is_refused(path, save):
    save(path, ROWS)
    whole = path.read_bytes()
    for size in (60, 140, len(whole) - 9):
        path.write_bytes(whole[:size])
        refused(path, "truncated")


def test_damage_to_a_file_without_checksums_gives_a_message_or_a_case(path):
    save_6(path, {"problem": ROWS | LABELS | {"A": sparse.csc_matrix(ROWS["A"])}})
    whole, rng, refusals = path.read_bytes(), random.Random(0), 0
    for place in range(124, len(whole)):
        path.write_bytes(whole[:place] + rng.randbytes(1) + whole[place + 1 :])
        try:
            assert read_case(path).n == 2
        except InputError:
            refusals += 1
    assert refusals > 200


def test_every_number_is_written_as_a_double(path):
    write_case(case := synthetic_case(0), path)
    loaded = loadmat(path, mat_dtype=True)
    assert {loaded[key].dtype.name for key in (*case.arrays(), "format_version")} == {"float64"}


@needs_octave
def test_octave_loads_and_saves_a_case(tmp_path):
    case = synthetic_case(0, n_p=1, n_x=1, rows=(2, 0, 1, 3), dynamics="epoch-state", **LABELS)
    write_case(case, tmp_path / "given.mat")
    octave(
        tmp_path,
        """c = load('given.mat'); c.name = 'café';
        save('-v6', 'v6.mat', '-struct', 'c'); save('-v7', 'v7.mat', '-struct', 'c');
        c.parameters = char(c.parameters); c.R0 = sparse(c.R0); c.epoch = int32(c.epoch');
        c.n_p = single(1); c.description = ''; save('-v7', 'struct.mat', 'c');
        save('-v4', 'v4.mat', '-struct', 'c', 'A', 'z', 'R0', 'z0', 'parameters');""",
    )
    for name in ("v6", "v7", "struct"):
        found = read_case(tmp_path / f"{name}.mat")
        assert (found.checksum, found.name, found.parameters) == (case.checksum, "café", case.parameters)
    assert (
        read_case(tmp_path / "v4.mat").checksum == Case(A=case.A, z=case.z, R0=case.R0, z0=case.z0).checksum
    )


@needs_octave
def test_octaves_logical_matrices_full_and_sparse(tmp_path):
    octave(
        tmp_path,
        """A = sparse([1 0; 1 1; 0 1] > 0); z = [1 0 1] > 0; R0 = sparse(true(2)); z0 = sparse(false(2, 1));
        save('-v7', 'a.mat');""",
    )
    meant = Case(A=[[1, 0], [1, 1], [0, 1]], z=[1, 0, 1], R0=np.ones((2, 2)), z0=[0, 0])
    assert read_case(tmp_path / "a.mat").checksum == meant.checksum


@needs_octave
def test_octaves_own_formats_are_answered_with_v7(tmp_path):
    options = ["text", "binary", "ascii", "zip"]
    octave(tmp_path, "A = 1;" + "".join(f"save('-{option}', '{option}.mat', 'A');" for option in options))
    for option in options:
        with pytest.raises(InputError, match="save it with -v7"):
            read_case(tmp_path / f"{option}.mat")
