"""A filter as one flat Verilog module, in the architecture that it asks for."""

from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.hardware import Hardware
from tapwright.model.spec import Architecture, Language


def hardware_files(filter: Filter, hardware: Hardware) -> dict[str, str]:
    """The module in each of the filter's languages, by file name."""
    files = {f"{filter.name}.v": hardware.text} if Language.VERILOG in filter.languages else {}
    return files | ({f"{filter.name}.vhd": hardware.vhdl} if hardware.vhdl else {})


def emit_verilog(filter: Filter) -> Hardware:
    """The module's text and timing. Raises `CheckError` if the datapath's proof fails."""
    if isinstance(filter.fixed, FixedAdaptive):
        from tapwright.emit.rtl.adaptive.top import emit_adaptive

        return emit_adaptive(filter, filter.fixed)
    if filter.verilog.architecture is Architecture.SYSTOLIC:
        from tapwright.emit.rtl.systolic import emit_systolic

        return emit_systolic(filter)
    if filter.verilog.architecture is Architecture.SERIAL:
        from tapwright.emit.rtl.serial import emit_serial

        return emit_serial(filter)
    from tapwright.emit.rtl.shift_add import emit_shift_add

    return emit_shift_add(filter)
