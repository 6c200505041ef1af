"""Adaptive filters, and a ladder beside the FIR that it replaces: FPGAs and Cortex-M4.

    python benchmarks/laguerre.py [--no-route | --no-synthesis] [--only TEXT ...]

Needs the extras `synth` and `cortex`, and arm-none-eabi-gcc or the extra `zig`.
"""

import argparse

import numpy as np

import tapwright
from tables import heading, row
from tapwright.emit.rtl.files import emit_hardware
from tapwright.synth.flow import synthesize_verilog
from tapwright.verify.c.target import estimate_cost

# 0.99^n - 0.96^n. A FIR needs 727 taps to come within -60 dB of it, as six sections do.
TARGET = {"b": [0.0, 0.03], "a": [1.0, -1.95, 0.9504]}
TAPS = 0.99 ** np.arange(727) - 0.96 ** np.arange(727)
ADAPTIVE = {"kind": "adaptive-laguerre", "sections": 8, "pole": 0.9}
LADDER = {"kind": "laguerre", "sections": 6, "fit": TARGET}
AUTOMATIC = {"fixed": {"coefficients": "auto"}, "require": {"fit_error_db": -59}}
BUDGET = {"verilog": {"clocks_per_sample": 400}}
FIR = {"kind": "coefficients", "values": TAPS.tolist()}

# The table [filter], the Verilog architecture, and other tables. An adaptive filter has only one.
FILTERS = {
    "RLS, 8 weights": ({**ADAPTIVE, "algorithm": "rls"}, None),
    "NLMS, 8 weights": ({**ADAPTIVE, "algorithm": "nlms"}, None),
    "NLMS, 8 weights, in 400 clocks": ({**ADAPTIVE, "algorithm": "nlms"}, None, BUDGET),
    "Ladder, 6 sections, shift-add": (LADDER, "shift-add"),
    "Ladder, automatic, shift-add": ({**LADDER, "sections": "auto"}, "shift-add", AUTOMATIC),
    "Ladder, 6 sections, serial": (LADDER, "serial"),
    "FIR, 727 taps, serial": (FIR, None, {"verilog": {"architecture": "serial", "dsp": False}}),
}
PARTS = {"HX8K": ("ice40", "hx8k"), "UP5K": ("ice40", "up5k"), "ECP5": ("ecp5", "45k")}
ON_PARTS_WITH_DSPS = [("RLS, 8 weights", "UP5K"), ("RLS, 8 weights", "ECP5")]
ROUTING_SECONDS = 3600


def make_filter(table, architecture, more=None):
    spec = {"name": "bench", "filter": table, "c": {"target": "cortex-m4"}, **(more or {})}
    if architecture:
        spec["verilog"] = {"architecture": architecture}
    return tapwright.quantize_filter(tapwright.load_spec(spec))


def cortex_table(filters):
    heading("Cortex-M4", "Cycles, 1 sample a call", "Cycles, 64 a call", "Flash bytes", "RAM bytes")
    # The C does not depend on the Verilog architecture.
    distinct = {", ".join(name.split(", ")[:2]): filter for name, filter in filters.items()}
    costs = {name: estimate_cost(filter) for name, filter in distinct.items()}
    for name, cost in costs.items():
        keys = ("step_cycles", "block_cycles", "code_bytes", "ram")
        row(name, *(f"{cost[key]:.0f}" for key in keys))
    ladder, fir = costs["Ladder, 6 sections"], costs["FIR, 727 taps"]
    step, block = (ladder[key] / fir[key] for key in ("step_cycles", "block_cycles"))
    print(
        f"\nThe ladder takes {step:.1%} of the FIR's cycles one sample at a time, and {block:.1%} "
        "in blocks."
    )


def fpga_table(filters, route, only):
    heading("Filter", "Part", "Logic cells", "DSPs", "RAMs", "Clocks a sample", "MHz", "ksample/s")
    for name, part in [*ON_PARTS_WITH_DSPS, *((name, "HX8K") for name in filters)]:
        if not any(text in f"{name}, {part}" for text in only):
            continue
        hardware, (target, device) = emit_hardware(filters[name]), PARTS[part]
        result = synthesize_verilog(
            hardware.text, "bench", target, device=device, route=route, time_limit=ROUTING_SECONDS
        )
        clocks, mhz = hardware.cycles_per_sample, result.fmax_mhz
        unrouted = "not routed" if result.fits else "does not fit"
        speed = (f"{mhz:.1f}", f"{1000 * mhz / clocks:.0f}") if mhz else (unrouted, "")
        row(name, part, result.cells, result.dsps, result.rams, clocks, *speed)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--no-route", action="store_true", help="area only, which is far sooner")
    parser.add_argument("--no-synthesis", action="store_true", help="the Cortex-M4 table only")
    parser.add_argument("--only", nargs="+", default=[""], help="the FPGA rows with these texts")
    options = parser.parse_args()
    filters = {name: make_filter(*how) for name, how in FILTERS.items()}
    cortex_table(filters)
    if not options.no_synthesis:
        print()
        fpga_table(filters, route=not options.no_route, only=options.only)


if __name__ == "__main__":
    main()
