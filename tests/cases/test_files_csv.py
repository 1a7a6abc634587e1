"""Tables of partials and residuals, as spreadsheets save them."""

import random
import re
import warnings

import pytest

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case
from srifcheck.cases.support.errors import Caveat

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = "residual,sigma,epoch,bias,drift\n0.5,0.25,0,1,-1250.5\n-1.125,2,0,1,0\n3e-7,0.1,1,1,2.5\n"
MEANT = Case(A=[[1, -1250.5], [1, 0], [1, 2.5]], z=[0.5, -1.125, 3e-7], sigma=[0.25, 2, 0.1], epoch=[0, 0, 1])
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "fit.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_case(path)

    return read


def quoted(text, separator):
    return "".join(
        ",".join(f'"{cell}"' for cell in line.split(separator)) + "\n" for line in text.splitlines()
    )


SAME = {
    "plain": PLAIN,
    "BOM and CRLF": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r").rstrip(),
    "UTF-16 and tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quotes": quoted(PLAIN, ","),
    "padded quotes": quoted(PLAIN, ",").replace(",", " , "),
    "quoted decimal commas": quoted(GERMAN, ";"),
    "sep line": "sep=:\n" + PLAIN.replace(",", ":"),
    "blank rows and columns": PLAIN.replace("\n", ",,\n\n,,,,,,\n"),
    "blank first column": "," + PLAIN.replace("\n", "\n,"),
    "title": 'Residuals, pass 3\n"Madrid" station\n\n' + PLAIN,
    "title like a header": "Residuals, pass 3\n" + GERMAN,
    "comments": "# " + PLAIN + "# 1,1,1,1,1\n",
    "repeated header": PLAIN.replace("3e-7", PLAIN.split()[0] + "\n3e-7"),
    "row numbers": "".join(f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(PLAIN.split())),
    "other names": PLAIN.replace("residual,sigma,epoch", '"O-C\n(m)", Sigma_m ,Time [s]'),
    "z": PLAIN.replace("residual", "z"),
    "thousands": PLAIN.replace("-1250.5", '"-1,250.5"'),
    "German thousands": GERMAN.replace("-1250,5", "-1.250,5"),
    "French thousands": GERMAN.replace("-1250,5", "−1\u202f250,5"),
    "numbers as text": PLAIN.replace("0.25", '="0.25"').replace("2.5", "'2.5").replace("3e-7", "3.0D-07"),
    "missing residuals": PLAIN + ",1,1,1,1\n#N/A,,,,\nNaN,#DIV/0!,0,x,\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_the_same_table_saved_another_way(read, text):
    case = read(text)
    assert (case.checksum, case.name, case.parameters) == (MEANT.checksum, "fit", ("bias", "drift"))


@pytest.mark.parametrize(
    "times",
    [
        ("60.5", "-3", "60.50"),
        ("1700000000000000001", "1700000000000000000", "1700000000000000001"),
        ("2025-01-01", "2024/12/31 23:59", "2025-01-01T00:00:00.0"),
        ("2025-01-01T00:00:00.000000001Z", "2025-01-01 00:00:00 UTC", "2025-01-01T01:00:00.000000001+01:00"),
    ],
)
def test_each_distinct_time_is_an_epoch(read, times):
    case = read("time,a,z\n" + "".join(f"{time},1,{i}\n" for i, time in enumerate(times)))
    assert (case.z.tolist(), case.epoch.tolist()) == ([1, 0, 2], [0, 1, 1])


def test_z_beside_x_y_and_a_residual_is_a_parameter(read):
    assert read("x,y,z,time_bias,residual\n1,2,3,4,5\n").parameters == ("x", "y", "z", "time_bias")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,2,3\n", "column 3 (z) is read as the residual"),
        ("a,weight,z\n1,2,3\n", "column 2 (weight) is read as the partials"),
        ("ID,a,z\n1,2,3\n", "column 1 (ID) is read as the partials"),
        ("epoch,a,z\n1,2,3\n2,2,3\n", "epoch: starts at 1"),
    ],
)
def test_a_doubtful_column_gets_a_warning(read, text, message):
    with pytest.warns(Caveat, match=r"fit\.csv: " + re.escape(message)):
        read(text)


def test_a_column_of_words_is_left_out_with_a_warning(read):
    with pytest.warns(Caveat, match=r"column 1 \(station\) holds only words"):
        assert read("station,a,z\nDSS 14,1,2\n,3,4\n").checksum == Case(A=[1, 3], z=[2, 4]).checksum


REFUSED = [
    ("z,a,b\n1,2,x\n1,2,3\n", "line 2, column 3 (b): 'x' is not a number"),
    ("z,a,b\n1,2,#REF!\n", "'#REF!' is not a number"),
    ("1,2\n3,4\n", "has no header row with a column named residual or z"),
    (b"PK\x03\x04...", "is a workbook"),
    ("z,é\n1,2\n".encode("cp1252"), "line 1: not UTF-8 text"),
    ("z,a\n", "line 1: no row below this header has a residual"),
    ("z,sigma\n1,2\n", "line 1: there is no column of partials"),
    ("z,a,residual\n1,2,3\n", "line 1: column 1 (z) and column 3 (residual) both give the residual"),
    ("z,a,epoch,time\n1,2,0,0\n", "both give the epoch"),
    ("z,a,a\n1,2,3\n", "column 2 (a) and column 3 (a) both give the partials for 'a'"),
    ("z (m),sigma (mm),a\n1,2,3\n", "name different units"),
    ("sigma,0.5\nz,a\n1,2\n", "line 1: holds data, but is above the header"),
    ("1,2\nz,a\n1,2\n", "line 1: holds data, but is above the header"),
    ("z,a,b\n1,2,3\n\n1,2", "line 4, column 3 (b): the row ends after 2"),
    ("z,a\n1,5,2,5\n", "line 2, column 3: holds '2', but the header names only 2 columns; a decimal comma"),
    ("z,,a\n1,2,3\n", "line 2, column 2: holds '2', but has no name"),
    (",z,a\n0.5,2,3\n", "line 2, column 1: holds '0.5', but has no name"),
    ('z,a\n1,2\n3,"4\n', "line 3: a quote is not closed"),
    ("z,a\n1,\n", "line 2, column 2 (a): is empty"),
    ("z,a\n1,NaN\n", "line 2, column 2 (a): 'NaN' is not a finite number"),
    ("z,a\n#DIV/0!,1\n", "line 2, column 1 (z): '#DIV/0!' is not a number"),
    ("z,a\n1,2\n####,1\n", "line 3, column 1 (z): '####' is not a number"),
    ("z,a\n1,5%\n", "'5%' is not a number"),
    ("z,a\n1,2\nTotal,2\n", "line 3, column 1 (z): 'Total' is not a number"),
    ("z;a\n0,5;2\n1;0.5\n", "line 3, column 2 (a): '0.5' has a decimal point, but earlier numbers have"),
    ("z;a\n0,5;1.234\n", "line 2, column 2 (a): '1.234' is ambiguous"),
    ("z;a\n1;1.234\n", "'1.234' is ambiguous"),
    ('z,a\n1,"1,234"\n', "'1,234' is ambiguous"),
    ("z,a,sigma\n1,2,\n", "line 2, column 3 (sigma): is empty"),
    ("z,a,sigma\n1,2,-1\n", "line 2, column 3 (sigma): is -1"),
    ("z,a,epoch\n1,2,0.5\n", "line 2, column 3 (epoch): '0.5' is not an epoch"),
    ("z,a,epoch\n1,2,0\n1,2,\n", "line 3, column 3 (epoch): has no value"),
    ("z,a,time\n1,2,01/02/2024\n", "'01/02/2024' is neither a number nor a date"),
    ("z,a,time\n1,2,2024-02-30\n", "'2024-02-30' is not a date"),
    (
        "z,a,time\n1,2,2024-02-03\n1,2,5\n",
        "line 3, column 3 (time): is a number, but the first time is a date",
    ),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=r"fit\.csv: .*" + re.escape(message)):
        read(text)


def test_a_damaged_table_gives_a_message_or_a_case(read):
    warnings.simplefilter("ignore", Caveat)
    rng = random.Random(0)
    refusals = 0
    for _ in range(300):
        text = rng.choice([PLAIN, GERMAN, SAME["quotes"], SAME["other names"]])
        place = rng.randrange(len(text))
        try:
            assert read(text[:place] + rng.choice(',;"\n#.e- \t=\0') + text[place + 1 :]).n >= 1
        except InputError:
            refusals += 1
    assert refusals > 150
