"""The .npz, .json and .txt files that people and their programs write."""

import io
import json
import re
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case, read_result, write_case, write_result
from srifcheck.cases.support.limits import MAX_TEXT_BYTES

ROWS = {"A": [[1, 2], [3, 4], [5, 7]], "z": [1, 2, 3]}
CASE = Case(**ROWS, description="σ")


def refused(path, message):
    with pytest.raises(InputError, match=re.escape(f"{path}: ") + ".*" + re.escape(message)):
        read_case(path)


@pytest.mark.parametrize("text", [str, str.encode, lambda word: [word], lambda word: np.array([[word]])])
def test_npz_labels_may_be_unicode_or_bytes(tmp_path, text):
    np.savez(tmp_path / "a.npz", **ROWS, name=text("é"), parameters=[text("u"), text("v")])
    case = read_case(tmp_path / "a.npz")
    assert (case.name, case.parameters) == ("é", ("u", "v"))


def test_npz_numbers_may_have_any_type_and_order(tmp_path):
    np.savez(tmp_path / "a.npz", A=np.asfortranarray(ROWS["A"], ">f4"), z=np.uint8(ROWS["z"]), n_x=2.0)
    assert read_case(tmp_path / "a.npz").checksum == CASE.checksum


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format_version": 3, "new": None}, "format_version: is 3, a newer format"),
        *[
            ({"format_version": bad}, "format_version: ")
            for bad in (0, 1.5, np.nan, np.inf, [1, 1], "1", True)
        ],
        ({"Sigma": 1}, "Sigma: unknown key; did you mean 'sigma'?"),
        ({"true_sigma": 1}, "true_sigma: unknown key"),
        ({"sigma": 1j}, "sigma: holds complex numbers"),
        ({"sigma": np.zeros(3, "f8,f8")}, "sigma: holds something other"),
        ({"name": 3}, "name: must be text"),
        ({"name": ["a", "b"]}, "name: must be one text"),
        ({"name": b"\xff"}, "name: holds bytes that are not UTF-8"),
        ({"parameters": [1, 2]}, "parameters: must be a list of texts"),
    ],
)
def test_a_wrong_npz_is_refused(tmp_path, keys, message):
    np.savez(tmp_path / "a.npz", **ROWS, **keys)
    refused(tmp_path / "a.npz", message)


def test_nothing_is_unpickled(tmp_path):
    class Witness:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    np.savez(tmp_path / "a.npz", **ROWS, sigma=np.array([Witness()]))
    refused(tmp_path / "a.npz", "sigma: holds pickled Python objects")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("key", "descr", "shape", "message"),
    [
        ("A", "<f8", (10**6, 10**6), "A: the number of entries is 1,000,000,000,000, beyond the limit"),
        ("z", "<f8", (10**7 + 1,), "z: the number of entries is 10,000,001, beyond the limit"),
        ("R0", "<f8", (2001, 2001), "R0: the number of entries is 4,004,001, beyond the limit"),
        ("A", "<f8", (0, 10**12), "A: the longest dimension"),
        ("A", "<f8", (-1, -1), "A: (-1, -1) is not a possible shape"),
        ("name", "<U500000000", (), "name: the size in bytes"),
        ("A", "<f8", (1000, 1000), "A: truncated or damaged"),
    ],
)
def test_an_npz_is_refused_from_its_headers_alone(tmp_path, key, descr, shape, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": descr, "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr(f"{key}.npy", header.getvalue())
    refused(tmp_path / "a.npz", message)


def test_an_npy_or_another_zip_is_not_an_npz(tmp_path):
    with open(path := tmp_path / "a.npz", "wb") as file:
        np.save(file, [1.0])
    refused(path, "use numpy.savez")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("notes.txt", "hello")
    refused(path, "notes.txt: this member of the archive is not an .npy array")


@pytest.mark.parametrize("suffix", [".json", ".txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(("mark", "newline"), [("", "\r"), ("\ufeff", "\r\n")])
def test_text_may_have_any_unicode_encoding_and_line_ending(tmp_path, suffix, encoding, mark, newline):
    write_case(CASE, path := tmp_path / f"a{suffix}")
    path.write_bytes(
        (mark + path.read_text().replace("\\u03c3", "σ").replace("\n", newline)).encode(encoding)
    )
    assert (read_case(path).checksum, read_case(path).description) == (CASE.checksum, "σ")


@pytest.mark.parametrize("suffix", [".json", ".txt", ".dat"])
def test_text_in_a_code_page_or_of_a_huge_size_is_refused(tmp_path, suffix):
    (path := tmp_path / f"a{suffix}").write_bytes("\n\ncafé\n".encode("cp1252"))
    refused(path, "line 3: not UTF-8 text")
    with path.open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    refused(path, "beyond the limit")
    path.unlink()


@pytest.mark.parametrize("missing", ["null", "NaN"])
def test_json_has_two_spellings_of_a_missing_measurement(tmp_path, missing):
    text = f'{{"A": [[1,2], [0,0], [3,4], [5,7]], "z": [1, {missing}, 2, 3], "name": null, "corr": null}}'
    (path := tmp_path / "a.json").write_text(text)
    assert (read_case(path).checksum, read_case(path).name) == (CASE.checksum, "a")


def test_json_is_written_strictly(tmp_path):
    write_result(path := tmp_path / "a.json", {"estimate": [np.nan, -np.inf]}, {"case": "NaN Infinity"})
    content = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert content == {"format_version": 1, "case": "NaN Infinity", "estimate": [None, -np.inf]}


WRONG_JSON = [
    ('{"z": 1, "z": 2}', "z: appears twice"),
    ("[1, 2]", "must hold one JSON object"),
    (" \n", "the file is empty"),
    ('{"z": [1, 2', "the file looks truncated"),
    ('{"z": [1, 2,]}', "no comma before a closing bracket"),
    ('// note\n{"z": 1}', "line 1, column 1: not JSON: Expecting value; found '// note"),
    ('{"z": ' + "[" * 10**5 + "]" * 10**5 + "}", "nested too deeply"),
    ('{"z": ' + "[" * 99 + "]" * 99 + "}", "z: its lists are nested too deeply"),
    ('{"A": [[1], [true]], "z": [1, 2]}', "A: holds true or false"),
    ('{"A": {"data": 1}, "z": 1}', "A: holds an object"),
    ('{"A": [1, "N/A"], "z": 1}', "A: holds the text 'N/A'"),
    ('{"A": 1, "z": Infinity}', "z: entry [0] is inf"),
    ('{"A": 1, "z": ' + "9" * 5000 + "}", "z: entry [0] is inf"),
    ('{"self": 1}', "self: unknown key"),
    ('{"new": {}, "format_version": 3}', "a newer format"),
    ('{"format_version": null}', "format_version: must be one whole number"),
]
WRONG_TXT = [
    ("Some notes.", "Some: line 1 is not a header"),
    ("1 2 3", "line 1: '1' is not a key"),
    ("A 2 3", "A: line 1 is not a header"),
    ("A 1 -3", "A: line 1 is not a header"),
    ("name Bob", "a text goes in quotes"),
    ('name "Bob', "name: line 1: each text goes in double quotes"),
    ("z 0 1\nz 0 2", "z: appears twice, the second time at line 2"),
    ("z 1 3\n1 2", "z: truncated: the file ends after 2 of 3 numbers"),
    ("z 1 3\n1 2\nA 0 1", "z: line 3: 'A' is not a number (after 2 of the 3"),
    ("z 1 2\n1\n2\n3", "z: line 4 has more numbers"),
    ("z 1 2\n1,5 2,5", "the decimal mark is a point"),
    *[(f"z 0 {word}", f"{word!r} is not a number") for word in ("****", "1_0", "1-2", "1.0-2", "0x", "١")],
    ("A 2 100000 100000\n", "A: the number of entries is 10,000,000,000, beyond the limit"),
    ("format_version 0 3\n<anything>", "a newer format"),
    ("format_version 0 1\nA 0 1\nz 0 1", "must close with the line 'end'"),
    ("A 0 1\nend\nz 0 1", "line 3: comes after the line 'end'"),
]


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [(".json", *entry) for entry in WRONG_JSON] + [(".txt", *entry) for entry in WRONG_TXT],
    ids=lambda value: value[:30],
)
def test_wrong_text_is_refused(tmp_path, suffix, text, message):
    (path := tmp_path / f"a{suffix}").write_text(text, encoding="utf-8")
    refused(path, message)


def test_txt_may_be_typed_by_hand(tmp_path):
    text = (
        '# A fit\nname "a # b"  # why\n\n  A 2 3 2  1, 2\n3\t4 5\n7 # last\nz 1 3 1 2 3\nparameters "u", "v"'
    )
    (path := tmp_path / "a.txt").write_text(text)
    case = read_case(path)
    assert (case.checksum, case.name, case.parameters) == (CASE.checksum, "a # b", ("u", "v"))


@pytest.mark.parametrize(
    ("words", "value"),
    [
        ("1.5D+02 0.15d3 1.5E+002 +150. .15Q3 0x1.2cp+7", 150),
        ("-0.15-119 -1.5D-120", -1.5e-120),
        ("0.15+121", 1.5e120),
        ("NaN -nan nan(0x8) -nan(ind) NA NaNQ -1.#IND00 1.#QNAN", np.nan),
        ("inf +Infinity Inf 1.#INF00 1e999", np.inf),
        ("-inf -Infinity -1.#INF", -np.inf),
    ],
)
def test_txt_takes_numbers_as_compilers_print_them(tmp_path, words, value):
    count = len(words.split())
    (path := tmp_path / "a.txt").write_text(f" estimate           1    {count}\n{words}")
    assert_array_equal(read_result(path)["estimate"], [value] * count)
