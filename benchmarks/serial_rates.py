"""Serial FIRs that change rate: beside two open decimators, and in the shapes that projects use.

`peers` and `logic` route two designs each, and `shapes` simulates. Name some, or run all three.
"""

import sys
import tempfile

import numpy as np
from scipy import signal

import tapwright
from laguerre import FIR
from tables import heading, row
from tapwright.emit.rtl.files import emit_hardware
from tapwright.synth.flow import synthesize_verilog
from tapwright.verify.hdl.check import check_hdl
from tapwright.verify.stimuli.cases import make_cases


def low_pass(taps, up=1, down=1):
    return up * signal.firwin(taps, 0.83 / max(up, down, 2), window=("kaiser", 5))


def half_band(taps, up=1):
    values = signal.firwin(taps, 0.5, window=("kaiser", 5), scale=False)
    return up * np.where(abs(values) < 1e-12, 0, values)


def spec(values, clocks, *, up=1, down=1, channels=1, fixed=None, **verilog):
    return {
        "name": "fir",
        "channels": channels,
        "languages": ["verilog"],
        "filter": {"kind": "coefficients", "values": list(map(float, values))},
        "rate": {"up": up, "down": down},
        "fixed": {"input": "Q1.15", "coefficients": 16, "output": "Q1.15", **(fixed or {})},
        "verilog": {"architecture": "serial", "clocks_per_sample": clocks, **verilog},
    }


ETTUS = {"input": "Q1.16", "coefficients": "Q1.17", "output": "Q1.23"}
# Our spec, and the peer's name and its cells / DSPs / block RAMs @ MHz.
PEERS = {
    "103 taps, down 5": (
        spec(low_pass(103, down=5), 21, down=5),
        "ZipCPU `subfildown`: 408 / 1 / 1 @ 71",
    ),
    "31-tap half-band, down 2": (
        spec(half_band(31), 2, down=2, fixed=ETTUS),
        "Ettus `hb_dec`: 563 / 2 / 0 @ 93",
    ),
}


def shape(taps, clocks, up=1, down=1, channels=1, **options):
    return spec(low_pass(taps, up, down), clocks, up=up, down=down, channels=channels, **options)


# Where a project's source leaves the taps or the clocks open, the figure is a plausible one.
SHAPES = {
    "red-pitaya-notes, mcpha": shape(33, 1, channels=2),
    "red-pitaya-notes, receiver": shape(309, 50, down=2, channels=2),
    "red-pitaya-notes, transmitter": shape(309, 100, up=2, channels=2),
    "red-pitaya-notes, HPSDR": shape(461, 250, up=24, down=25, channels=16),
    "red-pitaya-notes, wide receiver": shape(281, 4, down=2, channels=4),
    "Koheron decimator": shape(128, 32, down=2),
    "Analog Devices `util_fir_dec`": shape(129, 1, down=8, channels=2),
    "Analog Devices `util_fir_int`": shape(128, 8, up=8, channels=2),
    "Analog Devices CN0363, band-pass": shape(513, 4000, channels=2),
    "Analog Devices CN0363, low-pass": shape(1024, 4000, channels=4),
    "Ettus `axi_hb47`": spec(half_band(47, 2), 2, up=2, channels=2),
    "Ettus `axi_fir_filter`": shape(41, 1, fixed={"reloadable": True}, tlast=True),
    "Ettus `hb_dec`": spec(half_band(31), 2, down=2, fixed=ETTUS),
    "Hermes-Lite2, receiver": shape(976, 64, down=8, channels=2),
    "Hermes-Lite2, transmitter": shape(1024, 1024, up=8, channels=2),
    "Tiliqua, up": shape(80, 128, up=16),
    "Tiliqua, down": shape(80, 8, down=16),
}


def routed(table, target):
    hardware = emit_hardware(tapwright.quantize_filter(tapwright.load_spec(table)))
    result = synthesize_verilog(hardware.text, table["name"], target)
    return f"{result.cells} / {result.dsps} / {result.rams} @ {result.fmax_mhz:.0f}"


def peers():
    print("\nECP5 45k: logic cells / DSPs / block RAMs @ MHz\n")
    heading("Filter", "Clocks an input", "Tapwright", "Peer")
    for label, (table, peer) in PEERS.items():
        row(label, table["verilog"]["clocks_per_sample"], routed(table, "ecp5"), peer)


def logic():
    print("\niCE40 HX8K: logic cells / DSPs / block RAMs @ MHz\n")
    heading("Filter", "`dsp = true`", "`dsp = false`")
    tables = (
        {"name": "bench", "filter": FIR, "verilog": {"architecture": "serial", "dsp": dsp}}
        for dsp in (True, False)
    )
    row("727 taps", *(routed(table, "ice40") for table in tables))


def shapes():
    """The simulation is that of `verify`, which measures the clocks too."""
    print()
    heading(
        "Shape of",
        "Taps",
        "Rate",
        "Channels",
        "Clocks allowed",
        "Taken",
        "Multipliers",
        "Simulation",
    )
    for label, table in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            built = tapwright.build(tapwright.load_spec(table), folder, verify=False)
            filter, hardware = built.filter, built.hardware
            check = check_hdl(
                built.folder,
                filter,
                make_cases(filter.fixed, filter.channels),
                cycles_per_sample=hardware.cycles_per_sample,
                latency=hardware.latency,
            )
        row(
            label,
            len(filter.fixed.codes),
            filter.rate.describe() or 1,
            filter.channels,
            filter.verilog.clocks_per_sample,
            hardware.cycles_per_sample,
            hardware.summary.split()[0],
            check.status if check.status == "passed" else check.detail,
        )


if __name__ == "__main__":
    for part in (peers, logic, shapes):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
