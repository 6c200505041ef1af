"""A finished filter, handed to other tools."""

from collections.abc import Sequence
from dataclasses import replace

from tapwright.api.stages import FilterSource, as_filter, stored_folder
from tapwright.base.errors import progress
from tapwright.emit import export
from tapwright.emit.rtl.files import emit_hardware
from tapwright.files.text import read_text
from tapwright.model.filter import Filter
from tapwright.model.kinds import FAMILIES, FIR
from tapwright.model.spec import Architecture, Language
from tapwright.synth.devices import find_device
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
    result = synthesize_verilog(
        text, filter.name, target, device=device, seeds=seeds, time_limit=time_limit
    )
    advice = _multiplier_advice(filter, has_dsps=find_device(target, device).has_dsps)
    return replace(result, notes=(*result.notes, advice)) if advice else result


def _multiplier_advice(filter: Filter, *, has_dsps: bool) -> str | None:
    options = filter.verilog
    is_serial_fir = FAMILIES[filter.kind] is FIR and options.architecture is Architecture.SERIAL
    if not is_serial_fir or options.dsp == has_dsps:
        return None
    if has_dsps:
        return "this part has DSPs, which verilog.dsp = false leaves unused"
    return "this part has no DSPs; with verilog.dsp = false the multipliers are smaller and faster"
