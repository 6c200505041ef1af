"""The proof passes right hardware, fails wrong hardware, and says so when it cannot tell."""

import re
import sys
from dataclasses import replace

import pytest

import tapwright
from tapwright.emit.rtl import systolic
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Check, Status
from tapwright.store.manifest import Stored
from tapwright.verify.proof import check, reference
from tapwright.verify.proof.check import check_proof

TAPS = {"kind": "coefficients", "values": [0.11, -0.37, 0, 0.93, 0.93, 0, -0.37, 0.11]}
SLOPE = {"kind": "coefficients", "values": [0.25, 0.125, 0, -0.125, -0.25]}
LADDER = {"kind": "laguerre", "pole": 0.83, "weights": [0.5, -0.3, 0.21]}
IIR = {"kind": "iir", "method": "butterworth", "order": 3, "cutoff": 0.02}
CIC = {"kind": "cic", "stages": 3}
FORMATS = {"input": "Q1.11", "output": "Q1.11"}
EVERYTHING = "for every input, after any reset, with any gaps and back-pressure"


def make(filter, architecture=None, fixed=(), verilog=(), **top):
    options = dict(verilog) | ({"architecture": architecture} if architecture else {})
    spec = {"name": "dut", "filter": filter, "fixed": FORMATS | dict(fixed), "verilog": options}
    return tapwright.quantize_filter(tapwright.load_spec(spec | top))


@pytest.fixture
def proof_of(tmp_path):
    def run(filter, *edits, simulation=None, against=None):
        hardware = emit_hardware(filter)
        text = hardware.text
        for pattern, replacement in edits:
            text, count = re.subn(pattern, replacement, text, count=0 if "\\b" in pattern else 1)
            assert count, pattern
        (tmp_path / "dut.v").write_text(text)
        stored = Stored(against or filter, tmp_path, hardware.latency, hardware.cycles_per_sample)
        return check_proof(stored, simulation)

    return run


WHOLLY_PROVED = {
    "shift-add": lambda: make(TAPS, fixed={"rounding": "half-even"}),
    "faithful": lambda: make(TAPS, fixed={"accuracy": "faithful"}),
    "systolic": lambda: make(TAPS, "systolic", {"rounding": "half-away", "input": "UQ0.8"}),
    "serial": lambda: make(TAPS, "serial", {"rounding": "ceil", "overflow": "wrap"}),
    "ladder": lambda: make(LADDER, fixed={"rounding": "toward-zero"}),
    "ladder with exact products": lambda: make(LADDER | {"pole": -0.5}),
    "serial ladder": lambda: make(LADDER, "serial"),
    "iir": lambda: make(IIR, "shift-add"),
    "iir with a gain over 1": lambda: make(
        IIR | {"response": "highpass", "order": 2, "cutoff": 0.4},
        "shift-add",
        {"input": "Q1.23", "coefficients": 8, "output": "Q1.15", "rounding": "floor"},
    ),
    "serial iir": lambda: make(IIR, "serial", {"rounding": "floor"}),
    "cic down": lambda: make(CIC, rate={"down": 5}),
    "cic up": lambda: make(CIC, rate={"up": 4}),
    "rational": lambda: make(TAPS, "systolic", rate={"up": 3, "down": 2}, channels=2),
    "wrapping": lambda: make(SLOPE, input={"wraps": 4000, "max_step": 200}),
    "copies": lambda: make(TAPS, verilog={"channels": "parallel"}, channels=2),
    "skid": lambda: make(LADDER, verilog={"registered_ready": True}),
}


@pytest.mark.parametrize("name", WHOLLY_PROVED)
def test_right_hardware_is_proved(proof_of, name):
    result = proof_of(WHOLLY_PROVED[name]())
    assert result.status is Status.PASSED, result.detail
    assert result.detail.endswith(EVERYTHING)


@pytest.mark.parametrize(
    "name", ["shift-add", "faithful", "serial", "ladder", "serial iir", "cic down", "wrapping"]
)
def test_hardware_for_other_bits_is_not_proved(proof_of, monkeypatch, name):
    """The generator agrees with the file here, so only the reference can tell them apart."""
    filter = WHOLLY_PROVED[name]()
    fixed, hardware = filter.fixed, emit_hardware(filter)
    if fixed.is_faithful:
        other = replace(fixed, faithful=replace(fixed.faithful, bias=fixed.faithful.bias + 1024))
    else:
        rounding = type(fixed.rounding)
        other = replace(fixed, rounding=rounding("half-away"))
    monkeypatch.setattr(check, "emit_hardware", lambda _: hardware)
    result = proof_of(filter, against=replace(filter, fixed=other))
    assert result.status is Status.NOT_CHECKED
    assert "m_axis_tdata is not shown" in result.detail


FAULTS = {
    "a reset value": ("shift-add", r"(tap3\w* <= -?\d+'sd)(\d+);", r"\g<1>1\2;", "tap3"),
    "a sticky bit": ("shift-add", r"(rounded_up = .*\[\d+):0\]", r"\1:1]", "rounded_up"),
    "saturation": ("systolic", r"12'sd2047", "12'sd2046", "of y"),
    "a state's reset": ("ladder", r"(v0\w* <= -?\d+'sd)(\d+);", r"\g<1>1\2;", "v0"),
    "a loop's sticky bit": ("ladder", r"(diff1_up = .*\[\d+):0\]", r"\1:1]", "diff1_up"),
    "a loop's sign bit": (
        "ladder",
        r"(diff1_up = !?diff1\[)(\d+)",
        lambda match: f"{match[1]}{int(match[2]) - 1}",
        "diff1_up",
    ),
    "a narrow RAM": (
        "serial ladder",
        r"\[(\d+):0\] states0",
        lambda match: f"[{int(match[1]) - 1}:0] states0",
        "states0|word0",
    ),
    "a flag with no reset": ("serial ladder", r"rounded_valid <= 1'b0;", "", "rounded_valid"),
    "a tap in a table": ("serial", r"(taps0\[0\] = -?\d+'sd)\d+", r"\g<1>3", r"taps0\[0\]"),
    "a lost stall": ("systolic", r"advance = !y_valid \|\| m_axis_tready", "advance = 1'b1", ""),
    "a skid that drops": ("skid", r"if \(!skid_full\) skid_tdata", "skid_tdata", "skid_tdata"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_values(proof_of, fault):
    name, pattern, replacement, signal = FAULTS[fault]
    result = proof_of(WHOLLY_PROVED[name](), (pattern, replacement))
    assert result.status is Status.FAILED, result.detail
    assert re.search(rf"({signal}).* (is|holds) \S+, and should (be|hold) \S+", result.detail)


def test_an_edit_to_the_adaptive_processor_fails(proof_of):
    filter = make({"kind": "adaptive-laguerre", "algorithm": "nlms", "pole": 0.5, "sections": 2})
    result = proof_of(filter)
    assert result.status is Status.PASSED
    assert "one output for each input" in result.detail
    assert result.detail.endswith("the arithmetic and its program")
    edited = proof_of(filter, (r"9[eE]3779[bB]9|2654435769", "1"))
    assert edited.status is Status.FAILED


def test_a_fault_in_the_generator_fails_with_the_simulation_s_values(tmp_path, monkeypatch):
    monkeypatch.setattr(systolic, "product", lambda a, b, bits: a.resize(bits) + b.resize(bits))
    spec = {"name": "dut", "languages": ["verilog"], "filter": TAPS}
    tapwright.build(spec | {"verilog": {"architecture": "systolic"}}, tmp_path, verify=False)
    result = tapwright.verify_folder(tmp_path)["proof"]
    assert result.status is Status.FAILED
    assert re.search(r"m_axis_tdata .* gave -?\d+, the reference -?\d+", result.detail)


def test_harmless_edits_are_proved_afresh(proof_of):
    renamed, other_rounding = (
        (r"\brounded\b", "nearest"),
        (r"= (\w+\[\d+\]);(\s+// half-up)", r"= !(!\1);\2"),
    )
    result = proof_of(make(TAPS, "systolic"), renamed, other_rounding, (r"\A", "// Ours\n"))
    assert result.status is Status.PASSED, result.detail


def test_a_file_beyond_recognition_is_not_checked(proof_of):
    edits = (r"\brounded\b", "nearest"), (r"12'sd2047", "12'sd2046")
    passed = Check(Status.PASSED, "")
    result = proof_of(WHOLLY_PROVED["systolic"](), *edits, simulation=passed)
    assert result.status is Status.NOT_CHECKED
    assert "nearest is new" in result.detail


def test_what_is_left_to_simulation_is_named(proof_of):
    filter = make(TAPS, "systolic", {"reloadable": True}, {"tlast": True})
    result = proof_of(filter)
    assert result.status is Status.PASSED
    assert re.search("Only simulated.*queue of tlast.*reloading", result.detail)
    edited = proof_of(filter, (r"(side_tail <= side_tail) \+", r"\1 -"))
    assert edited.status is Status.FAILED


def test_the_first_sample_s_offset_is_proved(proof_of):
    result = proof_of(make(LADDER, input={"start": "first-sample"}))
    assert result.status is Status.PASSED, result.detail


def test_too_much_work_is_not_checked_and_an_edit_still_fails(proof_of, monkeypatch):
    monkeypatch.setattr(reference, "_MOST_WORK", 1000)
    filter = WHOLLY_PROVED["serial"]()
    result = proof_of(filter)
    assert result.status is Status.NOT_CHECKED
    assert "too large" in result.detail
    assert proof_of(filter, FAULTS["a tap in a table"][1:3]).status is Status.FAILED


def test_a_long_serial_filter_has_its_sum_proved_at_one_point(proof_of, monkeypatch):
    monkeypatch.setattr(reference, "_LAPS", 10**9)
    result = proof_of(WHOLLY_PROVED["serial"]())
    assert result.status is Status.PASSED
    assert re.search(
        "where its history fills. Only simulated.*addresses of its RAMs", result.detail
    )


def test_z3_stands_in_and_no_solver_is_not_checked(proof_of, monkeypatch):
    pytest.importorskip("z3")
    filter = WHOLLY_PROVED["shift-add"]()
    monkeypatch.setitem(sys.modules, "bitwuzla", None)
    assert proof_of(filter).status is Status.PASSED
    assert proof_of(filter, FAULTS["a sticky bit"][1:3]).status is Status.FAILED
    monkeypatch.setitem(sys.modules, "z3", None)
    result = proof_of(filter)
    assert result.status is Status.NOT_CHECKED
    assert "pip install bitwuzla" in result.detail
