"""A filter as one flat module, in the architecture that it asks for."""

import math
from collections.abc import Mapping
from typing import TypeVar, assert_never

from tapwright.base.errors import InputError, count_of
from tapwright.emit.banner import banner
from tapwright.emit.rtl.adaptive.top import emit_adaptive
from tapwright.emit.rtl.cic import emit_cic
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.iir import emit_shift_add_iir
from tapwright.emit.rtl.serial import emit_serial_fir
from tapwright.emit.rtl.serial_iir import emit_serial_iir
from tapwright.emit.rtl.serial_ladder import emit_serial_ladder
from tapwright.emit.rtl.shift_add import emit_shift_add_fir, emit_shift_add_ladder
from tapwright.emit.rtl.stages.chain import build_in_stages
from tapwright.emit.rtl.systolic import emit_systolic
from tapwright.emit.rtl.verilog import print_verilog
from tapwright.emit.rtl.vhdl import print_vhdl
from tapwright.model.cic import FixedCic
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFir, FixedLaguerre
from tapwright.model.hardware import Hardware, Wire
from tapwright.model.iir import FixedIir
from tapwright.model.rtl.expressions import Signal
from tapwright.model.spec import Architecture, Language

_Emitter = TypeVar("_Emitter")

_FIR = {
    Architecture.SHIFT_ADD: emit_shift_add_fir,
    Architecture.SYSTOLIC: emit_systolic,
    Architecture.SERIAL: emit_serial_fir,
}
_LADDER = {Architecture.SHIFT_ADD: emit_shift_add_ladder, Architecture.SERIAL: emit_serial_ladder}
_IIR = {Architecture.SHIFT_ADD: emit_shift_add_iir, Architecture.SERIAL: emit_serial_iir}


def hardware_files(filter: Filter, hardware: Hardware) -> dict[str, str]:
    """The module in each of the filter's languages, by file name."""
    files = {f"{filter.name}.v": hardware.text} if Language.VERILOG in filter.languages else {}
    return files | ({f"{filter.name}.vhd": hardware.vhdl} if hardware.vhdl else {})


def emit_hardware(filter: Filter) -> Hardware:
    """The module's text and timing."""
    for port in filter.interface.ports:
        if port.name == filter.name:
            raise InputError(f'name: "{port.name}" is a port of this module; choose another')
    hardware = _printed(filter, build_in_stages(filter, _core))
    budget = filter.verilog.clocks_per_sample
    if budget and hardware.cycles_per_sample > budget:
        raise InputError(
            f"verilog.clocks_per_sample: this filter takes {hardware.cycles_per_sample} clocks for "
            f'each input as "{filter.verilog.architecture}", and got {budget}; allow it that many'
        )
    return hardware


def _printed(filter: Filter, core: Core) -> Hardware:
    module, preamble = core.module, [*banner(filter), "", _about(core)]
    signals = (each for each in module.declared.values() if isinstance(each, Signal))
    return Hardware(
        text=print_verilog(module, preamble),
        vhdl=print_vhdl(module, preamble) if Language.VHDL in filter.languages else None,
        latency=core.latency,
        cycles_per_sample=math.ceil(core.cycles_per_sample),
        summary=core.summary,
        wires=tuple(Wire(each.name, each.bits, each.range) for each in signals if each.range),
    )


def _about(core: Core) -> str:
    if not core.stages:
        return core.about
    pace = count_of(math.ceil(core.cycles_per_sample), "clock")
    timing = f"The module takes {pace} for each input transfer, and its latency is {core.latency}."
    return "\n\n".join([timing, *core.stages, f"The core on its own:\n{core.about}"])


def _core(filter: Filter) -> Core:
    match fixed := filter.fixed:
        case FixedFir():
            return _chosen(filter, _FIR)(filter, fixed)
        case FixedCic():
            return _chosen(filter, {Architecture.SHIFT_ADD: emit_cic})(filter, fixed)
        case FixedLaguerre():
            return _chosen(filter, _LADDER)(filter, fixed)
        case FixedIir():
            return _chosen(filter, _IIR)(filter, fixed)
        case FixedAdaptive():
            return emit_adaptive(filter, fixed)
        case _:
            assert_never(fixed)


def _chosen(filter: Filter, emitters: Mapping[Architecture, _Emitter]) -> _Emitter:
    if (architecture := filter.verilog.architecture) not in emitters:
        others = " or ".join(f'"{each}"' for each in emitters)
        raise InputError(
            f'verilog.architecture: the kind "{filter.kind}" has no "{architecture}"; try {others}'
        )
    return emitters[architecture]
