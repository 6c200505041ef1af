"""A filter's C: the header and the source."""

from tapwright.emit.c.body import render_source
from tapwright.emit.c.cortex_m0 import cortex_m0_fir
from tapwright.emit.c.cortex_m4 import cortex_m4_fir
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.fir import compact_fir, portable_fir
from tapwright.emit.c.laguerre import laguerre
from tapwright.emit.c.terms import MAX_WRITTEN_TERMS, fir_terms, used_codes
from tapwright.emit.c.text import Field, render_header
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFir
from tapwright.model.spec import CGoal, CTarget

_MAX_TUNED_BITS = 16
# Dual multiplies and loops skip no zeros, so below this share of other taps plain C is faster.
_LEAST_DENSITY = 1 / 3


def emit_c(filter: Filter) -> dict[str, str]:
    """The text of NAME.h and NAME.c, by file name."""
    fixed = filter.fixed
    if isinstance(fixed, FixedAdaptive):
        from tapwright.emit.c.adaptive import emit_adaptive_c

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
    if fixed.input.bits <= _MAX_TUNED_BITS and not fixed.faithful and any(fixed.codes):
        codes = used_codes(fixed)
        is_dense = sum(map(bool, codes)) >= _LEAST_DENSITY * len(codes)
        if unit.options.target is CTarget.CORTEX_M4 and is_dense:
            return cortex_m4_fir(unit, fixed)
        is_short = len(fir_terms(fixed)) <= MAX_WRITTEN_TERMS
        if unit.options.target is CTarget.CORTEX_M0 and (is_dense or is_short):
            return cortex_m0_fir(unit, fixed)
    return portable_fir(unit, fixed)
