"""Coefficient files with more structure than one list."""

import logging

import numpy as np
import pytest

from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.files.coefficients import read_coefficients

TAPS = (0.125, -0.75, 0.125)
OCTAVE = "# Created by Octave 8.4\n# name: rate\n# type: scalar\n48000\n\n\n# name: h\n"
FILES = {
    "octave column": OCTAVE + "# type: matrix\n# rows: 3\n# columns: 1\n 0.125\n -0.75\n 0.125\n",
    "octave row": OCTAVE + "# type: matrix\n# rows: 1\n# columns: 3\n 0.125 -0.75 0.125\n",
    "named": "b0 = 0.125,\nb1 = -0.75,\nb2 = 0.125,\n",
    "named on a line": "b0=0.125, b1=-0.75, b2=0.125",
    "named with a setting": "rate,48000\nh0,0.125\nh1,-0.75\nh2,0.125\n",
    "macros": "#define TAPS 3\n#define H0 0.125f\n#define H1 -0.75f\n#define H2 0.125f\n",
    "out of order": "h[1] = -0.75;\nh[2] = 0.125;\nh[0] = 0.125;\n",
    "centred": "h(-1) = 0.125\nh(0) = -0.75\nh(1) = 0.125\n",
    "mirrored": "FILTER LENGTH = 3\nH( 1) = 0.12500E+00 = H( 3)\nH( 2) = -0.75000E+00 = H( 2)\n"
    "BAND 1 BAND 2\nDEVIATION 0.01 0.02\n",
    "chained": "h[0] = h[2] = 0.125;\nh[1] = -0.75;\n",
    "settings by name": "fs,48000.0\ngain,1.0\nshape,hpf\nntaps,3\ntaps,0.125,-0.75,0.125\n",
    "settings above": "Sample rate,48000\nOrder: 2\n0.125\n-0.75\n0.125\n",
    "under headings": "# fs\n48000\n# taps\n0.125\n-0.75\n0.125\n",
    "a is one": "b,a\n0.125,1\n-0.75,0\n0.125,0\n",
    "a is one, in C": "double NUM[] = {0.125, -0.75, 0.125};\ndouble DEN[] = {1};\n",
    "vhdl reals": "constant h : real_vector(0 to 2) := (0.125, -0.75, 0.125); -- 3 taps\n",
}
CODE_FILES = {
    "vhdl": "type t is array(0 to 2) of integer;\nconstant c : t := (\n\t2,\n\t-12,\n\t2);",
    "vhdl conversions": "constant n : integer := 3;\nconstant c : t := (to_signed(2, 8),\n"
    "to_signed(-12, 8), to_signed(2, 8));\n",
    "vhdl words": 'constant c : t := (x"02", x"F4", "00000010");\n',
    "vhdl constants": "".join(
        f"CONSTANT coeff{i} : signed(7 DOWNTO 0) := to_signed({v}, 8); -- sfix8\n"
        for i, v in [(1, 2), (2, -12), (3, 2)]
    ),
    "systemverilog": "localparam logic signed [7:0] C [0:2] = '{8'sd2, -8'sd12, 8'h02};\n",
    "verilog": "assign c[0] = 8'd2;\nassign c[1] = 8'hF4;\nassign c[2] = 8'b0000_0010;\n",
    "vendor type": "coef_word taps[3] = { 2, -12, 2 };\n",
    "hexadecimal column": "n,code (hex)\n0,02\n1,f4\n2,02\n",
}


@pytest.mark.parametrize("name", FILES)
def test_read_by_their_structure(save, name):
    assert read_coefficients(save(FILES[name])).values == TAPS


@pytest.mark.parametrize("name", CODE_FILES)
def test_codes(save, name):
    path, column = save(CODE_FILES[name]), "code" if "column" in name else None
    assert read_coefficients(path, codes=Format.parse("Q4.4"), column=column).values == TAPS


def test_an_odd_mirror_image(save):
    assert read_coefficients(save("H(1) = 0.5 = -H(3)\nH(2) = 0\n")).values == (0.5, 0, -0.5)


def test_a_denominator_of_one_in_an_archive(tmp_path):
    np.savez(tmp_path / "h.npz", b=TAPS, a=[1.0])
    assert read_coefficients(tmp_path / "h.npz").values == TAPS


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (CODE_FILES["vendor type"], None, "integer codes of unknown"),
        (CODE_FILES["vhdl"], None, "integer codes of unknown"),
        ("#define GAIN 4.0\nfloat h[] = {1, 2, 1};", None, "'GAIN' is 4, and is not applied"),
        ("# symmetric, up to the centre\n0.1\n0.2\n0.4\n", None, "other half"),
        ("# low\n1\n2\n1\n# high\n1\n-2\n1\n", None, "line 5: joining"),
        ("Taps: 0.25, 0.5,\n0.25, 0.1\n", None, "line 1: taking"),
        ("n,h\n0,0.25\n2,0.5\n4,0.25\n", "h", "line 3: .*out of sequence"),
        ("rate,8000\nfirst,0.5\nfirst,0.5\n", None, "'rate' is out of sequence"),
        ("0.2, 0.4, 0.2, -0.4, 0.2001", None, 'kind = "iir"'),
        ("a,b\n0.5,0.1\n0.5,0.1\n", "b", 'kind = "iir"'),
    ],
)
def test_another_reading_is_announced(save, text, column, message):
    with pytest.warns(TapwrightWarning, match=message):
        read_coefficients(save(text), column=column)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.3-0.1j\n0.5\n0.25\n", "line 1: .*complex"),
        ("h\n0.3 + 0.1i\n0.5\n0.25\n", "line 2: .*complex"),
        ("0.3+j0.1\n0.5\n0.25\n", "line 1: .*complex"),
        ("(0.3+0.1j),0.5,0.25\n", "complex"),
        ("n,h\n0,0.3+0.1j\n1,0.5\n", "could be meant"),
        (OCTAVE + "# type: complex matrix\n (1,2)\n (3,-4)\n", "line 9: .*complex"),
        ("h[0] = 0.5\nh[2] = 0.5\n", r"no value for 'h\[1\]'"),
        ("h[0] = 0.5\nh[1] = 0.5 * 2\n", "line 2: expected a number"),
        ("h[0] = 0.5\nh[1] = 0.5\nh[0] = 0.25\nh[1] = 0.25\n", "several rows"),
        ("low,1,2,1\nhigh,1,-2,1\n", "2 arrays"),
        ("0.1 0.2 0.1 1 -0.9 0.3\n", 'kind = "iir"'),
        ("constant c : t := (1 => 3, 0 => 4);", "line 1: .*'=>'"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_coefficients(save(text))


def test_one_line_says_what_was_read(save, caplog):
    path = save("n,h\n0,0.5\n1,0.25\n")
    with caplog.at_level(logging.INFO, "tapwright"):
        read_coefficients(path, column="h")
    assert caplog.messages == [
        f"read column 2 'h' of {path}: 2 values on lines 2 to 3, first 0.5, last 0.25"
    ]
