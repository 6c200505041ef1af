"""A finished filter, handed to other tools."""

from collections.abc import Sequence

from tapwright.api.stages import FilterSource, as_filter, stored_folder
from tapwright.emit import export
from tapwright.emit.rtl.files import emit_verilog
from tapwright.files.text import read_text
from tapwright.synth.flow import TIME_LIMIT, Synthesis, synthesize_verilog


def export_coefficients(source: FilterSource, format: str) -> str:
    """A FIR's codes as text: "coe", "mif", "memh", "csv", "intel" or "cmsis"."""
    return export.export_coefficients(as_filter(source), format)


def synthesize(
    source: FilterSource,
    target: str,
    *,
    device: str | None = None,
    seeds: Sequence[int] = (1,),
    time_limit: float = TIME_LIMIT,
) -> Synthesis:
    """Area and clock rate on "ice40", "ecp5" or "xilinx". A build's Verilog is read from disk.

    The clock rate is the best over `seeds`, each routed for at most `time_limit` seconds.
    """
    filter, folder = as_filter(source), stored_folder(source)
    text = read_text(folder / f"{filter.name}.v") if folder else emit_verilog(filter).text
    return synthesize_verilog(
        text, filter.name, target, device=device, seeds=seeds, time_limit=time_limit
    )
