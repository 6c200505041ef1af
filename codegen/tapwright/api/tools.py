"""A finished filter, handed to other tools."""

from collections.abc import Sequence

from tapwright.api.stages import FilterSource, as_filter, stored_folder
from tapwright.base.errors import progress
from tapwright.emit import export
from tapwright.emit.rtl.files import emit_hardware
from tapwright.files.text import read_text
from tapwright.model.spec import Language
from tapwright.synth.flow import TIME_LIMIT, Synthesis, synthesize_verilog


def export_coefficients(source: FilterSource, format: str) -> str:
    """A filter's codes, as the text of another tool's coefficient file.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        format: "coe", "mif", "memh", "csv", "intel" or "cmsis".
    """
    return export.export_coefficients(as_filter(source), format)


def synthesize(
    source: FilterSource,
    target: str,
    *,
    device: str | None = None,
    seeds: Sequence[int] = (1,),
    time_limit: float = TIME_LIMIT,
) -> Synthesis:
    """Area and clock rate on an FPGA, by Yosys and nextpnr.

    Args:
        source: A spec, a `Filter`, or a build's folder, whose Verilog is read as it is on disk.
        target: "ice40", "ecp5" or "xilinx".
        device: Another part of that family.
        seeds: For placement. The clock rate is the best of them.
        time_limit: Seconds that each seed may take to route.

    Raises:
        MissingToolError: The extra `synth` is not installed.
    """
    filter = as_filter(source)
    # VHDL is printed from the same description, so its Verilog twin can stand in for it.
    folder = stored_folder(source) if Language.VERILOG in filter.languages else None
    if stored_folder(source) and not folder:
        progress(f"this build has no {filter.name}.v, so one is made from its manifest")
    text = read_text(folder / f"{filter.name}.v") if folder else emit_hardware(filter).text
    return synthesize_verilog(
        text, filter.name, target, device=device, seeds=seeds, time_limit=time_limit
    )
