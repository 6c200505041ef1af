"""A filter's C: the header and the source."""

from collections.abc import Callable, Mapping, Sequence
from typing import assert_never, cast

from tapwright.base.render import render
from tapwright.emit.banner import banner
from tapwright.emit.c.adaptive import adaptive
from tapwright.emit.c.body import Kernel, Part, with_helpers
from tapwright.emit.c.cascade import iir
from tapwright.emit.c.cic import cic
from tapwright.emit.c.compact import compact_fir
from tapwright.emit.c.cortex_m0 import cortex_m0_fir
from tapwright.emit.c.cortex_m4 import cortex_m4_fir
from tapwright.emit.c.declarations import state_bytes
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import portable_fir
from tapwright.emit.c.laguerre import laguerre
from tapwright.emit.c.macros import header_macros
from tapwright.emit.c.polyphase import plain_polyphase
from tapwright.emit.c.polyphase_m0 import cortex_m0_polyphase
from tapwright.emit.c.polyphase_m4 import cortex_m4_polyphase
from tapwright.emit.c.schedule import Schedule
from tapwright.emit.c.signatures import Signatures
from tapwright.emit.c.wrapper import needs_wrapper, wrapped
from tapwright.model.cic import FixedCic
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.model.spec import CGoal, CTarget, Reload

# The kernels that are tuned for each target, the fastest first. Each gives None for a FIR that it
# does not suit, and the portable kernel takes those that are left.
TUNED_FIRS: Mapping[CTarget, tuple[Callable[[Unit, FixedFir], Kernel | None], ...]] = {
    CTarget.PORTABLE: (),
    CTarget.CORTEX_M0: (cortex_m0_fir,),
    CTarget.CORTEX_M4: (cortex_m4_fir,),
}
# Likewise for a FIR that changes rate or reloads its taps. A target need not have one.
TUNED_POLYPHASE: Mapping[CTarget, Callable[[Unit, Schedule], Kernel | None]] = {
    CTarget.CORTEX_M0: cortex_m0_polyphase,
    CTarget.CORTEX_M4: cortex_m4_polyphase,
}


def emit_c(filter: Filter) -> dict[str, str]:
    """The text of NAME.h and NAME.c, by file name."""
    name, fixed = filter.name, filter.fixed
    if needs_wrapper(filter):
        parts = wrapped(filter, cast(FixedLinear, fixed), _kernel)
    else:
        unit = Unit(name, filter.c)
        parts = [Part(unit, Signatures(name, filter.interface), _kernel(unit, fixed))]
    return {f"{name}.h": _header(filter, parts), f"{name}.c": _source(filter, parts)}


def _header(filter: Filter, parts: Sequence[Part]) -> str:
    macros, public = header_macros(filter), parts[-1]
    return render(
        "c/header.h.j2",
        name=filter.name,
        api=public.api,
        banner=banner(filter),
        macros=macros,
        macro_column=max(len(f"{macro.symbol} {macro.value}") for macro in macros[:3]),
        parts=parts,
        ram=state_bytes(public.kernel.state),
    )


def _source(filter: Filter, parts: Sequence[Part]) -> str:
    code = "\n".join(
        with_helpers(part.unit, part.functions.rstrip() + "\n", wide_state=part.wide is not None)
        for part in parts
    )
    return render(
        "c/source.c.j2",
        name=filter.name,
        banner=banner(filter),
        core=parts[0].api if len(parts) > 1 else None,
        core_is_staged=parts[0].unit.trusts_input,
        code=code,
    )


def _kernel(unit: Unit, fixed: FixedFilter) -> Kernel:
    match fixed:
        case FixedFir():
            return _fir(unit, fixed)
        case FixedCic():
            return cic(unit, fixed)
        case FixedLaguerre():
            return laguerre(unit, fixed)
        case FixedIir():
            return iir(unit, fixed)
        case FixedAdaptive():
            return adaptive(unit, fixed)
        case _:
            assert_never(fixed)


def _polyphase(unit: Unit, schedule: Schedule) -> Kernel:
    tuned = (
        TUNED_POLYPHASE.get(unit.options.target) if unit.options.optimize is CGoal.SPEED else None
    )
    return (tuned and tuned(unit, schedule)) or plain_polyphase(unit, schedule)


def _fir(unit: Unit, fixed: FixedFir) -> Kernel:
    if fixed.rate.changes or fixed.reloadable is not Reload.NONE:
        return _polyphase(unit, Schedule(fixed))
    if unit.options.optimize is CGoal.SIZE:
        return compact_fir(unit, fixed)
    for tuned in TUNED_FIRS[unit.options.target]:
        if kernel := tuned(unit, fixed):
            return kernel
    return portable_fir(unit, fixed)
