"""CIC filters on an iCE40 HX8K with the handshake live, on Cortex-M, and in the build.

The tables need the extras `synth`, `cortex` and `sim`, in that order.
"""

import argparse
import os
import tempfile

import tapwright
from tables import heading, row
from tapwright.bounds.sums import sum_range
from tapwright.emit.rtl.files import emit_hardware
from tapwright.synth.flow import synthesize_verilog
from tapwright.verify.c.target import estimate_cost

# Its cells and MHz with seed 1, as quoted. It has no back-pressure.
HERMES_LITE2 = ("Hermes-Lite2 `cic`, 4 stages, down 16 (quoted)", 536, 126)


def cic(stages, way, factor):
    """A label, and a spec with 16 bits in and out."""
    spec = {"name": "cic", "filter": {"kind": "cic", "stages": stages}, "rate": {way: factor}}
    return f"{stages} stages, {way} {factor:,}", spec


def print_area():
    heading("Design", "Cells", "MHz")
    row(*HERMES_LITE2)
    for label, spec in (cic(4, "down", 16), cic(4, "up", 16), cic(5, "down", 8192)):
        text = emit_hardware(tapwright.quantize_filter(spec)).text
        result = synthesize_verilog(text, "cic", "ice40", seeds=[1])
        row(label, result.cells, f"{result.fmax_mhz:.0f}")


def print_cycles():
    heading("Design", "Bits in the sum", "Cortex-M4 cycles an input", "Cortex-M0")
    for label, spec in (cic(4, "down", factor) for factor in (16, 1024, 8192)):
        filters = [
            tapwright.quantize_filter(spec | {"c": {"target": target}})
            for target in ("cortex-m4", "cortex-m0")
        ]
        cycles = (estimate_cost(filter)["block_cycles"] for filter in filters)
        row(label, sum_range(filters[0].fixed).bits, *cycles)


def cpu_seconds():
    return sum(os.times()[:4])


def print_builds():
    heading("Design", "Bytes of C", "Of Verilog", "Of manifest", "CPU seconds to build and verify")
    for label, spec in (cic(5, way, factor) for way in ("down", "up") for factor in (16, 8192)):
        with tempfile.TemporaryDirectory() as folder:
            start = cpu_seconds()
            built = tapwright.build(spec, folder)
            sizes = ((built.folder / f"cic.{end}").stat().st_size for end in ("c", "v", "json"))
            row(label, *sizes, f"{cpu_seconds() - start:.0f}")


def main():
    tables = {"area": print_area, "cycles": print_cycles, "builds": print_builds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    for name in parser.parse_args().tables:
        print()
        tables[name]()


if __name__ == "__main__":
    main()
