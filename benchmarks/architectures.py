"""What the systolic and serial architectures take on each FPGA family, routed with seed 1."""

from scipy import signal

import tapwright
from filters import benchmark_filter, q15_codes, q15_filter
from tables import heading, row
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.spec import Architecture, VerilogOptions
from tapwright.synth.flow import synthesize_verilog

PARTS = {
    "iCE40 HX8K": ("ice40", "hx8k"),
    "iCE40 UP5K": ("ice40", "up5k"),
    "ECP5 45k": ("ecp5", "45k"),
    "Artix-7": ("xilinx", "xc7a35t"),
}
LADDER = {
    "name": "ladder8",
    "filter": {"kind": "laguerre", "pole": 0.98, "weights": [0.1 * (-0.6) ** m for m in range(8)]},
    "fixed": {"rounding": "floor"},
    "verilog": {"architecture": "serial"},
}


def serial(multipliers):
    return VerilogOptions(architecture=Architecture.SERIAL, multipliers=multipliers)


def designs():
    systolic = VerilogOptions(architecture=Architecture.SYSTOLIC)
    long_codes = q15_codes(signal.firwin(2047, 0.213, window="boxcar"))
    return {
        "diff11, systolic": benchmark_filter("diff11", verilog=systolic),
        "lp127, serial": benchmark_filter("lp127", verilog=serial(1)),
        "lp127, serial, 2 multipliers": benchmark_filter("lp127", verilog=serial(2)),
        "2047 taps, serial": q15_filter("lp2047", long_codes, verilog=serial(1)),
        "8-section ladder, serial": tapwright.quantize_filter(tapwright.load_spec(LADDER)),
    }


def entry(result):
    area = f"{result.cells} / {result.dsps} / {result.rams}"
    if not result.fits:
        return f"{area}, does not fit"
    return f"{area} @ {result.fmax_mhz:.0f}" if result.fmax_mhz else area


def main():
    print("Logic cells / DSPs / block RAMs @ MHz\n")
    heading("Filter", "Clocks a sample", *PARTS)
    for label, filter in designs().items():
        hardware = emit_hardware(filter)
        results = (
            synthesize_verilog(hardware.text, filter.name, target, device=device)
            for target, device in PARTS.values()
        )
        row(label, hardware.cycles_per_sample, *map(entry, results))


if __name__ == "__main__":
    main()
