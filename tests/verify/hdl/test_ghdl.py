"""The VHDL check and its testbench, on a hand-written entity."""

from dataclasses import replace

import pytest

from support.ghdl import run_vhdl_bench
from support.plain_verilog import CASES, FILTER, plain_hardware
from support.plain_vhdl import plain_vhdl
from support.tools import need_tool
from tapwright.model.check import Status
from tapwright.model.spec import Language
from tapwright.store.folder import write_files
from tapwright.verify.hdl import ghdl
from tapwright.verify.hdl.testbench import emit_testbench

ADVANCE = "m_axis_tready or not m_axis_tvalid"
NO_HISTORY_RESET = ("x1 <= (others => '0');", "")
NO_VALID_RESET = ("loaded <= '0';", "")
# What the message says, and the replacements that cause it.
FAULTS = {
    "constant": ('sample 2 of stimulus "noise 0"', ("7 * x2", "6 * x2")),
    "zero padding": ("should be", ("resize(y, 24)", "resize(unsigned(y), 24)")),
    "reads padding": (
        "should be",
        ("s_axis_tdata(11 downto 0)", "s_axis_tdata(15) & s_axis_tdata(10 downto 0)"),
    ),
    "ignores gaps": ("should be", ("if s_axis_tvalid then", "if true then")),
    "ignores back-pressure": ('stimulus "noise 0"', (ADVANCE, "'1'")),
    "valid waits for ready": ("hangs", (ADVANCE, "m_axis_tready")),
    "data moves while held": ("should be", ("shown <= loaded;", "shown <= loaded; else y <= -y;")),
    "valid falls": ("fell before", ("shown <= loaded;", "shown <= loaded; else shown <= '0';")),
    "unknown data": ('is x"XXXXXX"', NO_HISTORY_RESET),
    "unknown handshake": ("is unknown", ("shown <= '0';", "")),
    "history survives reset": (
        'sample 0 of stimulus "noise 1"',
        NO_HISTORY_RESET,
        ("signed(11 downto 0);", "signed(11 downto 0) := (others => '0');"),
    ),
    "sample survives reset": (
        'stimulus "noise',
        NO_VALID_RESET,
        ("loaded : std_logic", "loaded : std_logic := '0'"),
    ),
    "repeats outputs": ("stimulus", ("loaded <= s_axis", "loaded <= loaded or s_axis")),
    "needs a push": ("hangs", ("if advance", "if advance and (s_axis_tvalid or m_axis_tvalid)")),
    "ready in reset": ("s_axis_tready is high", ("advance and not rst", "advance or rst")),
    "valid in reset": ("m_axis_tvalid is high", ("shown and not rst", "shown or rst")),
    "syntax": ("cannot analyse it:\ndut.vhd:18:", ("loaded : std_logic;", "loaded : std_logic")),
    "another port": ("name and ports", ("clk, rst,", "clk, rst, enable,")),
    "port width": ("dut.vhd: ", ("(15 downto 0)", "(11 downto 0)")),
    "ends the simulation": ("stopped early", ("y <= resize(3", "std.env.finish; y <= resize(3")),
    "oscillates": ("stopped early", (ADVANCE, "'1' when advance /= '1' else '0'")),
}


def check(folder, *replacements, cases=CASES, **options):
    (folder / "dut.vhd").write_text(plain_vhdl(*replacements))
    return ghdl.check_vhdl(
        folder, FILTER, cases, **{"cycles_per_sample": 1, "latency": 2} | options
    )


@pytest.fixture
def installed():
    need_tool("ghdl")


def test_a_right_entity_passes_and_leaves_only_its_waveforms(installed, tmp_path):
    result = check(tmp_path, vcd=tmp_path / "dut.vcd")
    assert result.status is Status.PASSED, result.detail
    assert result.detail.startswith("360 samples in 6 stimuli in GHDL")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dut.vcd", "dut.vhd"]
    assert " advance $end" in (tmp_path / "dut.vcd").read_text()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails(fault, installed, tmp_path):
    symptom, *replacements = FAULTS[fault]
    result = check(tmp_path, *replacements)
    assert result.status is Status.FAILED and symptom in result.detail, result.detail


@pytest.mark.parametrize(
    ("key", "stated", "true"), [("latency", 1, 2), ("latency", 3, 2), ("cycles_per_sample", 2, 1)]
)
def test_wrong_timing_fails_even_on_one_stimulus(key, stated, true, installed, tmp_path):
    result = check(tmp_path, cases=CASES[:1], **{key: stated})
    assert result.status is Status.FAILED
    assert f"{key} is stated as {stated}, and measures {true}" in result.detail


def test_a_missing_file_fails(tmp_path):
    result = ghdl.check_vhdl(tmp_path, FILTER, CASES, cycles_per_sample=1, latency=2)
    assert result.status is Status.FAILED and "dut.vhd cannot be read" in result.detail


@pytest.mark.parametrize("is_broken", [False, True])
def test_without_a_working_ghdl_nothing_is_checked(is_broken, monkeypatch, tmp_path):
    if is_broken:
        (tmp_path / "ghdl").write_text("#!/bin/sh\necho cannot find library ieee; exit 1\n")
        (tmp_path / "ghdl").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    result = check(tmp_path)
    assert result.status is Status.NOT_CHECKED and "apt install ghdl" in result.detail


def test_too_much_work_is_cut_short_and_can_only_fail(installed, monkeypatch, tmp_path):
    monkeypatch.setattr(ghdl, "_MOST_WORK", 10_000)
    monkeypatch.setattr(ghdl, "_SHORT_WORK", 0)
    result = check(tmp_path)
    assert result.status is Status.NOT_CHECKED
    assert "only the first 2 samples" in result.detail and "dut_tb.vhd" in result.detail
    assert check(tmp_path, ("3 * x0", "2 * x0")).status is Status.FAILED

    monkeypatch.setattr(ghdl, "_MOST_WORK", 0)
    result = check(tmp_path)
    assert result.status is Status.NOT_CHECKED and "ran no sample" in result.detail
    assert check(tmp_path, ("3 * x0", "3 * x3")).status is Status.FAILED


def bench_files(*languages):
    return emit_testbench(replace(FILTER, languages=languages), plain_hardware(), CASES)


def test_each_language_has_its_bench_and_they_share_the_vectors():
    vectors = {"dut_input.hex", "dut_output.hex"}
    assert set(bench_files(*Language)) == {"dut_tb.v", "dut_tb.vhd", *vectors}
    assert set(bench_files(Language.VHDL)) == {"dut_tb.vhd", *vectors}
    assert bench_files(Language.C) == {}


@pytest.mark.parametrize(
    ("damage", "status", "verdict"),
    [
        (lambda files: None, 0, "PASS: dut gave"),
        (lambda files: files.pop("dut_input.hex"), 1, "FAIL: dut_input.hex is missing"),
        (lambda files: files.update({"dut_output.hex": "000000\n"}), 1, "FAIL: dut_output.hex"),
        (lambda files: files.update({"dut.vhd": plain_vhdl(("- 5", "+ 5"))}), 1, "FAIL: sample 1"),
    ],
)
def test_the_bench_gives_one_verdict_and_an_exit_status(damage, status, verdict, tmp_path):
    files = bench_files(Language.VHDL) | {"dut.vhd": plain_vhdl()}
    damage(files)
    write_files(tmp_path, files)
    result = run_vhdl_bench(tmp_path, "dut")
    (line,) = [line for line in result.stdout.splitlines() if "PASS" in line or "FAIL" in line]
    assert line.startswith(verdict) and result.returncode == status
