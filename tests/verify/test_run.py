"""Which checks a folder gets, and where their waveforms go."""

import sys

import pytest

import tapwright
from support.filters import fir_filter
from support.multipliers import SYSTOLIC
from support.tools import need_compiler, need_tool, run
from tapwright.model.check import Status
from tapwright.model.spec import Language


def built(folder, *languages, name="dut"):
    options = {"name": name, "verilog": SYSTOLIC, "languages": tuple(map(Language, languages))}
    tapwright.build(fir_filter([523, -1335, 2973], **options), folder, verify=False)
    return folder


def statuses(folder, **options):
    return {key: check.status for key, check in tapwright.verify_folder(folder, **options).items()}


def test_an_edit_to_the_vhdl_fails_its_check_alone(tmp_path):
    need_tool("ghdl")
    path = built(tmp_path, "verilog", "vhdl") / "dut.vhd"
    path.write_text(path.read_text().replace("2973", "2972"))
    assert statuses(tmp_path) == {
        "hdl": Status.PASSED,
        "proof": Status.PASSED,
        "vhdl": Status.FAILED,
        "testbench": Status.PASSED,
    }


@pytest.mark.parametrize("name", ["buffer", "x_"])
def test_vhdl_alone_is_checked_and_gives_the_waveforms(name, tmp_path):
    need_tool("ghdl")
    folder = built(tmp_path / "built", "vhdl", name=name)
    assert statuses(folder, vcd=tmp_path / "waves.vcd") == dict.fromkeys(
        ["vhdl", "testbench"], Status.PASSED
    )
    assert "m_axis_tdata" in (tmp_path / "waves.vcd").read_text()
    with pytest.raises(tapwright.InputError, match=r'folder: .* add "verilog"'):
        tapwright.component(folder)


def test_c_alone_is_checked_without_amaranth(tmp_path):
    need_compiler()
    script = (
        "import sys, tapwright; checks = tapwright.verify_folder(sys.argv[1]); "
        "print(*checks, checks['c'].status, 'amaranth' in sys.modules)"
    )
    assert run([sys.executable, "-c", script, built(tmp_path, "c")]) == "c passed False\n"
    with pytest.raises(tapwright.InputError, match=r"vcd: .* C alone"):
        tapwright.verify_folder(tmp_path, vcd=tmp_path / "waves.vcd")


def test_a_waveform_file_that_cannot_be_written_is_bad_input(tmp_path):
    with pytest.raises(tapwright.InputError, match=r"vcd: .* cannot be written"):
        tapwright.verify_folder(built(tmp_path, "verilog"), vcd=tmp_path / "nowhere" / "dut.vcd")
