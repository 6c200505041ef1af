"""Other people's files, read as they are."""

import pytest
from scipy.signal import butter

from support.tools import outside_file
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.files.coefficients import read_coefficients, read_recursion
from tapwright.files.recordings import read_columns


def codes_of(name, format):
    fmt = Format.parse(format)
    result = read_coefficients(outside_file(f"coefficients/{name}"), codes=fmt)
    assert result.format == fmt
    return [value / fmt.lsb for value in result.values]


def test_decimal_coe():
    codes = codes_of("ettus_hb31.coe", "Q1.17")
    assert (len(codes), codes[0], codes[15]) == (31, -581, 65536)


def test_coe_with_a_missing_comma_agrees_with_its_binary_mif():
    with pytest.warns(TapwrightWarning, match="line 48: no comma"):
        codes = codes_of("ettus_hb47_missing_comma.coe", "Q1.17")
    assert (len(codes), codes[0], codes[23]) == (47, -62, 131071)
    assert codes_of("ettus_hbdec1_xilinx.mif", "Q1.17") == codes


def test_hexadecimal_coe():
    codes = codes_of("matlab_hex_stop20K.coe", "Q15")
    assert (len(codes), codes[0], max(codes)) == (40, 7, 17984)


def test_intel_mif():
    codes = codes_of("hermes_coefL8A.mif", "Q1.17")
    assert (len(codes), codes[0], codes[60]) == (256, -27, 82575)


def test_fixed_point_fcf():
    result = read_coefficients(outside_file("coefficients/matlab_fixed_8kHzCut.fcf"))
    assert (len(result.values), result.values[0], result.values[5]) == (11, -0.00390625, 0.33203125)
    assert str(result.format) == "Q0.8"


def test_iir_fcf():
    path = outside_file("coefficients/matlab_iir_sos.fcf")
    assert read_recursion(path).sos[0] == pytest.approx(butter(2, 0.25, output="sos")[0])
    with pytest.raises(InputError, match='kind = "iir"'):
        read_coefficients(path)


def test_mat():
    values = read_coefficients(outside_file("coefficients/matlab_Num.mat")).values
    assert (len(values), values[20]) == (41, pytest.approx(0.62481, abs=1e-5))


def test_pezzack():
    path = outside_file("data/Pezzack.txt")
    rows = read_columns(path, ["time", "Raw", "4"])
    assert rows.shape == (142, 3)
    assert rows[[0, -1]].tolist() == [[0, 0.1517, 0], [2.8341, 0.1356, 4.7378]]
    with pytest.raises(InputError, match=r"line 5: 4 columns .*'Noisy'.*with column"):
        read_columns(path, [None])


def test_hair_dryer():
    rows = read_columns(outside_file("data/daisy_hairdryer.csv"), ["u_heater", "y_temperature"])
    assert (rows.shape, rows[0].tolist()) == ((1000, 2), [6.41, 4.7660989])
