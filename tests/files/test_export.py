import subprocess
import sys
import warnings

import numpy as np
import pytest

import tapwright
from support.filters import fir_filter, laguerre_filter
from support.tools import need_tool
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.emit.export import export_coefficients
from tapwright.files.coefficients import read_coefficients
from tapwright.files.export_formats import EXPORT_FORMATS


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("export", EXPORT_FORMATS)
@pytest.mark.parametrize("format", ["Q1.1", "Q-5.13", "Q15", "Q1.17", "UQ16", "Q31", "Q20.-2"])
def test_export_then_import_gives_the_same_codes(save, export, format):
    fmt = Format.parse(format)
    for codes in ([1], [0, 1], [1, 0, 0], [0, fmt.min, fmt.max, 1, 0], [fmt.max, 1, 0, fmt.min]):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "CMSIS-DSP reads")
            path = save(export_coefficients(fir_filter(codes, coefficients=format), export))
        # FIR II's text has no comments to carry the format.
        for given in [fmt] if export == "intel" else [fmt, None]:
            result = read_coefficients(path, codes=given)
            assert ([value / fmt.lsb for value in result.values], result.format) == (codes, fmt)


@pytest.mark.parametrize(
    ("export", "ending"),
    [
        ("COE", "\nradix = 10;\ncoefdata =\n-27,\n82575;\n"),
        ("mif", "DATA_RADIX = HEX;\n\nCONTENT BEGIN\n    0 : 3FFE5;\n    1 : 1428F;\nEND;\n"),
        ("readmemh", "\n3FFE5\n1428F\n"),
        ("fir-ii", "-27,82575\n"),
        ("csv", "codes (Q1.17)\n-27\n82575\n"),
    ],
)
def test_the_vendors_spellings(export, ending):
    text = export_coefficients(fir_filter([-27, 82575], coefficients="Q1.17"), export)
    assert text.endswith(ending)


def test_icarus_loads_the_memory_file(tmp_path, save):
    codes = [-131072, -27, 131071]
    save(export_coefficients(fir_filter(codes, coefficients="Q1.17"), "memh"), "h.mem")
    save(
        'module t; reg signed [17:0] h [0:2]; initial begin $readmemh("h.mem", h);'
        '$display("%0d %0d %0d", h[0], h[1], h[2]); end endmodule',
        "t.v",
    )
    run(need_tool("iverilog"), "-o", "t", "t.v", cwd=tmp_path)
    assert run(need_tool("vvp"), "t", cwd=tmp_path) == "-131072 -27 131071\n"


@pytest.mark.parametrize(
    ("format", "codes", "count", "table"),
    [
        ("Q15", [1, 2, 3, 4, -32768], 6, [0, -32768, 4, 3, 2, 1, 0, 0]),
        ("Q15", [1, 2], 4, [0, 0, 2, 1, 0, 0, 0, 0]),
        ("Q15", [1] * 8, 8, [1] * 8),
        ("Q31", [1, 2, -(2**31)], 3, [-(2**31), 2, 1, 0]),
    ],
)
def test_the_cmsis_table_compiles_reversed_and_padded(tmp_path, save, format, codes, count, table):
    save(export_coefficients(fir_filter(codes, coefficients=format), "cmsis"), "table.h")
    save("#include <stdint.h>\ntypedef int16_t q15_t;\ntypedef int32_t q31_t;\n", "arm_math.h")
    save(
        '#include <stdio.h>\n#include "table.h"\nint main(void) {\n'
        'printf("%d ", dut_NUM_TAPS);\n'
        "for (size_t i = 0; i < sizeof dut_coefficients / sizeof *dut_coefficients; i++)\n"
        'printf("%ld ", (long)dut_coefficients[i]);\n}\n',
        "main.c",
    )
    run(need_tool("cc"), "-std=c99", "-Wall", "-Werror", "main.c", "-o", "main", cwd=tmp_path)
    assert np.array(run(tmp_path / "main", cwd=tmp_path).split(), int).tolist() == [count, *table]


def test_the_cmsis_table_suits_the_function_for_its_rate():
    def table(**rate):
        taps = {"kind": "coefficients", "values": [0.125, 0.25, 0.5, 0.25, 0.125]}
        spec = {"name": "f", "filter": taps, "rate": rate, "fixed": {"coefficients": "Q15"}}
        return tapwright.export_coefficients(spec, "cmsis")

    # arm_fir_interpolate_init_q15 refuses a count that is not a multiple of L.
    assert "interpolate_init_q15 with L = 4" in table(up=4) and "NUM_TAPS 8\n" in table(up=4)
    assert "decimate_init_q15 with M = 3" in table(down=3) and "NUM_TAPS 5\n" in table(down=3)
    with pytest.warns(TapwrightWarning, match="no function for up 3, down 2"):
        table(up=3, down=2)


def test_a_gain_that_cmsis_would_change_is_announced():
    with pytest.warns(TapwrightWarning, match=r"2\^-1 times"):
        text = export_coefficients(fir_filter([16384], coefficients="Q2.14"), "cmsis")
    assert "2^-1 times" in text


@pytest.mark.parametrize(
    ("filter", "export", "message"),
    [
        (laguerre_filter(1, 1, [1]), "coe", "kind laguerre has none"),
        (fir_filter([1]), "vhdl", "one of coe, mif"),
        (fir_filter([1], name="a */ b"), "cmsis", "name: expected"),
        (fir_filter([1], name="a\n"), "memh", "name: expected"),
        (fir_filter([2**31], coefficients="UQ32"), "cmsis", "no type"),
    ],
)
def test_refusals(filter, export, message):
    with pytest.raises(InputError, match=message):
        export_coefficients(filter, export)


def test_the_names_come_without_numpy(tmp_path):
    program = "import sys, tapwright.files.export_formats; print('numpy' in sys.modules)"
    assert run(sys.executable, "-c", program, cwd=tmp_path) == "False\n"
