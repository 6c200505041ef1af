"""Filters and checks for the tests of the systolic and serial architectures."""

import numpy as np

from support.icarus import assert_icarus_passes, assert_lint_clean, run_icarus
from tapwright.base.formats import Overflow, Rounding
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Case
from tapwright.model.spec import Architecture, VerilogOptions
from tapwright.reference.engine import reference_engine
from tapwright.verify.stimuli.cases import make_cases

SYSTOLIC = VerilogOptions(architecture=Architecture.SYSTOLIC)
DIFF11 = [523, 1335, -2973, -5272, -4682, 0, 4682, 5272, 2973, -1335, -523]
MODES = [{"rounding": r, "overflow": o} for r in Rounding for o in Overflow]

# Codes, and the formats where they are not Q1.15.
AWKWARD_FIRS = {
    "one tap": ([-32768], {}),
    "one late tap": ([0, 0, 0, 12345], {}),
    "two taps": ([20000, -20000], {}),
    "odd symmetric": ([-301, 4000, 9001, 32767, 9001, 4000, -301], {}),
    "even symmetric": ([77, -900, 5000, 12001, 12001, 5000, -900, 77], {}),
    "odd antisymmetric": (DIFF11, {}),
    "even antisymmetric": ([5, -700, 9000, -9000, 700, -5], {}),
    "asymmetric": ([9000, -32768, 0, 1, 4096, -77, 77], {}),
    "zeros at the ends": ([0, 0, 0, 700, -5, 9000, -5, 700, 0], {}),
    "half-band": ([400, 0, -2200, 0, 10000, 16384, 10000, 0, -2200, 0, 400], {}),
    "unsigned": ([-3, 900, 5000, 5000, 900, -3], {"input": "UQ12.0", "output": "UQ9.3"}),
    "unsigned difference": ([7, 90, 0, -90, -7], {"input": "UQ0.5", "output": "Q1.20"}),
    "two bits": ([1, -2, 1, -2, 1], {"input": "Q2.0", "coefficients": "Q2.0", "output": "Q2.0"}),
    "32 bits": (
        [-(2**31), 2**31 - 1, 123456789, 2**31 - 1, -(2**31)],
        {"input": "Q1.31", "coefficients": "Q1.31", "output": "Q4.60"},
    ),
    "output gains zeros": ([3, -1, 2], {"input": "Q4.0", "coefficients": "Q3.0", "output": "Q8.3"}),
}


def serial(multipliers=1):
    return VerilogOptions(architecture=Architecture.SERIAL, multipliers=multipliers)


def noise_cases(fixed, *lengths):
    rng = np.random.default_rng(1)
    signals = [rng.integers(fixed.input.min, fixed.input.max, n, endpoint=True) for n in lengths]
    return [Case(name="noise", x=x, y=reference_engine(fixed).process(x)) for x in signals]


def assert_right(filter, folder, cases=None):
    """The module gives the reference's bits, keeps its stated timing, and passes lint."""
    hardware = emit_hardware(filter)
    assert_icarus_passes(filter, hardware, cases or make_cases(filter.fixed), folder)
    assert_lint_clean(folder / f"{filter.name}.v")
    accepted, delivered = _transfers(filter, hardware, folder)
    assert accepted[0] == 1, "the module is ready straight after reset"
    assert set(np.diff(accepted)) == {hardware.cycles_per_sample}
    assert set(delivered - accepted[: len(delivered)]) == {hardware.latency}
    return hardware


def _transfers(filter, hardware, folder):
    """The clocks at which samples go in and come out when neither side waits."""
    bench = f"""
    module timing;
        reg clk = 0;
        integer clock = 0;
        wire ready, valid;
        {filter.name} filter (
            .clk(clk), .rst(clock == 0), .s_axis_tdata({filter.fixed.input.padded_bits}'d1),
            .s_axis_tvalid(1'b1), .s_axis_tready(ready),
            .m_axis_tvalid(valid), .m_axis_tready(1'b1)
        );
        always #1 clk = !clk;
        always @(posedge clk) begin
            clock <= clock + 1;
            if (clock > 0 && ready) $display("in %0d", clock);
            if (clock > 0 && valid) $display("out %0d", clock);
            if (clock > {hardware.latency + 3 * hardware.cycles_per_sample}) $finish;
        end
    endmodule
    """
    (folder / "timing.v").write_text(bench)
    printed = run_icarus(folder, "timing.v", f"{filter.name}.v").stdout
    rows = [line.split() for line in printed.splitlines()]
    return [np.array([int(row[1]) for row in rows if row[0] == side]) for side in ("in", "out")]
