"""A filter's C: the header and the source."""

from tapwright.emit.c_body import render_source
from tapwright.emit.c_expr import Unit
from tapwright.emit.c_fir import compact_fir, portable_fir
from tapwright.emit.c_laguerre import laguerre
from tapwright.emit.c_text import Field, render_header
from tapwright.filter import Filter
from tapwright.fixed.model import FixedAdaptive, FixedFir
from tapwright.spec.model import CGoal


def emit_c(filter: Filter) -> dict[str, str]:
    """The text of NAME.h and NAME.c, by file name."""
    fixed = filter.fixed
    if isinstance(fixed, FixedAdaptive):
        from tapwright.emit.c_adaptive import emit_adaptive_c

        return emit_adaptive_c(filter)
    unit = Unit(filter.name, filter.c)
    fields, functions = _fir(unit, fixed) if isinstance(fixed, FixedFir) else laguerre(unit, fixed)
    wide_state = any(field.type.is_wide for field in fields)
    return {
        f"{filter.name}.h": render_header(filter, fields),
        f"{filter.name}.c": render_source(filter, unit, functions, wide_state=wide_state),
    }


def _fir(unit: Unit, fixed: FixedFir) -> tuple[list[Field], str]:
    if unit.options.optimize is CGoal.SIZE:
        return compact_fir(unit, fixed)
    return portable_fir(unit, fixed)
