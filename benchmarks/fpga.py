"""Shift-add FIRs on an iCE40 HX8K, beside a behavioural filter and da4ml, and generation time.

Needs the `bench` extra and Icarus Verilog. Each design is first simulated against the
reference, so that only right filters are compared.
"""

import argparse
import subprocess
import tempfile
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

import tapwright
from filters import benchmark_filter, q15_filter
from fpga_peers import behavioural, da4ml_filter, wrapped
from tables import heading, row
from tapwright.base.formats import Format
from tapwright.base.limits import MAX_TAPS
from tapwright.bounds.faithful import make_faithful
from tapwright.emit.rtl.files import emit_hardware
from tapwright.reference.fir import FirReference
from tapwright.synth.flow import synthesize_verilog

NAMES = ("diff11", "lp31", "lp63", "searched")
# The bands and about the errors of diff11, with the integers left to the search.
SEARCHED = Path(__file__).with_name("velocity.toml")
BENCH = """module bench;
    reg clk = 0;
    reg [15:0] samples [0:{last}];
    integer n = 0;
    wire signed [15:0] y;
    top dut (.clk(clk), .rst(n == 0), .x(samples[n]), .y(y));
    initial $readmemh("x.hex", samples);
    always #1 clk = !clk;
    always @(posedge clk) begin
        $display("%0d", y);
        n <= n + 1;
        if (n == {last}) $finish;
    end
endmodule
"""


def check(text, fixed):
    """Raise unless the module `top` gives the reference's output, after some latency."""
    noise = np.random.default_rng(1).integers(-(2**15), 2**15, 500)
    worst = np.where(np.array(fixed.codes[::-1]) < 0, -(2**15), 2**15 - 1)
    quiet = np.zeros(len(fixed.codes) + 16, dtype=np.int64)  # flushes a peer, which has no reset
    x = np.concatenate([noise, worst, ~worst])
    stream = np.concatenate([quiet, x, quiet])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x.hex").write_text("".join(f"{v & 0xFFFF:04x}\n" for v in stream))
        Path(folder, "bench.v").write_text(text + BENCH.format(last=len(stream) - 1))
        subprocess.run(["iverilog", "-s", "bench", "bench.v"], cwd=folder, check=True)
        output = subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True)
    if "\n".join(map(str, FirReference(fixed).process(x))) not in output:
        raise SystemExit("a design differs from the reference")


def designs(filter):
    """By label, the text and the name of the top module."""
    rough = replace(filter, fixed=make_faithful(filter.fixed))
    exact = emit_hardware(filter).text
    checked = {
        "Behavioural, registered products": (behavioural(filter.fixed), filter.fixed),
        "da4ml multipliers on a transposed chain": (da4ml_filter(filter.fixed), filter.fixed),
        "Tapwright, exact": (wrapped(filter.name, exact), filter.fixed),
        "Tapwright, faithful": (wrapped(filter.name, emit_hardware(rough).text), rough.fixed),
    }
    for text, fixed in checked.values():
        check(text, fixed)
    tops = {label: (text, "top") for label, (text, _) in checked.items()}
    return {**tops, "Tapwright, exact, with the handshake live": (exact, filter.name)}


def measure(text, top, seeds):
    result = synthesize_verilog(text, top, "ice40", seeds=range(1, seeds + 1))
    return f"{result.cells} @ {result.fmax_mhz:.0f}" if result.fmax_mhz else str(result.cells)


def print_area(names, seeds):
    print(f"Logic cells @ MHz on iCE40 HX8K, best of {seeds} seeds\n")
    columns = []
    for name in names:
        if name == "searched":
            spec = tomllib.loads(SEARCHED.read_text())
            spec["fixed"]["rounding"] = "floor"
            filter = tapwright.quantize_filter(spec)
        else:
            filter = benchmark_filter(name)
        columns.append(designs(filter))
    heading("", *names)
    for label in columns[0]:
        row(label, *(measure(*column[label], seeds) for column in columns))


def print_times():
    lengths = (11, 127, 1023, MAX_TAPS)
    print("\nCPU seconds to search, prove and write the Verilog of a low-pass filter\n")
    heading("Taps", *lengths)
    for bits in (16, 32):
        seconds = []
        for length in lengths:
            taps = signal.firwin(length, 0.213) * 2 ** (bits - 1)
            filter = q15_filter("lowpass", [round(tap) for tap in taps])
            fixed = replace(filter.fixed, coefficients=Format(True, bits, bits - 1))
            start = time.process_time()
            emit_hardware(replace(filter, fixed=fixed))
            seconds.append(f"{time.process_time() - start:.1f}")
        row(f"{bits}-bit coefficients", *seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filters", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--seeds", type=int, default=3, help="how many to route each design with")
    options = parser.parse_args()
    print_area(options.filters, options.seeds)
    print_times()


if __name__ == "__main__":
    main()
