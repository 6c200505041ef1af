"""Packs, places and routes a mapped netlist."""

import json
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tapwright.base.errors import CheckError, progress
from tapwright.synth.devices import Device
from tapwright.synth.tools import Run, Tool
from tapwright.synth.yosys import NETLIST

SPARE_SEEDS = 2  # tried one by one when none of those asked for has routed
_USAGE_LINE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%$", re.MULTILINE)
_NO_ROOM = re.compile(r"Unable to (place|find)|[Ff]ailed to expand region")


@dataclass(frozen=True)
class Usage:
    used: int
    available: int


@dataclass(frozen=True)
class Routing:
    """The fastest seed's result, and what happened to the seeds that gave none."""

    fmax_mhz: float | None = None
    seed: int | None = None
    placed: bool = True
    notes: tuple[str, ...] = ()


def router(device: Device) -> Tool:
    return Tool(f"nextpnr_{device.target}")


def pack(device: Device, folder: Path) -> dict[str, Usage]:
    """The use of each resource, by nextpnr's name for it. No seed changes these."""
    run = _run(device, ["--pack-only", "--log", "pack.log"], folder)
    usage = {
        name: Usage(int(used), int(available))
        for name, used, available in _USAGE_LINE.findall(run.log)
    }
    if device.family.logic_cell not in usage:
        raise CheckError(f"nextpnr cannot pack the design ({run.error}); try another target")
    return usage


def route_best(device: Device, folder: Path, seeds: Sequence[int], time_limit: float) -> Routing:
    """Route with each seed, giving up on a seed after `time_limit` seconds."""
    spares = [max(seeds) + n + 1 for n in range(SPARE_SEEDS)]
    rates: dict[int, float | None] = {}
    notes = []
    no_room = 0
    for seed in [*seeds, *spares]:
        if rates and seed in spares:
            break
        progress(f"placing and routing on {device.part} with seed {seed}")
        report = f"seed{seed}.json"
        arguments = ["--seed", str(seed), "--report", report, "--log", f"seed{seed}.log"]
        try:
            run = _run(device, [*arguments, "--timing-allow-fail"], folder, time_limit)
        except subprocess.TimeoutExpired:
            notes.append(f"seed {seed}: the router was stopped after {time_limit:g} s")
            continue
        if run.succeeded:
            rates[seed] = _slowest_clock(folder / report)
        else:
            notes.append(f"seed {seed}: the router failed: {run.error}")
            no_room += bool(_NO_ROOM.search(run.error))
    if not rates:
        notes.append("no seed routed; try other seeds, a longer time limit or a larger device")
        return Routing(placed=no_room < len(seeds) + len(spares), notes=tuple(notes))
    best = max(rates, key=lambda seed: rates[seed] or 0)
    if rates[best] is None:
        notes.append("no path runs from one register to another, so there is no clock rate")
    return Routing(rates[best], best, notes=tuple(notes))


def _run(
    device: Device, arguments: Sequence[str], folder: Path, time_limit: float | None = None
) -> Run:
    return router(device).run(
        [*device.router_arguments, "--json", NETLIST, *arguments], folder, time_limit
    )


def _slowest_clock(report: Path) -> float | None:
    clocks = json.loads(report.read_text(encoding="utf-8"))["fmax"].values()
    return min((round(float(clock["achieved"]), 2) for clock in clocks), default=None)
