import pickle
import struct

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.base.limits import MAX_TAPS
from tapwright.files.coefficients import read_coefficients, read_vector

Q17 = Format.parse("Q1.17")
Q15 = Format.parse("Q15")
CODES = [-27, 82575, 48]
REALS = (-0.125, 0.5, 0.25)


def mif(content, header="WIDTH = 18; DEPTH = 3;"):
    return f"{header}\nCONTENT BEGIN\n{content}\nEND;\n"


def fcf(values, *comments):
    return "".join(f"% {line}\n" for line in comments) + f"\nNumerator:  \n{values}\n"


CODE_FILES = {
    "decimal.coe": "; 3 taps\nRADIX=10; base 10\nCoefData = -27,\n; 1\n82575,\n48;\n",
    "one_line.coe": "radix=10; coefdata=-27,82575,48; 99 is a comment",
    "extended.coe": "radix = 16;\ncoefdata = FFFE5, 1428F, 30",
    "width.coe": "Radix = 16;\nCoefficient_Width = 18;\nCoefData = fffe5,\n1428f,\n00030;",
    "binary.coe": "radix=2;coefdata=111111111111100101,010100001010001111,110000;",
    "rom.coe": "memory_initialization_radix=16;\nmemory_initialization_vector=\n3FFE5 1428F 30;",
    "hex.mif": mif("0 : 3FFE5; -- -27\n% 2 : 7;\n% 1 : 1428F;\n2 : 30;"),
    "run.mif": mif("[0..2] : 0; 0 : 3FFE5 1428F; 2 : 30;").lower(),
    "dec.mif": mif("0: -27; 1: 82575; 2: 48;", "WIDTH=18;DEPTH=3;DATA_RADIX=DEC;"),
    "uns.mif": mif(
        "10: 48; 0: 262117; 1: 82575;", "DEPTH=3;WIDTH=18;DATA_RADIX=UNS;ADDRESS_RADIX=BIN;"
    ),
    "oct.mif": mif("0: 777745; 1: 241217; 2: 60;", "WIDTH=18;DEPTH=3;DATA_RADIX=OCT;"),
    "xilinx.mif": "111111111111100101\n010100001010001111\n000000000000110000\n",
    "readmemb.txt": "11_1111_1111_1110_0101 010100001010001111 // 1\n000000000000110000",
    "readmemh.dat": "// 3 taps\n@1 1_428f /* 2\n3 */ 30\n@0 3ffe5",
    "readmemh.txt": "FFFE5\n1428F\n00030\n",
    "titled_words.txt": "Lowpass taps\n# 18 bits\n3FFE5\n1428F\n00030\n",
    "prefixed.txt": "0x3FFE5, 0x1428F,\n0x30",
    "tfilter.h": "/* 0 Hz - 400 Hz, 21 taps {1, 2} */\n#define N 3\n"
    "static int filter_taps[N] = {\n  -27, // 1\n  82575, /* 2, */\n  48,\n};\n"
    "static int history[N] = {0};",
    "literals.c": "const long h[] __attribute__((aligned(4))) = {(long)(- 27L), 0x1428Fu, 060};",
    "intel.txt": "-27,82575,48\n",
    "spaces.txt": "-27 82575 48",
    "column.csv": "code\n-27.0\n8.2575e4\n+48\n",
    "binary.fcf": fcf(
        "111111111111100101\n010100001010001111\n000000000000110000", "Coefficient Format: Binary"
    ),
}

REAL_FILES = {
    "real.coe": "radix=10;\ncoefdata=-0.125,0.5,.25;",
    "filter.fcf": fcf("-0.125  \n 0.5\n 0.25", "Filter Length : 3"),
    "ieee.fcf": fcf(
        "\n".join(struct.pack(">d", value).hex() for value in REALS),
        "Coefficient Format: Hexadecimal",
    ),
    "codes.fcf": fcf("f0\n40\n20", "Coefficient Format: Hexadecimal", "Numerator : s8,7 -> [-1 1)"),
    "matlab.h": "/* Length: 51 */\nconst int BL = 3;\nconst real64_T B[3] = {-0.125, 5e-1, .25};",
    "floats.c": "float h[1][3] = {{-0.125f, 0.5F, 0.25f}};",
    "column.txt": "-0.125\n\n0.5\n0.25\n\n",
    "remarks.txt": "-0.125 # newest: h[0]\n0.5\n0.25 % oldest\n",
    "titled.txt": "Lowpass (3 taps)\nFs = 1000\n\nh [V]\n-0.125\n0.5\n0.25",
    "band.txt": "passband: [0, 100]\n-0.125\n0.5\n0.25",
    "row.csv": "h0,h1,h2\n-0.125,0.5,0.25\n",
    "labelled_row.csv": "taps,-0.125,0.5,0.25,,\n",
    "semicolon_row.csv": "-0,125;0,5;0,25",
    "decimal_comma.csv": "h\n-0,125\n0,5\n0,25\n",
    "quoted.csv": '"-0,125"\n"0,5"\n"0,25"\n',
    "minus.txt": "\u22120.125\n0.5\n2.5E\u22121\n",
    "commas.txt": "-0.125,\n0.5,\n0.25\n",
    "wrapped.txt": "-0.125, 0.5,\n0.25\n",
    "pandas.csv": ",0\n0,-0.125\n1,0.5\n2,0.25\n",
    "assignments.txt": "h[0] = -0.125\nh[1] = 0.5\nh[2] = 0.25\n",
    "numpy_print.txt": "[-0.125  0.5\n  0.25 ]",
    "numpy_repr.txt": "array([-0.125,  0.5  ,\n        0.25 ], dtype=float32)",
    "notebook.txt": "Out[3]: array([-0.125,  0.5  ,  0.25 ])",
    "taps.json": '{"taps": [-0.125, 0.5, 0.25], "rate": 100}',
    "numpy_column.txt": "[[-0.125]\n [ 0.5  ]\n [ 0.25 ]]",
    "numpy_scalars.txt": "[np.float64(-0.125), np.float64(0.5), np.float64(0.25)]",
    "script.py": "import numpy as np\nh = np.array([-0.125, 0.5,  # 2\n 0.25])\nfs = 100\n",
    "script.m": "% 3 taps\nb = [-0.125 0.5 ...\n 0.25];\na = [1];",
    "matlab_column.m": "h = [-0.125; 0.5; 0.25]';",
    "display.txt": "h =\n\n  1.0e-01 *\n\n Columns 1 through 2\n -1.25 5.0\n Column 3\n 2.5\n",
    "braces.txt": "{-0.125, 0.5, 0.25}",
    "ascii.mat": "  -1.2500000e-01   5.0000000e-01   2.5000000e-01\n",
    "fortran.txt": "-1.25D-01\n5.0D-01\n2.5D-01\n",
}


@pytest.mark.parametrize("name", CODE_FILES)
def test_codes(save, name):
    result = read_coefficients(save(CODE_FILES[name], name), codes=Q17)
    assert ([value * 2**17 for value in result.values], result.format) == (CODES, Q17)


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_values(save, name):
    assert read_coefficients(save(REAL_FILES[name], name)).values == REALS


@pytest.mark.parametrize("name", ["width.coe", "hex.mif", "tfilter.h", "readmemh.dat"])
def test_as_windows_saves_them(save, name):
    text = CODE_FILES[name].replace("\n", "\r\n").replace("-27", "\u221227")
    values = read_coefficients(save(text.encode("utf-16"), name.upper()), codes=Q17).values
    assert [value * 2**17 for value in values] == CODES


@pytest.mark.parametrize("title", ["taps", "b", "adc", "Filter 2", "3 taps", "# 3"])
@pytest.mark.parametrize("separator", ["\n", ",", " "])
def test_a_text_header_above_1_2_1_gives_three_taps(save, title, separator):
    result = read_coefficients(save(f"{title}\n{separator.join('121')}\n"))
    assert (result.values, result.format) == ((1, 2, 1), None)


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("radix=10;\ncoefdata=-27,82575,48;", "Q18.0"),
        ("int32_t h[] =\n{-27, 82575, 48};", "Q32.0"),
        ("radix=16; coefficient_width=20;\ncoefdata=FFFE5,1428F,30;", "Q20.0"),
    ],
)
def test_codes_with_no_binary_point_are_kept_with_a_warning(save, text, format):
    with pytest.warns(TapwrightWarning, match=r"line 2: .*binary point.*filter\.codes"):
        result = read_coefficients(save(text))
    assert (list(result.values), str(result.format)) == (CODES, format)


def test_unsigned_codes(save):
    values = read_coefficients(save("ff\n80\n01", "h.hex"), codes=Format.parse("UQ0.8")).values
    assert values == (255 / 256, 0.5, 1 / 256)


def test_the_width_in_the_file_decides_the_sign(save):
    path = save("radix=16; coefficient_width=16; coefdata=FFE5,0030;")
    assert read_coefficients(path, codes=Q17).values == (-27 / 2**17, 48 / 2**17)


@pytest.mark.parametrize(("radix", "codes"), [(2, [2, 3]), (10, [10, 11]), (16, [16, 17])])
def test_the_radix_can_be_given(save, radix, codes):
    path = save("0010\n0011\n")
    with pytest.raises(InputError, match=r"line 1: .*filter\.radix"):
        read_coefficients(path, codes=Q15)
    values = read_coefficients(path, codes=Q15, radix=radix).values
    assert [value * 2**15 for value in values] == codes


@pytest.mark.parametrize(
    ("text", "codes", "message", "values"),
    [
        ("radix=10;coefdata=1,\n2\n3;", "Q8.0", "line 2: no comma", (1, 2, 3)),
        (mif("0: 1; 2: 3;"), "Q18.0", "1 of 3 addresses", (1, 0, 3)),
        ("12\n3a\n7", "Q8.0", "line 2: .*hexadecimal", (18, 58, 7)),
        ("float h[4] = {1, 2, 3};", None, "declared with 4", (1, 2, 3)),
        ("q7_t h[] = {64, 32};", None, "CMSIS-DSP keeps taps reversed", (0.5, 0.25)),
        ("q7_t h[] = {64, 64};", "Q2.6", "says that its codes are in Q1.7", (1, 1)),
        ("about 0.5\n1\n2\n", None, "line 1: taking 'about 0.5' for a title", (1, 2)),
        ("O.5\n1\n2\n", None, "line 1: taking 'O.5' for a title", (1, 2)),
        ("2 # taps\n0.5\n0.25\n", None, "line 1: .* counts the values", (2, 0.5, 0.25)),
        ("0,25, 0,5", None, "'0,25' as two values", (0, 25, 0, 5)),
        ("[0,25 0,5]", None, "'0,25' as two values", (0, 25, 0, 5)),
        ("-0,5\n1,5\n", None, "decimal commas", (-0.5, 1.5)),
        ("h\n1,034\n-12,345\n", None, "thousands", (1.034, -12.345)),
    ],
)
def test_doubtful_readings_are_announced(save, text, codes, message, values):
    with pytest.warns(TapwrightWarning, match=message):
        assert read_coefficients(save(text), codes=codes and Format.parse(codes)).values == values


@pytest.mark.parametrize(
    ("text", "codes", "message"),
    [
        ("", None, "no numbers"),
        ("// taps\nFFE5\n0030\n", None, r"line 2: .*unknown width.*filter\.codes"),
        ("FFE5\n0030\n", Q17, "line 1: FFE5 is negative in the 16 bits"),
        ("3FFE5\n1428F\n", Q15, "line 1: .*does not fit Q1.15"),
        ("FFFE5\n0FFE5\n", Q15, "line 2: the code 65509 does not fit"),
        ("1\n32768\n", Q15, "line 2: .*17 bits"),
        ("1\n0.5\n", Q15, r"line 2: .*remove filter\.codes"),
        ("adc\n100\n200\n", Q15, "cannot tell the radix"),
        ("ffe5\n30\n12\n", Q15, "line 1: cannot tell the radix"),
        ("12e1\n3456\n", Q15, "line 1: cannot tell the radix"),
        ("@0 12 @2 34", Q15, "no value at address @1"),
        ("00ff\nxxxx\n", Q15, "line 2: expected a hexadecimal"),
        ("coefdata=1,2;", Q15, "expected radix"),
        ("radix=10;coefdata=1,\n,2;", Q15, "line 2: a gap"),
        ("radix=10;\ncoefdata=1;\n2;", Q15, "line 3: a number follows"),
        ("radix=10;\ncoefdata=1; 2; 3;", Q15, "line 2: a number follows"),
        ("radix=16;coefdata=0.5;", Q15, "expected a hexadecimal"),
        ("radix=10;coefdata=;", Q15, "holds no values"),
        (mif("0: 1\n1: 2;"), Q17, "line 3: expected address : value"),
        (mif("3: 1;"), Q17, "DEPTH = 3"),
        (mif("[0..2]: 5FFE5;"), Q17, "wider than 18 bits"),
        (mif("0: 1;", "WIDTH=8; DEPTH=99999999999;"), Q17, f"limit of {MAX_TAPS}"),
        (fcf("1\n\nDenominator:\n1\n0.5"), None, "line 6: this is an IIR filter"),
        (fcf("1\nNumerator:\n2"), None, "one Numerator"),
        ("double NUM[] = {1, 2}; double DEN[] = {1, 0.5};", None, "IIR filter"),
        ("b = [1, 2]\na = [1, 0.5]\n", None, "IIR filter"),
        ("float lo[] = {1}; float hi[] = {2};", None, r"'lo', 2 'hi'.*filter\.column"),
        ("float h[] = {1,\n1.0 / 3};", None, "line 2: .*not evaluated"),
        ("float h[] = {1,,2};", None, "a gap"),
        ("float h[] = {1, 2, 3", None, "never closed"),
        ("float h[2][2] = {{1, 2}, {3, 4}};", None, "several rows"),
        ("h = [1 2 1] / 4;", None, "not evaluated"),
        ("h = 0.25 * [1 2 1];", None, r"expected a number; got '\*'"),
        ("h = [1, __import__('os').getpid()]", None, "no numbers"),
        ("[0.1 0.2 ... 0.2 0.1]", None, "left values out"),
        ("[0.1, 0.2,\n0.3", None, "never closed"),
        ("[1 2; 3 4]", None, "several rows"),
        ("[[1 2]\n [3 4]]", None, "several rows"),
        ("[0.5, nan]", None, "a gap"),
        ("[0.5+1j, 0.25]", None, "is complex"),
        (",h\n0,1\n1,2\nTotal,3\n", None, "line 4: .* starts with a word"),
        ("1e300 *\n1e300 1\n", None, "line 2: a gap"),
        ("1,,2", None, "line 1: a gap"),
        ("h\nNaN\n0.5\n0.25\n", None, "line 2: a gap"),
        ("h\n0.5x\n0.5\n0.25\n", None, "line 2: expected a number"),
        ("(0.5)\n0.25\n1\n(0.5)\n", None, "line 1: expected a number"),
        ("(0.5),0.25,1\n", None, "line 1: expected a number"),
        ("h\n0.5-\n0.25\n1\n", None, "line 2: expected a number"),
        ("h\n\uff10\uff0e\uff15\n0.25\n1\n", None, "line 2: expected a number"),
        ('h\n""\n0.25\n1\n', None, "line 2: a gap"),
        ("0.5\n1e999\n", None, "line 2: .*too large"),
        ("n,h\n0,0.5\n1,0.25\n", None, r"line 1: 2 columns.*filter\.column"),
        ("0,5\n1,25\n", None, "decimal commas"),
    ],
)
def test_refusals_name_the_place_and_the_cause(save, text, codes, message):
    with pytest.raises(InputError, match=message):
        read_coefficients(save(text), codes=codes)


@pytest.mark.parametrize(
    "text",
    [
        "lo; High Pass \n1;0,5\n2;0,25\n",
        "float lo[] = {1, 2};\nfloat high_pass[] = {0.5, 0.25};",
        "lo = [1, 2]\nhighPass = [0.5, 0.25]",
    ],
)
@pytest.mark.parametrize("column", ["high pass", "2"])
def test_choosing_a_column_or_an_array(save, text, column):
    assert read_coefficients(save(text), column=column).values == (0.5, 0.25)


@pytest.mark.parametrize(
    ("template", "separator"),
    [
        ("{}", "\n"),
        ("{}", ","),
        ("[{}]", " "),
        ("radix=10;coefdata={};", ","),
        ("int h[]={{{}}};", ","),
    ],
)
def test_the_limit_on_taps(save, template, separator):
    def file(count):
        return save(template.format(separator.join(["7"] * count)))

    assert len(read_coefficients(file(MAX_TAPS), codes=Q15).values) == MAX_TAPS
    with pytest.raises(InputError, match=f"limit of {MAX_TAPS}"):
        read_coefficients(file(MAX_TAPS + 1), codes=Q15)


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_numpy_files(tmp_path, shape):
    taps = np.reshape(REALS, shape)
    np.save(tmp_path / "h.npy", taps)
    np.savez_compressed(tmp_path / "h.npz", t=np.arange(3), h=taps)
    assert read_coefficients(tmp_path / "h.npy").values == REALS
    assert read_coefficients(tmp_path / "h.npz", column="h").values == REALS
    with pytest.raises(InputError, match="2 arrays"):
        read_coefficients(tmp_path / "h.npz")


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_mat_files(tmp_path, options):
    savemat(tmp_path / "h.mat", {"Fs": 1000.0, "Num": REALS, "note": "lowpass"}, **options)
    assert read_coefficients(tmp_path / "h.mat").values == REALS


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"lo": REALS, "hi": REALS}, "2 arrays"),
        ({"Num": REALS, "Den": REALS}, "IIR filter"),
        ({"SOS": np.ones((2, 6))}, "IIR filter"),
        ({"h": np.ones((2, 2))}, "save a vector"),
        ({"h": [1j, 2]}, "complex"),
        ({"h": [1, np.nan]}, "sample 2: nan"),
        ({"Hd": {"Numerator": REALS}}, "no numeric array"),
        ({"h": np.zeros(MAX_TAPS + 1)}, "limit"),
    ],
)
def test_mat_refusals(tmp_path, variables, message):
    savemat(tmp_path / "h.mat", variables)
    with pytest.raises(InputError, match=message):
        read_coefficients(tmp_path / "h.mat")


def test_hdf5_mat_files_are_refused_with_the_remedy(save):
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM"
    with pytest.raises(InputError, match=r"7\.3.*-v7"):
        read_coefficients(save(header + bytes(400), "h.mat"))


class TouchesWhenLoaded:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_pickle_is_loaded(tmp_path, save):
    objects = np.array([TouchesWhenLoaded(tmp_path / "loaded")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", h=objects)
    for path in (tmp_path / "a.npy", tmp_path / "b.npz", save(pickle.dumps(objects), "c.npy")):
        with pytest.raises(InputError):
            read_coefficients(path)
    assert not (tmp_path / "loaded").exists()


def test_a_vector_may_be_longer_than_a_filter(tmp_path):
    response = (0.999 ** np.arange(MAX_TAPS + 1)).astype(np.float32)
    np.savetxt(tmp_path / "h.txt", response)
    wavfile.write(tmp_path / "h.wav", 8000, response)
    for name in ("h.txt", "h.wav"):
        assert np.array_equal(read_vector(tmp_path / name, limit=len(response)), response)
        with pytest.raises(InputError, match="limit of 100"):
            read_vector(tmp_path / name, limit=100)
