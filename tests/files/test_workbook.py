import random
import warnings

import pytest

import tapwright
from support.workbooks import ods, xls, xlsx
from tapwright.base.errors import InputError
from tapwright.files.coefficients import read_coefficients, read_recursion
from tapwright.files.recordings import read_columns

NOTES = {"Notes": [["Bench 2"]]}
RUN = {"Run 1": [["Trial 7"], ["t", "Angle (rad)"], [0, 0.1], [0.5, -1e-7], [1, 1250]]}
TAPS = {"Taps": [["h"], [0.25], [0.5], [0.25]]}


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_the_only_sheet_with_numbers_needs_no_name(save, write):
    path = save(write(NOTES | RUN), "no extension")
    assert read_columns(path, ["angle"])[:, 0].tolist() == [0.1, -1e-7, 1250]


def test_choosing_a_sheet(save, tmp_path):
    path = save(xlsx(RUN | TAPS), "book.xlsx")
    with pytest.raises(InputError, match=r"2 sheets .*2 'Taps'.*filter\.sheet"):
        read_coefficients(path)
    spec = {"name": "f", "filter": {"kind": "coefficients", "file": str(path), "sheet": "taps"}}
    tapwright.filter_recording(spec, path, tmp_path / "y.csv", column="t", sheet=1, engine="float")
    assert (tmp_path / "y.csv").read_text().split() == ["y", "0.0", "0.125", "0.5"]


def test_sections(save):
    row = (0.25, 0.5, 0.25, 1, -0.5, 0.125)
    assert read_recursion(save(ods({"IIR": [row, row]}))).sos == (row, row)


def test_an_error_in_a_cell_is_a_gap(save):
    with pytest.raises(InputError, match="sheet 'S', line 3: a gap"):
        read_columns(save(xlsx({"S": [["x"], [1], ["#N/A"], [2]]})), [None])


def test_a_sheet_of_what_is_no_workbook(save):
    with pytest.raises(InputError, match=r"filter\.sheet: .* is not a workbook"):
        read_coefficients(save("1\n2\n"), sheet="1")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', "cannot be read"),
        (" " * (33 << 20), "limit of 32 MiB"),
    ],
    ids=["a stray cell", "too large"],
)
def test_limits(save, more, message):
    with pytest.raises(InputError, match=message):
        read_coefficients(save(xlsx(TAPS, more)))


@pytest.mark.parametrize("write", [xlsx, xls])
def test_damaged_workbooks(save, write):
    warnings.simplefilter("ignore")
    rng, good, refused = random.Random(1), write(TAPS), 0
    for _ in range(5):
        at = rng.randrange(min(len(good), 1500))
        try:
            values = read_coefficients(save(good[:at] + bytes(30) + good[at + 60 :])).values
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
        else:
            assert values == (0.25, 0.5, 0.25)
    assert refused
