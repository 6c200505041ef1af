import sys

import pytest

import tapwright
from support.tools import run

SPEC = {"name": "f", "filter": {"kind": "coefficients", "values": [0.25, 0.5]}}


def built(folder, *languages):
    tapwright.build(SPEC | {"languages": languages}, folder, verify=False)
    return {path.name for path in folder.iterdir()} - {"f.json", "f.html"}


def test_a_rebuild_holds_its_languages_and_the_users_files(tmp_path):
    (tmp_path / "f_notes.hex").write_text("00")
    vectors = {"f_input.hex", "f_notes.hex"}
    assert built(tmp_path, "verilog") >= {"f.v", "f_tb.v", *vectors}
    files = built(tmp_path, "vhdl")
    assert files >= {"f.vhd", "f_tb.vhd", *vectors}
    assert not files & {"f.v", "f_tb.v", "f.c"}
    assert built(tmp_path, "c") == {"f.c", "f.h", "f_notes.hex"}
    with pytest.raises(tapwright.InputError, match='built without "verilog"'):
        tapwright.Stream(tmp_path, "hdl")


def test_an_added_language_does_not_replace_a_users_file(tmp_path):
    built(tmp_path, "c")
    (tmp_path / "f.vhd").write_text("-- mine")
    with pytest.raises(tapwright.InputError, match=r"f\.vhd was not written by Tapwright"):
        built(tmp_path, "c", "vhdl")


def test_c_alone_never_loads_the_simulator(tmp_path):
    script = (
        f"import sys, tapwright; result = tapwright.build({SPEC | {'languages': ['c']}}, 'out')\n"
        "print(result.manifest['checks'], [x for x in sys.modules if 'amaranth' in x])"
    )
    assert run([sys.executable, "-c", script], cwd=tmp_path) == "{'c': 'passed'} []\n"


def test_python_callers_are_told_of_arguments(tmp_path):
    (tmp_path / "two.csv").write_text("a,b\n1,2\n")
    with pytest.raises(tapwright.InputError, match=r"by name or number with column,"):
        tapwright.filter_recording(SPEC, tmp_path / "two.csv")
