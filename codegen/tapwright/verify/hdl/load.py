"""Reads a built folder's module, and makes sure that it has a filter's ports."""

from functools import lru_cache
from pathlib import Path

from tapwright.base.errors import CheckError, MissingToolError, progress
from tapwright.model.filter import Filter
from tapwright.model.interface import Port
from tapwright_sim.errors import ToolError, VerilogError
from tapwright_sim.netlist import Bits, Netlist
from tapwright_sim.parse import parse


def module_text(folder: Path, filter: Filter) -> str:
    try:
        return (folder / f"{filter.name}.v").read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        reason = f"{filter.name}.v cannot be read ({error.strerror}); build the folder again"
        raise CheckError(reason) from None


@lru_cache(maxsize=2)
def parse_module(text: str, name: str) -> Netlist:
    """Remembered, since the simulation and the proof read the same text."""
    return parse(text, name, progress=progress)


def load_module(folder: Path, filter: Filter) -> Netlist:
    """`NAME.v` as it is on disk. Raises `CheckError` where the file is at fault."""
    try:
        netlist = parse_module(module_text(folder, filter), filter.name)
        # The netlist keeps its clock apart from its inputs.
        ports = [port for port in filter.interface.ports if port.name != "clk"]
        _check_ports("input", netlist.inputs, [port for port in ports if port.is_input])
        _check_ports("output", netlist.outputs, [port for port in ports if not port.is_input])
    except VerilogError as error:
        raise CheckError(f"{filter.name}.v: {error}") from None
    except ToolError as error:
        raise MissingToolError(str(error)) from None
    return netlist


def _check_ports(direction: str, found: dict[str, Bits], ports: list[Port]) -> None:
    expected = {port.name: port.width for port in ports}
    for name, bits in expected.items():
        if name not in found:
            raise VerilogError(f"the {direction} {name} is missing")
        if len(found[name]) != bits:
            raise VerilogError(f"the {direction} {name} has {len(found[name])} bits, not {bits}")
    for name in found:
        if name not in expected:
            raise VerilogError(f"the {direction} {name} is not one of a filter's ports")
