"""A filter's C: the header and the source."""

from collections.abc import Callable, Mapping
from typing import assert_never

from tapwright.base.render import render
from tapwright.emit.banner import banner
from tapwright.emit.c.adaptive import adaptive
from tapwright.emit.c.body import Kernel, render_source
from tapwright.emit.c.cortex_m0 import cortex_m0_fir
from tapwright.emit.c.cortex_m4 import cortex_m4_fir
from tapwright.emit.c.declarations import state_bytes
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import compact_fir, portable_fir
from tapwright.emit.c.laguerre import laguerre
from tapwright.emit.c.macros import header_macros
from tapwright.emit.c.signatures import Signatures
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre
from tapwright.model.spec import CGoal, CTarget

# The kernels that are tuned for each target, the fastest first. Each gives None for a FIR that it
# does not suit, and the portable kernel takes those that are left.
TUNED_FIRS: Mapping[CTarget, tuple[Callable[[Unit, FixedFir], Kernel | None], ...]] = {
    CTarget.PORTABLE: (),
    CTarget.CORTEX_M0: (cortex_m0_fir,),
    CTarget.CORTEX_M4: (cortex_m4_fir,),
}


def emit_c(filter: Filter) -> dict[str, str]:
    """The text of NAME.h and NAME.c, by file name."""
    name = filter.name
    unit, api = Unit(name, filter.c), Signatures(name, filter.interface)
    kernel = _kernel(unit, filter.fixed)
    functions = render(kernel.template, name=name, api=api, **kernel.context)
    wide = next((field.type for field in kernel.state if field.type.is_wide), None)
    macros = header_macros(filter)
    header = render(
        "c/header.h.j2",
        name=name,
        api=api,
        banner=banner(filter),
        macros=macros,
        macro_column=max(len(f"{macro.symbol} {macro.value}") for macro in macros),
        fields=kernel.state,
        column=max(len(field.declaration) for field in kernel.state),
        wide=wide,
        ram=state_bytes(kernel.state),
    )
    source = render_source(filter, unit, functions, wide_state=wide is not None)
    return {f"{name}.h": header, f"{name}.c": source}


def _kernel(unit: Unit, fixed: FixedFilter) -> Kernel:
    match fixed:
        case FixedFir():
            return _fir(unit, fixed)
        case FixedLaguerre():
            return laguerre(unit, fixed)
        case FixedAdaptive():
            return adaptive(unit, fixed)
        case _:
            assert_never(fixed)


def _fir(unit: Unit, fixed: FixedFir) -> Kernel:
    if unit.options.optimize is CGoal.SIZE:
        return compact_fir(unit, fixed)
    for tuned in TUNED_FIRS[unit.options.target]:
        if kernel := tuned(unit, fixed):
            return kernel
    return portable_fir(unit, fixed)
