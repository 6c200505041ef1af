"""Maps Verilog to a family's cells."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tapwright.base.errors import CheckError, InputError
from tapwright.synth.devices import Device
from tapwright.synth.tools import Tool
from tapwright.synth.wrapper import wrapper_text

YOSYS = Tool("yosys")
NETLIST = "netlist.json"


@dataclass(frozen=True)
class Mapped:
    """What Yosys made: the number of cells of each type, and of port bits."""

    cells: Mapping[str, int]
    pins: int

    def count(self, units: Mapping[str, int]) -> int:
        """Add up one resource, given as in `Family`."""
        return sum(
            size * number
            for pattern, size in units.items()
            for kind, number in self.cells.items()
            if re.fullmatch(pattern, kind)
        )


def map_to_cells(text: str, top: str, device: Device, folder: Path) -> Mapped:
    """Leave the netlist in `folder`, as `NETLIST` for the router and as netlist.v."""
    if not re.fullmatch(r"[A-Za-z_]\w*", top, re.ASCII):
        raise InputError(f"top: expected the name of a Verilog module; got {top!r}")
    (folder / "source.v").write_text(text, encoding="utf-8")
    script = [
        "read_verilog source.v",
        f"{device.synth_command} -top {top}",
        "tee -q -o cells.json stat -json",
        f"write_json {NETLIST}",
        "write_verilog -noattr netlist.v",
    ]
    run = YOSYS.run(["-q", "-l", "yosys.log", "-p", "; ".join(script)], folder)
    if not run.succeeded:
        raise InputError(
            f"Yosys cannot synthesize the module {top} ({run.error}); "
            'if the Verilog was edited, mend it; if it is huge, try architecture = "serial"'
        )
    design = json.loads((folder / "cells.json").read_text(encoding="utf-8"))["design"]
    return Mapped(design["num_cells_by_type"], design["num_port_bits"])


def wrap_netlist(top: str, device: Device, folder: Path) -> None:
    """Make `NETLIST` that of the mapped module inside a wrapper with three pins."""
    ports = json.loads((folder / NETLIST).read_text(encoding="utf-8"))["modules"][top]["ports"]
    inputs, outputs = (
        {name: len(port["bits"]) for name, port in ports.items() if port["direction"] == direction}
        for direction in ("input", "output")
    )
    name = f"{top}_wrapper"
    (folder / "wrapper.v").write_text(wrapper_text(name, top, inputs, outputs), encoding="utf-8")
    script = [
        "read_verilog netlist.v wrapper.v",
        f"{device.synth_command} -top {name}",
        f"write_json {NETLIST}",
    ]
    run = YOSYS.run(["-q", "-l", "wrapper.log", "-p", "; ".join(script)], folder)
    if not run.succeeded:
        raise CheckError(f"Yosys cannot wrap {top} ({run.error}); try a device with more pins")
