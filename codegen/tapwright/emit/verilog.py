"""A filter as one flat Verilog module, in the architecture that it asks for."""

from tapwright.emit.hardware import Hardware
from tapwright.filter import Filter
from tapwright.fixed.model import FixedAdaptive
from tapwright.spec.model import Architecture


def emit_verilog(filter: Filter) -> Hardware:
    """The module's text and timing. Raises `CheckError` if the datapath's proof fails."""
    if isinstance(filter.fixed, FixedAdaptive):
        from tapwright.emit.verilog_adaptive import emit_adaptive_verilog

        return emit_adaptive_verilog(filter)
    if filter.verilog.architecture is Architecture.SYSTOLIC:
        from tapwright.emit.verilog_systolic import emit_systolic

        return emit_systolic(filter)
    if filter.verilog.architecture is Architecture.SERIAL:
        from tapwright.emit.verilog_serial import emit_serial

        return emit_serial(filter)
    from tapwright.emit.verilog_shift_add import emit_shift_add

    return emit_shift_add(filter)
