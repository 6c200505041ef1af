"""Verilog in; area and clock rate out."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tapwright.base.errors import InputError, progress
from tapwright.synth.devices import Device, find_device
from tapwright.synth.nextpnr import Routing, Usage, pack, route_best, router
from tapwright.synth.yosys import YOSYS, Mapped, map_to_cells, wrap_netlist

TIME_LIMIT = 300.0  # seconds for one seed
_PLAIN_NAMES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_DSP": "DSPs",
    "ICESTORM_RAM": "RAMs",
    "SB_IO": "pins",
    "TRELLIS_COMB": "logic cells",
    "TRELLIS_FF": "flip-flops",
    "MULT18X18D": "DSPs",
    "DP16KD": "RAMs",
    "TRELLIS_IO": "pins",
}
_WRAPPED = (
    "it is timed inside a wrapper that gives each port a register; the area is the module's alone"
)


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """What a design takes on one part. `dataclasses.asdict` makes it ready for JSON."""

    target: str
    device: str
    # Packed logic cells. Without a router to pack them, the LUTs.
    cells: int
    luts: int
    flip_flops: int
    dsps: int
    # Block RAMs: 4 kbit each on iCE40, 18 kbit on ECP5 and Xilinx.
    rams: int
    fits: bool
    # The routed clock rate of the best seed, and that seed. Where None, a note says why.
    fmax_mhz: float | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()

    def describe(self) -> str:
        clock = f"{self.fmax_mhz:.1f} MHz (seed {self.seed})" if self.fmax_mhz else "not measured"
        rows = {
            "device": f"{self.device} ({self.target})",
            "logic cells": f"{self.cells} ({self.luts} LUTs, {self.flip_flops} flip-flops)",
            "DSPs": str(self.dsps),
            "block RAMs": str(self.rams),
            "clock rate": clock,
            "fits": "yes" if self.fits else "no",
        }
        lines = [f"{label:<12} {value}" for label, value in rows.items()]
        return "\n".join(lines + [f"note: {note}" for note in self.notes])


def synthesize_verilog(
    text: str,
    top: str,
    target: str,
    *,
    device: str | None = None,
    seeds: Sequence[int] = (1,),
    route: bool = True,
    time_limit: float = TIME_LIMIT,
    keep: Path | None = None,
) -> Synthesis:
    """Synthesize the module `top` once, then place and route it with each seed.

    Without `route` it stops after packing, which gives the same area far sooner. The netlist
    (netlist.v) and the tools' logs, critical paths included, are copied to the folder `keep`.
    """
    part = find_device(target, device)
    _check_options(seeds, time_limit)
    YOSYS.require()
    if part.family.logic_cell:
        router(part).require()
    with tempfile.TemporaryDirectory(prefix="tapwright-synth-") as name:
        folder = Path(name)
        progress(f"synthesizing for {part.part} (a tool's first run takes a minute longer)")
        result, pins = _measure_area(part, map_to_cells(text, top, part, folder), folder)
        lacks_pins = pins.used > pins.available
        if lacks_pins:
            result = _with_notes(
                result,
                f"the module has {pins.used} port bits and the {part.part} has {pins.available} "
                "pins, so it fits only inside a larger design",
            )
        if not part.family.logic_cell:
            result = _with_notes(result, f"there is no router for {target}, so no clock rate")
        elif not route:
            result = _with_notes(result, "not routed, as asked")
        elif result.fits:
            if lacks_pins:
                wrap_netlist(top, part, folder)
                result = _with_notes(result, _WRAPPED)
            routing = route_best(part, folder, list(dict.fromkeys(seeds)), time_limit)
            result = _with_routing(result, part, routing)
        if keep:
            keep.mkdir(parents=True, exist_ok=True)
            for path in [folder / "netlist.v", *folder.glob("*.log")]:
                shutil.copy(path, keep)
    return result


def _check_options(seeds: Sequence[int], time_limit: float) -> None:
    if not seeds or min(seeds) < 1:
        raise InputError(f"seeds: expected one or more positive integers; got {list(seeds)}")
    if not 0 < time_limit <= 1e6:
        raise InputError(f"time limit: expected seconds, above 0 and up to 1e6; got {time_limit}")


def _measure_area(device: Device, mapped: Mapped, folder: Path) -> tuple[Synthesis, Usage]:
    """The area, and the pins apart from it, since a module's ports need not be pins."""
    family = device.family
    counts = {
        "LUTs": mapped.count(family.luts),
        "flip-flops": mapped.count(family.flip_flops),
        "DSPs": mapped.count(family.dsps),
        "RAMs": mapped.count(family.rams),
        "pins": mapped.pins,
    }
    if family.logic_cell:
        usage = pack(device, folder)
    else:
        usage = {name: Usage(counts[name], limit) for name, limit in device.capacity.items()}
    (pins,) = (name for name in usage if _PLAIN_NAMES.get(name, name) == "pins")
    shortages = _shortages(device, {name: use for name, use in usage.items() if name != pins})
    result = Synthesis(
        target=device.target,
        device=device.part,
        cells=usage[family.logic_cell or "LUTs"].used,
        luts=counts["LUTs"],
        flip_flops=counts["flip-flops"],
        dsps=counts["DSPs"],
        rams=counts["RAMs"],
        fits=not shortages,
        notes=shortages,
    )
    return result, usage[pins]


def _shortages(device: Device, usage: Mapping[str, Usage]) -> tuple[str, ...]:
    notes = []
    for resource, use in usage.items():
        if use.used > use.available:
            name = _PLAIN_NAMES.get(resource, resource)
            notes.append(
                f"does not fit: it needs {use.used} {name} and the {device.part} has "
                f"{use.available}; {_remedy(name)}"
            )
    return tuple(notes)


def _remedy(resource: str) -> str:
    if resource == "RAMs":
        return "use fewer taps, bits or multipliers, or a larger device"
    return 'use architecture = "serial" with few multipliers, fewer bits, or a larger device'


def _with_routing(result: Synthesis, device: Device, routing: Routing) -> Synthesis:
    notes = routing.notes
    if routing.fmax_mhz and result.dsps and not device.family.times_dsps:
        notes += ("nextpnr leaves out the delay inside this part's DSPs: the rate may be lower",)
    return replace(
        _with_notes(result, *notes),
        fits=routing.placed,
        fmax_mhz=routing.fmax_mhz,
        seed=routing.seed,
    )


def _with_notes(result: Synthesis, *notes: str) -> Synthesis:
    return replace(result, notes=result.notes + notes)
